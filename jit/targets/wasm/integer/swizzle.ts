/** Look-ups of sixteen bytes at once in a table of sixteen, which is the only gather that WebAssembly has. */

import { times } from "../../../../runtime/bits.js";
import type { Node } from "../../../ir/graph.js";
import { int, type Type } from "../../../ir/types.js";
import type { Context } from "../context.js";
import { wasm } from "../template.js";
import { packBytes } from "../values.js";

export const BYTES: Type = int(8, 16);

/** An index with this bit set finds zero. */
export const NOWHERE = 0x80;

/** A vector as sixteen bytes, of which those beyond its own mean nothing. */
export function bytesOf(context: Context, vector: Node): Node {
  return context.adopt(BYTES, context.value(vector));
}

/** Each index must be below 16 or have the bit of `NOWHERE`: for those a relaxed swizzle is exact. */
export function swizzleOf(context: Context, table: Node, indices: Node): Node {
  const instruction = context.options.fuses ? wasm`i8x16.relaxed_swizzle` : wasm`i8x16.swizzle`;
  return context.adopt(BYTES, [context.value(table), context.value(indices), instruction]);
}

/** `entry` of each byte. */
export function swizzle(context: Context, indices: Node, entry: (index: number) => number): Node {
  return swizzleOf(context, context.ir.bits(BYTES, packBytes(times(16, entry))), indices);
}

export type Nibbles = readonly [low: Node, high: Node];

export function nibblesOf({ ir }: Context, bytes: Node): Nibbles {
  return [ir.and(bytes, 15), ir.lshr(bytes, 4)];
}

/** A function of each byte that is affine over GF(2), so that its two nibbles can be looked up apart. */
export function affine(context: Context, [low, high]: Nibbles, map: (byte: number) => number): Node {
  return context.ir.xor(
    swizzle(context, low, map),
    swizzle(context, high, (nibble) => map(nibble << 4) ^ map(0)),
  );
}
