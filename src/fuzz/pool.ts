import { allEncodings, decode, type Encoding } from "../../jit/architecture.js";
import type { Disassembler } from "../disassemble.js";
import { Random } from "./random.js";
import { CODE } from "./state.js";
import { accessesMemory, anyWord, drawWord, inspect, isOf } from "./words.js";

/** Patterns for a word's mnemonic, its disassembly or the name of its encoding. */
export interface Patterns {
  readonly only?: RegExp;
  readonly exclude?: RegExp;
}

/** The most words of an encoding that are tried, before it is taken to have none that will do. */
const SAMPLES = 64;
/** The fewest defined ones. */
const MIN_DEFINED = 6;
/** The fields that hold operands. The others may choose among an encoding's mnemonics. */
const OPERAND_FIELD = /^([RZP][a-z]|imm)/;

const choosersOf = ({ fields }: Encoding) => fields.filter(({ name }) => !OPERAND_FIELD.test(name));

/** Words that count through those other fields, since chance would miss one of an atomic's sixteen mnemonics. */
function* samplesOf(random: Random, encoding: Encoding): Generator<number, void> {
  const choosers = choosersOf(encoding);
  for (let index = 0; index < SAMPLES; index++) {
    let [word, rest, room] = [anyWord(random, encoding), index, SAMPLES];
    for (const { shift, width } of choosers) {
      if (1 << width > room) continue;
      const mask = ((1 << width) - 1) << shift;
      [word, rest, room] = [(word & ~mask) | ((rest << shift) & mask), rest >> width, room >> width];
    }
    yield word;
  }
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
    this.encodings = allEncodings().filter((encoding) => {
      const word =
        this.mayBeAllowed(random, encoding) && this.mayMatch(random, encoding)
          ? this.drawFrom(random, encoding)
          : undefined;
      if (word === undefined) return false;
      const { flow, banks } = inspect(word);
      if (accessesMemory(word)) this.accesses.push(encoding);
      else if (flow.kind === "direct" || flow.kind === "conditional" || flow.kind === "indirect")
        this.branches.push(encoding);
      else if (banks === 0 && flow.kind === "next" && !/^M[RS]/.test(encoding.name)) this.general.push(encoding);
      return true;
    });
  }

  private mayMatch(random: Random, encoding: Encoding): boolean {
    for (const word of samplesOf(random, encoding)) if (this.isWanted(word, encoding)) return true;
    return false;
  }

  /** Half of all encodings may be barred, and `drawFrom` takes hundreds of lifts to give up on one. */
  private mayBeAllowed(random: Random, encoding: Encoding): boolean {
    const enough = Math.max(MIN_DEFINED, 2 ** choosersOf(encoding).reduce((bits, { width }) => bits + width, 0));
    let refusals = 0;
    for (const word of samplesOf(random, encoding)) {
      if (!isOf(encoding, word)) continue;
      if (this.allows(word) && !this.bars(word)) return true;
      if (++refusals === enough) break;
    }
    return refusals === 0;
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
