/**
 * Guesses from the code alone where functions start, which is what tells a tail call from a jump. It looks at far
 * more words than ever run, so it tests their bits and does not lift them.
 */

/** The word at an address, or zero, which is UDF, if there is no code there. */
export type Fetch = (pc: number) => number;

/** How far away, in bytes, a conditional branch is looked for. */
const REACH = 4096;
const NOP = 0xd503201f | 0;

/** B, BR, RET, BRK and UDF. */
function neverFallsThrough(word: number): boolean {
  return word >>> 26 === 0b000101 || (word & 0xffbffc1f) >>> 0 === 0xd61f0000 || word >>> 21 === 0x6a1 || word === 0;
}

function isCall(word: number): boolean {
  return word >>> 26 === 0b100101;
}

/** The offset of B.cond, CBZ, CBNZ, TBZ or TBNZ, or zero for any other word. */
function conditionalOffset(word: number): number {
  if (word >>> 24 === 0x54 || (word & 0x7e000000) === 0x34000000) return ((word << 8) >> 13) * 4;
  return (word & 0x7e000000) === 0x36000000 ? ((word << 13) >> 18) * 4 : 0;
}

/** Nothing falls into a function, unless after a call that never returns, and no conditional branch crosses its start. */
export function startsFunction(fetch: Fetch, start: number): boolean {
  let before = start - 4;
  while (fetch(before) === NOP && start - before < REACH) before -= 4;
  if (!neverFallsThrough(fetch(before)) && !isCall(fetch(before))) return false;
  for (let distance = 0; distance < REACH; distance += 4) {
    const [below, above] = [start - 4 - distance, start + distance];
    if (below + conditionalOffset(fetch(below)) >= start || above + conditionalOffset(fetch(above)) < start)
      return false;
  }
  return true;
}

export function mayBeTailCall(fetch: Fetch, from: number, to: number): boolean {
  // Code that can fall through from `to` to the jump is one function.
  let end = to;
  while (end < from && !neverFallsThrough(fetch(end))) end += 4;
  return end !== from && neverFallsThrough(fetch(from)) && startsFunction(fetch, to);
}
