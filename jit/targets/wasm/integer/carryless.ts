/** Carry-less products. */

import { ones, replicate, times } from "../../../../runtime/bits.js";
import { Area } from "../../../../runtime/memory/layout.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import { I32, int } from "../../../ir/types.js";
import { RESULT } from "../../shared/helpers.js";
import type { Lowering, Lowerings } from "../context.js";
import { shuffle, ZERO } from "../shuffle.js";
import { wasm } from "../template.js";
import { derived } from "./derived.js";
import { BYTES, bytesOf, nibblesOf, swizzleOf } from "./swizzle.js";

/**
 * Ordinary products of every third or fourth bit. The gaps are wide enough for every sum but the one at the top, so no
 * carry reaches a bit that counts.
 */
function carrylessByProducts(ir: Builder, a: Node, b: Node, spacing: number): Node {
  const { bits } = a.type;
  const masks = times(
    spacing,
    (phase) => replicate(1n << BigInt(phase), spacing, Math.ceil(bits / spacing)) & ones(bits),
  );
  const [x, y] = [a, b].map((factor) => masks.map((mask) => ir.and(factor, mask)));
  const phase = (mask: bigint, sum: number): Node =>
    ir.and(
      x.map((part, index) => ir.mul(part, y[(sum + spacing - index) % spacing])).reduce((p, q) => ir.xor(p, q)),
      mask,
    );
  return masks.map(phase).reduce((p, q) => ir.or(p, q));
}

/** Horner's rule, from the top bit of `b` down. WebAssembly cannot multiply bytes. */
function carrylessBytes(ir: Builder, a: Node, b: Node): Node {
  let [product, rest] = [ir.constant(a.type, 0), b];
  for (let bit = 0; bit < 8; bit++, rest = ir.add(rest, rest)) {
    product = ir.xor(ir.add(product, product), ir.select(ir.isNegative(rest), a, 0));
  }
  return product;
}

const carrylessLow = derived((ir, [a, b], { type }) =>
  type.bits === 8 && type.lanes > 1 ? carrylessBytes(ir, a, b) : carrylessByProducts(ir, a, b, type.bits <= 16 ? 3 : 4),
);

/**
 * Long multiplication, with a step for each byte of `b`. That byte picks a row of the table of products with a nibble,
 * and one swizzle of the row multiplies all sixteen nibbles of `a`. Until the end, the sum has a byte for each nibble.
 */
const carrylessLong: Lowering = (context, { type, args: [a, b] }) => {
  const { ir } = context;
  // A `gather` would be traced back through those before it, to shuffles that cost more.
  const moved = (sources: readonly Node[], pick: (byte: number) => number): Node =>
    context.adopt(
      BYTES,
      shuffle(
        sources.map((source) => context.value(source)),
        times(16, pick),
      ),
    );
  const nibbles = moved(nibblesOf(context, bytesOf(context, ir.splat(a, 2))), (at) => 16 * (at & 1) + (at >> 1));
  const rows = times(8, (byte) => {
    const word = ir.cast(I32, ir.lshr(b, 8 * (byte & 4)));
    return ir.and(byte & 3 ? ir.lshr(word, 8 * (byte & 3) - 5) : ir.shl(word, 5), 0xff << 5);
  });
  const half = (byte: number, offset: number): Node =>
    context.adopt(BYTES, wasm`${context.value(rows[byte])} v128.load ${context.table("nibbleProducts") + offset}`);

  let low = swizzleOf(context, half(7, 16), nibbles);
  // The eight steps shift out whatever this starts as.
  let high = low;
  for (let byte = 7; byte >= 0; byte--) {
    // The lower halves of one byte's products belong with the upper halves of those of the byte below.
    const products = byte === 0 ? half(byte, 0) : ir.xor(half(byte, 0), half(byte - 1, 16));
    high = moved([low, high], (at) => at + 14);
    low = ir.xor(
      moved([low], (at) => (at < 2 ? ZERO : at - 2)),
      swizzleOf(context, products, nibbles),
    );
  }

  const sorted = [low, high].map((sum) =>
    ir.cast(
      int(64, 2),
      moved([sum], (at) => ((2 * at) & 15) + (at >> 3)),
    ),
  );
  const [even, odd] = times(2, (part) => ir.shuffle(sorted, [part, part + 2]));
  const carried = ir.shuffle([ir.constant(odd.type, 0), ir.lshr(odd, 60)], [1, 2]);
  const product = ir.cast(type, ir.xor(even, ir.or(ir.shl(odd, 4), carried)));
  // V8 makes loads in order, but computes as late as it can. Without this store, it would load and spill the rows for
  // every granule of a long vector before it used any.
  context.code.add(wasm`0 ${context.value(product)} v128.store ${Area.REGISTERS + RESULT}`);
  return product;
};

export const CARRYLESS: Lowerings = { clmul: carrylessLow, clmulLong: carrylessLong };
