import { allEncodings, type Encoding } from "../../jit/architecture.js";
import { times } from "../../runtime/bits.js";
import type { Disassembler } from "../disassemble.js";
import { Random } from "./random.js";
import { CODE } from "./state.js";
import { accessesMemory, anyWord, drawWord, inspect } from "./words.js";

/** The encodings that a campaign draws from. */
export class Pool {
  readonly encodings: Encoding[];
  private readonly accesses: Encoding[] = [];
  private readonly branches: Encoding[] = [];
  private readonly general: Encoding[] = [];

  /**
   * @param allows whether the oracle is any guide to a word
   * @param only keeps the words whose mnemonic or disassembly, or whose encoding's name, it matches
   */
  constructor(
    private readonly allows: (word: number) => boolean,
    private readonly only: RegExp | undefined,
    private readonly disassemble: Disassembler,
  ) {
    const random = new Random(0);
    const mayMatch = (encoding: Encoding): boolean =>
      times(48, () => anyWord(random, encoding)).some((word) => this.matches(encoding, word));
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

  private matches({ name }: Encoding, word: number): boolean {
    const { only } = this;
    if (only === undefined || only.test(name)) return true;
    const text = this.disassemble(word, CODE);
    return only.test(text) || only.test(text.split(" ")[0]);
  }

  private drawFrom(random: Random, encoding: Encoding): number | undefined {
    return drawWord(random, encoding, (word) => this.allows(word) && this.matches(encoding, word));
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
