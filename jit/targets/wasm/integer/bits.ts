/** Counting and reversing bits, and the unsigned estimates. */

import { ones, times } from "../../../../runtime/bits.js";
import { TABLE_NAMES, type TableName } from "../../../../runtime/tables.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { I32, int } from "../../../ir/types.js";
import type { Context, Lowering, Lowerings } from "../context.js";
import { wasm } from "../template.js";
import { derived } from "./derived.js";
import { affine, bytesOf, nibblesOf, swizzle } from "./swizzle.js";

/** What `op` gives for the lower and the upper half of each lane of a vector. */
function ofHalves(ir: Builder, op: Op, a: Node): [low: Node, high: Node] {
  const { bits, lanes } = a.type;
  const counts = ir.cast(a.type, ir.op(op, ir.cast(int(bits / 2, 2 * lanes), a)));
  return [ir.and(counts, ones(bits / 2)), ir.lshr(counts, bits / 2)];
}

const populationCount = derived((ir, [a], { type }) =>
  type.lanes === 1 || type.bits === 64 ? undefined : ir.add(...ofHalves(ir, "popcount", a)),
);

const leadingZeros = derived((ir, [a], { type }, context) => {
  if (type.lanes === 1) return ir.cast(type, ir.sub(ir.op("clz", ir.cast(I32, a)), 32 - type.bits));
  if (type.bits === 64) return undefined;
  if (type.bits > 8) {
    const [low, high] = ofHalves(ir, "clz", a);
    return ir.add(high, ir.select(ir.eq(high, type.bits / 2), low, 0));
  }
  const [low, high] = nibblesOf(context, bytesOf(context, a)).map((nibbles, half) =>
    swizzle(context, nibbles, (nibble) => Math.clz32(nibble << (4 * half)) - 24),
  );
  return ir.cast(type, ir.op("umin", low, high));
});

const reverseByte = (byte: number): number =>
  times(8, (bit) => ((byte >> bit) & 1) << (7 - bit)).reduce((a, b) => a | b);

function reverseLanes(context: Context, vector: Node): Node {
  const { ir } = context;
  const { type } = vector;
  const swapped = ir.gather([bytesOf(context, vector)], 16, (byte) => byte ^ (type.laneBytes - 1));
  return ir.cast(type, affine(context, nibblesOf(context, swapped), reverseByte));
}

/** Even a scalar is reversed sooner by way of a vector. */
const reverseBits = derived((ir, [a], { type }, context) =>
  type.lanes > 1 ? reverseLanes(context, a) : ir.extract(reverseLanes(context, ir.splat(a, 2)), 0),
);

/** An estimate is looked up by the top nine bits. Where the table has none, the result is all ones. */
function estimate(table: TableName): Lowering {
  return derived((ir, [a], { type }) => {
    const entry = ir.node("table", type, [ir.lshr(a, 23)], TABLE_NAMES.indexOf(table));
    return ir.or(ir.shl(entry, 23), ir.resize(type, ir.eq(entry, 0), true));
  });
}

export const BITS: Lowerings = {
  popcount: populationCount,
  clz: leadingZeros,
  rbit: reverseBits,
  urecpe: estimate("reciprocal"),
  ursqrte: estimate("reciprocalSqrt"),
  signBits: (context, { args: [vector] }) => wasm`${context.value(vector)} i8x16.bitmask`,
};
