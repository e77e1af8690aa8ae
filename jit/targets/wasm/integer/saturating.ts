/** The operations that clamp, and set FPSR.QC when they do. */

import { ones } from "../../../../runtime/bits.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { withBits } from "../../../ir/types.js";
import type { Context, Lowering, Lowerings } from "../context.js";
import { derived, signBit, signedCount } from "./derived.js";
import { native } from "./native.js";

function clamp(context: Context, overflows: Node, bound: Node, wrapped: Node): Node {
  context.saturateIf(overflows);
  return context.ir.select(overflows, bound, wrapped);
}

/** The most negative value where `a` is negative, and the most positive elsewhere. */
function boundToward(ir: Builder, a: Node): Node {
  return ir.xor(ir.ashr(a, a.type.bits - 1), signBit(a) - 1n);
}

function sum(op: "add" | "sub", signed: boolean): Lowering {
  const general = derived((ir, [a, b], { type }, context) => {
    const wrapped = ir.op(op, a, b);
    if (signed) {
      const overflows = ir.isNegative(ir.and(ir.xor(a, wrapped), ir.xor(a, op === "sub" ? b : ir.not(b))));
      return clamp(context, overflows, boundToward(ir, a), wrapped);
    }
    const overflows = op === "sub" ? ir.compare("ult", a, b) : ir.compare("ult", wrapped, a);
    return clamp(context, overflows, ir.constant(type, op === "sub" ? 0 : -1), wrapped);
  });
  return (context, node) => {
    const clamped = native(`${op}_sat_${signed ? "s" : "u"}`)(context, node);
    if (clamped === undefined) return general(context, node);
    const result = context.adopt(node.type, clamped);
    context.saturateIf(context.ir.ne(result, context.ir.node(op, node.type, [...node.args])));
    return result;
  };
}

/** Flipping the sign bit moves a lane between the signed and the unsigned range. */
function mixedSum(op: Op): Lowering {
  return derived((ir, [a, b]) => ir.xor(ir.op(op, ir.xor(a, signBit(a)), b), signBit(a)));
}

function shift(from: "signed" | "unsigned", to: "signed" | "unsigned"): Lowering {
  return derived((ir, [a, b], { type, imm }, context) => {
    const count = signedCount(ir, b);
    const wrapped = ir.binary(from === "signed" ? "sshl" : "ushl", a, b, imm);
    const undone = to === "signed" ? ir.ashr(wrapped, count) : ir.lshr(wrapped, count);
    const overflows = ir.and(ir.not(ir.isNegative(count)), ir.ne(undone, a));
    if (from === to)
      return clamp(context, overflows, to === "signed" ? boundToward(ir, a) : ir.constant(type, -1), wrapped);
    const isNegative = ir.isNegative(a);
    const underflows = ir.and(isNegative, ir.or(ir.not(ir.isNegative(count)), ir.isNegative(wrapped)));
    return clamp(context, ir.or(overflows, underflows), ir.select(isNegative, ir.constant(type, 0), -1), wrapped);
  });
}

function narrow(from: "signed" | "unsigned", to: "signed" | "unsigned"): Lowering {
  return derived((ir, [a], { type }, context) => {
    const highest = ones(to === "signed" ? type.bits - 1 : type.bits);
    const clamped =
      from === "unsigned"
        ? ir.op("umin", a, highest)
        : ir.op("smax", ir.op("smin", a, highest), to === "signed" ? ~highest : 0);
    context.saturateIf(ir.ne(clamped, a));
    return ir.resize(type, clamped);
  });
}

/** `sum + 2 * a * b`, with the product's lower half rounded off or dropped, in lanes twice as wide. */
function doubledHigh(subtracts: boolean): Lowering {
  return derived((ir, operands, { op, type, imm }) => {
    if (type.bytes === 16) {
      const half = (first: number): Node => {
        const halves = operands.map((operand) => ir.extract(operand, first, type.lanes / 2));
        return ir.node(op, halves[0].type, halves, imm);
      };
      return ir.concat([half(0), half(type.lanes / 2)]);
    }
    if (type.bits === 64) return undefined;
    const [a, b, addend] = [...operands.slice(-2), ...operands.slice(0, -2)].map((operand) =>
      ir.resize(withBits(type, 2 * type.bits), operand, true),
    );
    const product = subtracts ? ir.neg(ir.mul(a, b)) : ir.mul(a, b);
    const high = ir.ashr(imm === 1 || addend ? ir.add(product, 2 ** (type.bits - 2)) : product, type.bits - 1);
    return ir.node("sqxtn", type, [addend ? ir.add(addend, high) : high]);
  });
}

/** Only the square of the most negative value saturates. */
const roundedDoubledHigh: Lowering = (context, node) => {
  const { ir } = context;
  const [a, b] = node.args;
  const result = node.imm === 1 && a.type === b.type ? native("q15mulr_sat_s")(context, node) : undefined;
  if (result === undefined) return doubledHigh(false)(context, node);
  context.saturateIf(ir.eq(ir.op("smax", a, b), signBit(a)));
  return result;
};

export const SATURATING: Lowerings = {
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
  sqdmulh: roundedDoubledHigh,
  sqrdmlah: doubledHigh(false),
  sqrdmlsh: doubledHigh(true),
};
