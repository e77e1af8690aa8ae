/**
 * Guesses from the code alone where functions start, which is what tells a tail call from a jump. It looks at far
 * more words than ever run, so it tests their bits and does not lift them.
 */

/** The word at an address, or zero, which is UDF, if there is no code there. */
export type Fetch = (pc: number) => number;

/** How far away, in bytes, a conditional branch is looked for. */
const REACH = 4096;
const NOP = 0xd503201f | 0;

/** Whether it is in one of the top-level groups that hold no instruction, as UDF and most data are. */
function isData(word: number): boolean {
  const group = (word >> 25) & 15;
  return group < 2 || group === 3;
}

/** B, BRK, and BR and RET with or without authentication. */
function neverFallsThrough(word: number): boolean {
  return word >>> 26 === 0b000101 || (word & 0xfebf0000) >>> 0 === 0xd61f0000 || word >>> 21 === 0x6a1 || isData(word);
}

function isCall(word: number): boolean {
  return word >>> 26 === 0b100101;
}

/** The offset of B.cond, CBZ, CBNZ, TBZ or TBNZ, or zero for any other word. */
function conditionalOffset(word: number): number {
  if (word >>> 24 === 0x54 || (word & 0x7e000000) === 0x34000000) return ((word << 8) >> 13) * 4;
  return (word & 0x7e000000) === 0x36000000 ? ((word << 13) >> 18) * 4 : 0;
}

/** Whether a conditional branch on one side of `start` goes to the other. Data often follows code, and may look like one. */
function isCrossed(fetch: Fetch, start: number, step: 4 | -4): boolean {
  for (let pc = step > 0 ? start : start - 4; Math.abs(pc - start) < REACH; pc += step) {
    const word = fetch(pc);
    if (isData(word)) break;
    const target = pc + conditionalOffset(word);
    if (pc < start !== target < start && Math.abs(target - start) < REACH) return true;
  }
  return false;
}

/** Nothing falls into a function, unless after a call that never returns, and no conditional branch crosses its start. */
export function startsFunction(fetch: Fetch, start: number): boolean {
  let before = start - 4;
  while (fetch(before) === NOP && start - before < REACH) before -= 4;
  const isFallenInto = !neverFallsThrough(fetch(before)) && !isCall(fetch(before));
  return !isFallenInto && !isCrossed(fetch, start, -4) && !isCrossed(fetch, start, 4);
}

/** Whether a jump to the start of a function would be a tail call, and not a way round a loop. */
export function leavesFunction(fetch: Fetch, from: number, to: number): boolean {
  // Code that can fall through from `to` to the jump is one function.
  let end = to;
  while (end < from && !neverFallsThrough(fetch(end))) end += 4;
  return end !== from && neverFallsThrough(fetch(from));
}
