/** The operations that clamp, and unless they are quiet set FPSR.QC when they do. */

import { ones } from "../../../../runtime/bits.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { Effect } from "../../../ir/ops/operation.js";
import { quiet, type SaturatingOp, withQuietTwins } from "../../../ir/ops/saturating.js";
import { withBits } from "../../../ir/types.js";
import type { Context, Lowering, Lowerings } from "../context.js";
import type { Expr } from "../template.js";
import { shapeOf } from "../values.js";
import { derived, signBit } from "./derived.js";
import { native } from "./native.js";
import { upperHalves } from "./products.js";
import { signedCount } from "./shifts.js";

function report(context: Context, node: Node, saturates: Node): void {
  if (node.has(Effect.Observable)) context.saturateIf(saturates);
}

/** An operation for a node to be made of: the quiet twin, if the node is quiet. */
const partOf = (node: Node, op: SaturatingOp): Op => (node.has(Effect.Observable) ? op : quiet(op));

function clamp(context: Context, node: Node, overflows: Node, bound: Node, wrapped: Node): Node {
  report(context, node, overflows);
  return context.ir.select(overflows, bound, wrapped);
}

/** The most negative value where `a` is negative, and the most positive elsewhere. */
function boundToward(ir: Builder, a: Node): Node {
  return ir.xor(ir.ashr(a, a.type.bits - 1), signBit(a) - 1n);
}

function sum(op: "add" | "sub", signed: boolean): Lowering {
  const general = derived((ir, [a, b], node, context) => {
    const { type } = node;
    const wrapped = ir.op(op, a, b);
    if (signed) {
      const overflows = ir.isNegative(ir.and(ir.xor(a, wrapped), ir.xor(a, op === "sub" ? b : ir.not(b))));
      return clamp(context, node, overflows, boundToward(ir, a), wrapped);
    }
    if (type.lanes > 1 && type.bits === 32) {
      const clamped = op === "sub" ? ir.sub(ir.op("umax", a, b), b) : ir.add(ir.op("umin", a, ir.not(b)), b);
      report(context, node, ir.ne(clamped, wrapped));
      return clamped;
    }
    const overflows = op === "sub" ? ir.compare("ult", a, b) : ir.compare("ult", wrapped, a);
    return clamp(context, node, overflows, ir.constant(type, op === "sub" ? 0 : -1), wrapped);
  });
  return (context, node) => {
    const clamped = native(`${op}_sat_${signed ? "s" : "u"}`)(context, node);
    if (clamped === undefined) return general(context, node);
    const result = context.adopt(node.type, clamped);
    report(context, node, context.ir.ne(result, context.ir.node(op, node.type, [...node.args])));
    return result;
  };
}

/** Flipping the sign bit moves a lane between the signed and the unsigned range. */
function mixedSum(op: SaturatingOp): Lowering {
  return derived((ir, [a, b], node) => ir.xor(ir.op(partOf(node, op), ir.xor(a, signBit(a)), b), signBit(a)));
}

function shift(from: "signed" | "unsigned", to: "signed" | "unsigned"): Lowering {
  return derived((ir, [a, b], node, context) => {
    const { type, imm } = node;
    const count = signedCount(ir, b);
    const wrapped = ir.binary(from === "signed" ? "sshl" : "ushl", a, b, imm);
    // What a shift to the left loses is found by the shift to the right that a negative count needs too.
    const shiftedOut =
      to === "signed"
        ? ir.xor(ir.ashr(a, ir.not(count)), ir.ashr(a, type.bits - 1))
        : ir.lshr(ir.lshr(a, ir.not(count)), 1);
    const lost = ir.select(ir.eq(ir.and(count, -type.bits), 0), shiftedOut, a);
    const overflows = ir.and(ir.not(ir.isNegative(count)), ir.ne(lost, 0));
    if (from === to)
      return clamp(context, node, overflows, to === "signed" ? boundToward(ir, a) : ir.constant(type, -1), wrapped);
    const isNegative = ir.isNegative(a);
    const underflows = ir.and(isNegative, ir.or(ir.not(ir.isNegative(count)), ir.isNegative(wrapped)));
    return clamp(context, node, ir.or(overflows, underflows), ir.select(isNegative, ir.constant(type, 0), -1), wrapped);
  });
}

