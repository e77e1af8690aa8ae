/** Copies registers between a state and a core. Every case does so ten times, so the places are worked out once. */

import { Offset, type Views } from "../../runtime/registers.js";
import type { Layout, State } from "./state.js";

export class Transfer {
  /** Pairs of indices of words, in a state and in the register file, from each of which 16 bytes are copied. */
  private readonly granules: Int32Array;
  /** Pairs of indices of halfwords, for the rest. */
  private readonly halves: Int32Array;
  private readonly flags: number;

  constructor({ registers, nzcv }: Layout) {
    // Registers that follow each other in both places make one run.
    const runs: { from: number; to: number; size: number }[] = [];
    for (const register of registers) {
      let from = register.offset;
      for (const { offset: to, size } of register.pieces) {
        const last = runs.at(-1);
        if (last && last.from + last.size === from && last.to + last.size === to) last.size += size;
        else runs.push({ from, to, size });
        from += size;
      }
    }
    const [granules, halves]: number[][] = [[], []];
    for (const { from, to, size } of runs) {
      const whole = (from | to) & 3 ? 0 : size & ~15;
      for (let at = 0; at < whole; at += 16) granules.push((from + at) / 4, (to + at) / 4);
      for (let at = whole; at < size; at += 2) halves.push((from + at) / 2, (to + at) / 2);
    }
    this.granules = Int32Array.from(granules);
    this.halves = Int32Array.from(halves);
    this.flags = nzcv.offset / 4;
  }

  load({ words, bytes }: State, { i32, u16, u8 }: Views): void {
    const { granules, halves } = this;
    for (let at = 0; at < granules.length; at += 2) {
      const from = granules[at];
      const to = granules[at + 1];
      i32[to] = words[from];
      i32[to + 1] = words[from + 1];
      i32[to + 2] = words[from + 2];
      i32[to + 3] = words[from + 3];
    }
    for (let at = 0; at < halves.length; at += 2)
      u16[halves[at + 1]] = bytes[2 * halves[at]] | (bytes[2 * halves[at] + 1] << 8);
    u8[Offset.NZCV] = words[this.flags] >>> 28;
  }

  store({ i32, u16, u8 }: Views, { words, bytes }: State): void {
    const { granules, halves } = this;
    for (let at = 0; at < granules.length; at += 2) {
      const to = granules[at];
      const from = granules[at + 1];
      words[to] = i32[from];
      words[to + 1] = i32[from + 1];
      words[to + 2] = i32[from + 2];
      words[to + 3] = i32[from + 3];
    }
    for (let at = 0; at < halves.length; at += 2) {
      bytes[2 * halves[at]] = u16[halves[at + 1]];
      bytes[2 * halves[at] + 1] = u16[halves[at + 1]] >> 8;
    }
    words[this.flags] = u8[Offset.NZCV] << 28;
  }
}
