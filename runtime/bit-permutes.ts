/** BEXT and BDEP on words, for compiled JavaScript. Each takes a step for each one in its mask, and never branches on data. */

export function extractBits(value: number, mask: number): number {
  let result = 0;
  for (let rest = mask, place = 0; rest !== 0; rest &= rest - 1, place++)
    result |= Number((value & rest & -rest) !== 0) << place;
  return result;
}

export function depositBits(value: number, mask: number): number {
  let result = 0;
  for (let rest = mask, bits = value; rest !== 0; rest &= rest - 1, bits >>= 1)
    result |= rest & -rest & ((bits << 31) >> 31);
  return result;
}
