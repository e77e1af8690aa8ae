import { allEncodings, decode, type Encoding } from "../../jit/architecture.js";
import { times } from "../../runtime/bits.js";
import type { Disassembler } from "../disassemble.js";
import { Random } from "./random.js";
import { CODE } from "./state.js";
import { accessesMemory, anyWord, drawWord, inspect } from "./words.js";

/** Patterns for a word's mnemonic, its disassembly or the name of its encoding. */
export interface Patterns {
  readonly only?: RegExp;
  readonly exclude?: RegExp;
}

/** How many words of an encoding are tried against `only`, before it is taken to have none that match. */
const SAMPLES = 48;
/** The fields that hold operands. The others choose among an encoding's mnemonics. */
const OPERAND_FIELD = /^([RZP][a-z]|imm)/;

/** Enough to meet each mnemonic of an encoding that has dozens, as the atomics do. */
function samplesFor({ fields }: Encoding): number {
  const bits = fields.reduce((total, { name, width }) => total + (OPERAND_FIELD.test(name) ? 0 : width), 0);
  return Math.max(SAMPLES, 16 * 2 ** Math.min(bits, 5));
}

/** The encodings that a campaign draws from. */
export class Pool {
  readonly encodings: Encoding[];
  private readonly accesses: Encoding[] = [];
  private readonly branches: Encoding[] = [];
  private readonly general: Encoding[] = [];

  /**
   * @param allows whether a word can be compared at all
   * @param disassemble is needed if there is a pattern
   */
  constructor(
    private readonly allows: (word: number) => boolean,
    private readonly patterns: Patterns = {},
    private readonly disassemble?: Disassembler,
  ) {
    const random = new Random(0);
    const { only } = patterns;
    const mayMatch = (encoding: Encoding): boolean =>
      times(samplesFor(encoding), () => anyWord(random, encoding)).some((word) => this.isWanted(word, encoding));
    this.encodings = allEncodings().filter((encoding) => {
      const word = only === undefined || mayMatch(encoding) ? this.drawFrom(random, encoding) : undefined;
      if (word === undefined) return false;
      const { flow, banks } = inspect(word);
      if (accessesMemory(word)) this.accesses.push(encoding);
      else if (flow.kind === "direct" || flow.kind === "conditional" || flow.kind === "indirect")
        this.branches.push(encoding);
      else if (banks === 0 && flow.kind === "next" && !/^M[RS]/.test(encoding.name)) this.general.push(encoding);
      return true;
    });
  }

  private matches(pattern: RegExp, word: number, encoding: Encoding | undefined): boolean {
    if (encoding !== undefined && pattern.test(encoding.name)) return true;
    const text = (this.disassemble as Disassembler)(word, CODE);
    return pattern.test(text) || pattern.test(text.split(" ")[0]);
  }

  private isWanted(word: number, encoding: Encoding): boolean {
    const { only } = this.patterns;
    return only === undefined || this.matches(only, word, encoding);
  }

  /** Whether `exclude` bars a word. That holds also for those that a program has only to serve the drawn ones. */
  bars(word: number): boolean {
    const { exclude } = this.patterns;
    return exclude !== undefined && this.matches(exclude, word, decode(word));
  }

  private drawFrom(random: Random, encoding: Encoding): number | undefined {
    if (this.patterns.exclude?.test(encoding.name)) return undefined;
    return drawWord(random, encoding, (word) => this.allows(word) && this.isWanted(word, encoding) && !this.bars(word));
  }

  /** A word of the `turn`th encoding, in strides of a large prime: a short campaign covers many, and of all kinds. */
  inTurn(random: Random, turn: number): number {
    return (
      this.drawFrom(random, this.encodings[(turn * 7919) % this.encodings.length]) ?? this.inTurn(random, turn + 1)
    );
  }

  /** A word for a sequence, in which the few encodings that make up most real code get more than their share. */
  any(random: Random): number {
    const favoured = [this.accesses, this.accesses, this.general, this.general, this.branches][random.below(10)];
    return this.drawFrom(random, random.pick(favoured?.length ? favoured : this.encodings)) ?? this.any(random);
  }
}
