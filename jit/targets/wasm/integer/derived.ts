/** Integer operations in terms of simpler ones, for the shapes in which WebAssembly lacks them. */

import { times } from "../../../../runtime/bits.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { withLanes } from "../../../ir/types.js";
import type { Context, Lowering, Lowerings } from "../context.js";

type Derive = (ir: Builder, operands: Node[], node: Node, context: Context) => Node | undefined;

/** A lowering whose operands all have as many lanes as the result, none of them wider than 64 bits. */
export function derived(derive: Derive): Lowering {
  return (context, node) => {
    const { ir } = context;
    const { type, args } = node;
    if (type.bits > 64 || args[0].type.bits > 64) return undefined;
    return derive(
      ir,
      args.map((arg) => (arg.type.lanes === type.lanes ? arg : ir.splat(arg, type.lanes))),
      node,
      context,
    );
  };
}

export function signBit({ type }: Node): bigint {
  return 1n << BigInt(type.bits - 1);
}

function extreme(less: "slt" | "ult", least: boolean): Lowering {
  return derived((ir, [a, b]) => ir.select(ir.compare(less, a, b), least ? a : b, least ? b : a));
}

function distance(min: Op, max: Op): Lowering {
  return derived((ir, [a, b]) => ir.sub(ir.op(max, a, b), ir.op(min, a, b)));
}

export const DERIVED: Lowerings = {
  smin: extreme("slt", true),
  smax: extreme("slt", false),
  umin: extreme("ult", true),
  umax: extreme("ult", false),
  sabd: distance("smin", "smax"),
  uabd: distance("umin", "umax"),
  ult: derived((ir, [a, b]) => ir.compare("slt", ir.xor(a, signBit(a)), ir.xor(b, signBit(b)))),
  bitselect: derived((ir, [mask, a, b]) => ir.xor(b, ir.and(ir.xor(a, b), mask))),
  // A lane meets each rotation of the table in turn. A mask is minus one, so subtracting masks counts them.
  occurrences: ({ ir }, { type, args: [a, table] }) => {
    const lanes = ir.cast(type, table);
    return times(type.lanes, (by) => ir.gather([lanes], type.lanes, (lane) => (lane + by) % type.lanes)).reduce(
      (count, rotated) => ir.sub(count, ir.resize(type, ir.eq(a, rotated), true)),
      ir.constant(type, 0),
    );
  },
  trunc: derived((ir, [a], { type }) => {
    const ratio = a.type.bits / type.bits;
    return ir.gather([ir.cast(withLanes(type, ratio * type.lanes), a)], type.lanes, (lane) => lane * ratio);
  }),
};