function narrow(from: "signed" | "unsigned", to: "signed" | "unsigned"): Lowering {
  return derived((ir, [a], node, context) => {
    const { type } = node;
    const highest = ones(to === "signed" ? type.bits - 1 : type.bits);
    if (from === "signed" && type.lanes > 1 && type.bits <= 16 && a.type.bits === 2 * type.bits) {
      const instruction = shapeOf(type).find(`narrow_${shapeOf(a.type).prefix}_${to[0]}`) as Expr;
      const result = context.adopt(type, [context.value(a), context.value(a), instruction]);
      report(context, node, ir.ne(ir.resize(a.type, result, to === "signed"), a));
      return result;
    }
    const clamped =
      from === "unsigned"
        ? ir.op("umin", a, highest)
        : ir.op("smax", ir.op("smin", a, highest), to === "signed" ? ~highest : 0);
    report(context, node, ir.ne(clamped, a));
    return ir.resize(type, clamped);
  });
}

/**
 * The upper half of `2 * a * b`, or of its negation. It wraps only for the square of the most negative value, to that
 * value, which no other product gives.
 */
function wrappedDoubledHigh(ir: Builder, a: Node, b: Node, rounds: boolean, negates: boolean = false): Node {
  const { type } = a;
  const adjust = (product: Node): Node =>
    ir.add(ir.shl(negates ? ir.neg(product) : product, 1), rounds ? signBit(a) : 0);
  if (type.lanes > 1) return upperHalves(ir, a, b, true, adjust);
  const [x, y] = [a, b].map((factor) => ir.resize(withBits(type, 2 * type.bits), factor, true));
  return ir.cast(type, ir.lshr(adjust(ir.mul(x, y)), type.bits));
}

const doubledHigh = derived((ir, [a, b], node, context) => {
  if (node.type.bits === 64) return undefined;
  const rounded =
    node.imm === 1 ? native(context.options.fuses ? "relaxed_q15mulr_s" : "q15mulr_sat_s")(context, node) : undefined;
  if (rounded !== undefined) {
    // The relaxed instruction differs from the other only where that saturates.
    const overflows = ir.eq(ir.op("smax", a, b), signBit(a));
    report(context, node, overflows);
    const result = context.adopt(node.type, rounded);
    return context.options.fuses ? ir.select(overflows, ir.constant(node.type, signBit(a) - 1n), result) : result;
  }
  const wrapped = wrappedDoubledHigh(ir, a, b, node.imm === 1);
  const overflows = ir.eq(wrapped, signBit(a));
  report(context, node, overflows);
  return ir.xor(wrapped, ir.resize(node.type, overflows, true));
});

/** The term that is added may be one too large for a lane, so its negation is subtracted. */
const addDoubledHigh = derived((ir, [sum, a, b], node) =>
  node.type.bits === 64 ? undefined : ir.op(partOf(node, "sqsub"), sum, ir.neg(wrappedDoubledHigh(ir, a, b, true))),
);

const subtractDoubledHigh = derived((ir, [sum, a, b], node) =>
  node.type.bits === 64 ? undefined : ir.op(partOf(node, "sqadd"), sum, wrappedDoubledHigh(ir, a, b, true, true)),
);

export const SATURATING: Lowerings = withQuietTwins({
  sqadd: sum("add", true),
  uqadd: sum("add", false),
  sqsub: sum("sub", true),
  uqsub: sum("sub", false),
  suqadd: mixedSum("uqadd"),
  usqadd: mixedSum("sqadd"),
  sqshl: shift("signed", "signed"),
  uqshl: shift("unsigned", "unsigned"),
  sqshlu: shift("signed", "unsigned"),
  sqxtn: narrow("signed", "signed"),
  uqxtn: narrow("unsigned", "unsigned"),
  sqxtun: narrow("signed", "unsigned"),
  sqdmulh: doubledHigh,
  sqrdmlah: addDoubledHigh,
  sqrdmlsh: subtractDoubledHigh,
});
