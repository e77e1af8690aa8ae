/** Byte permutations of one or two vectors. */

import { times } from "../../../runtime/bits.js";
import { type Expr, wasm } from "./template.js";
import { packBytes, vectorConstant } from "./values.js";

/** In a pattern, a byte that must be zero, and one that may be anything. Other entries index the sources. */
export const ZERO = -1;
export const ANY = -2;

type Pattern = readonly number[];

let idioms: Pattern[] | undefined;

/** The patterns finer than words that processors have instructions for: concatenation, zips, unzips and splats. */
function listIdioms(): Pattern[] {
  const inLanes = (size: number, pick: (lane: number, count: number) => number): Pattern =>
    times(16, (byte) => pick(Math.floor(byte / size), 16 / size) * size + (byte % size));
  return [
    ...times(15, (first) => inLanes(1, (lane) => lane + first + 1)),
    ...[1, 2].flatMap((size) => [
      ...times(2, (half) => inLanes(size, (lane, count) => (lane >> 1) + (half * count) / 2 + (lane & 1) * count)),
      ...times(2, (odd) => inLanes(size, (lane) => 2 * lane + odd)),
    ]),
    ...times(8, (only) => inLanes(2, () => only)),
  ];
}

/** The same pattern in whole words, if it can be. */
function inWords(pattern: Pattern): Pattern | undefined {
  const filled = times(16, (byte) => {
    const first = pattern[byte & ~3];
    return first === ANY ? byte : first + (byte & 3);
  });
  return filled.every((from, byte) => (from & 3) === (byte & 3)) && agrees(pattern, filled) ? filled : undefined;
}

function agrees(pattern: Pattern, filled: Pattern, modulus: number = 32): boolean {
  return pattern.every((from, byte) => from === ANY || (from !== ZERO && from === filled[byte] % modulus));
}

/** V8 builds the mask of any other `shuffle` anew each time, while that of a `swizzle` can be hoisted out of loops. */
export function shuffle(sources: readonly Expr[], wanted: Pattern): Expr {
  const pattern = times(16, (byte) => wanted[byte] ?? ANY);
  const [a, b = a] = sources;
  if (pattern.every((from, byte) => from < 0 || from === byte)) {
    if (!pattern.includes(ZERO)) return a;
    return wasm`${a} ${vectorConstant(packBytes(pattern.map((from) => (from < 0 ? 0 : 255))))} v128.and`;
  }
  if (sources.length <= 2 && !pattern.includes(ZERO)) {
    idioms ??= listIdioms();
    const filled = inWords(pattern) ?? idioms.find((idiom) => agrees(pattern, idiom, 16 * sources.length));
    if (filled !== undefined) return wasm`${a} ${b} i8x16.shuffle ${packBytes(filled)}`;
  }
  if (sources.length > 1 && pattern.every((from) => from < 0 || from % 16 < 8)) {
    // Only lower halves are wanted, and one shuffle brings two of those together.
    const joined = times(Math.ceil(sources.length / 2), (pair) => {
      const [low, high] = sources.slice(2 * pair);
      return high ? wasm`${low} ${high} i8x16.shuffle ${packBytes(times(16, (byte) => byte + (byte & 8)))}` : low;
    });
    return swizzles(
      joined,
      pattern.map((from) => (from < 0 ? from : 8 * (from >> 4) + (from % 8))),
    );
  }
  return swizzles(sources, pattern);
}

function swizzles(sources: readonly Expr[], pattern: Pattern): Expr {
  const parts = sources.map((source, index) => {
    const indices = pattern.map((from) => (from >> 4 === index ? from & 15 : 0x80));
    return wasm`${source} ${vectorConstant(packBytes(indices))} i8x16.swizzle`;
  });
  return parts.reduce((sum, part) => wasm`${sum} ${part} v128.or`);
}

/** The low `size` bytes of a vector, over and over, so that no byte of it is meaningless. */
export function repeat(vector: Expr, size: number): Expr {
  return size === 16
    ? vector
    : shuffle(
        [vector],
        times(16, (byte) => byte % size),
      );
}
