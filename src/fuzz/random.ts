import { xoroshiro128plusFromState } from "pure-rand/generator/xoroshiro128plus";
import { ones } from "../../runtime/bits.js";

const doubleword = new BigUint64Array(1);
const halves = new Int32Array(doubleword.buffer);

/** Spreads each bit of a word over all the others, so that neighbouring seeds have nothing in common. */
function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x7feb352d);
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b);
  return twice ^ (twice >>> 16);
}

/** One of the independent streams of a seed. */
export class Random {
  private readonly generator: { next(): number };

  /** @param keys safe integers: the seed, and what picks the stream */
  constructor(...keys: number[]) {
    const words = keys.flatMap((key) => [key | 0, Math.floor(key / 2 ** 32)]);
    const state = [1, 2, 3, 4].map((start) => words.reduce((hash, word) => scramble(hash ^ word), scramble(start)));
    this.generator = xoroshiro128plusFromState(state);
  }

  /** Any int32. */
  word(): number {
    return this.generator.next();
  }

  /** From 0 to `count - 1`. */
  below(count: number): number {
    return Math.floor(((this.word() >>> 0) / 2 ** 32) * count);
  }

  /** Both ends are included. */
  between(lowest: number, highest: number): number {
    return lowest + this.below(highest - lowest + 1);
  }

  chance(probability: number): boolean {
    return this.word() >>> 0 < probability * 2 ** 32;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** Up to 64 of them. */
  bits(count: number): bigint {
    halves[0] = this.word();
    if (count > 32) halves[1] = this.word();
    return doubleword[0] & ones(count);
  }

  /** Garbage, of which a case needs thousands of words: it is quicker to scramble a count than to draw each. */
  fill(words: Int32Array): void {
    const [start, step] = [this.word(), this.word() | 1];
    for (let index = 0; index < words.length; index++) words[index] = scramble((start + Math.imul(index, step)) | 0);
  }
}
