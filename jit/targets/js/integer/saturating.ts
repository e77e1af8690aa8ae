/** Saturating operations. A result of up to 32 bits is computed exactly as a number, and then clamped. */

import { QC } from "../../../../runtime/float/environment.js";
import { Effect } from "../../../ir/ops/operation.js";
import { withQuietTwins } from "../../../ir/ops/saturating.js";
import { type Bytes, intBytes, type Pair, pairBytes, readInt, readPair } from "../bytes.js";
import type { Code } from "../code.js";
import type { Lane, Lowering, Lowerings } from "../lane.js";
import { type Expr, js, statement } from "../template.js";
import { shiftRightBy } from "./narrow.js";
import { add, amountOf, choose, less, named, shiftEitherWay, shiftRight, subtract } from "./wide.js";
import { biased, maskOf, unsigned } from "./words.js";

/** The signedness of each operand and then of the result, as letters: "s" or "u". */
type Signs = string;

function numberOf(code: Code, bytes: Bytes, sign: string): Expr {
  if (bytes.length === 8) {
    // Rounded if it is large, but then it saturates all the same.
    const [low, high] = readPair(code, bytes);
    return code.let(js`${sign === "s" ? high : unsigned(high)} * ${2 ** 32} + ${unsigned(low)}`);
  }
  const value = readInt(code, bytes, sign === "s" ? "sign" : "zero");
  return sign === "u" && bytes.length === 4 ? code.let(unsigned(value)) : value;
}

function noteSaturation({ code, node }: Lane, happened: Expr): void {
  if (node.has(Effect.Observable)) code.add(statement`fpsr |= ${happened} << ${Math.log2(QC)}`);
}

function saturating(signs: Signs, compute: (lane: Lane, a: Expr, b: Expr, c: Expr) => Expr): Lowering {
  return (lane) => {
    const { code, node, operands } = lane;
    const { bits } = node.type;
    if (bits === 64) return undefined;
    const [a, b, c] = operands.map((bytes, index) => numberOf(code, bytes, signs[index]));
    const exact = code.let(compute(lane, a, b, c));
    const signed = signs.endsWith("s");
    const [lowest, highest] = signed ? [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1] : [0, 2 ** bits - 1];
    const clamped = code.let(js`max(${lowest}, min(${highest}, ${exact}))`);
    noteSaturation(lane, js`${clamped} !== ${exact}`);
    return intBytes(code, bits / 8, signed ? "sign" : "zero", () => js`${clamped} | 0`);
  };
}

function shift(signs: Signs): Lowering {
  return saturating(signs, ({ code, node }, a, b) => {
    if (typeof b === "number" && (b << 24) >> 24 >= 0) return js`${a} * ${2 ** (b & 127)}`;
    const amount = code.let(js`${b} << 24 >> 24`);
    const signed = signs[0] === "s";
    const right = shiftRightBy(code, a, amount, signed, node.imm === 1);
    const factor = js`${amount} < 32 ? 1 << ${amount} >>> 0 : ${2 ** 32}`;
    return js`${amount} < 0 ? ${signed ? right : unsigned(right)} : ${a} * ${factor}`;
  });
}

/** The upper half of `2 * a * b`, rounded if `rounding` is 1. A 32-bit `b` is taken in two pieces, to stay exact. */
function doubledHigh(bits: number, a: Expr, b: Expr, rounding: number, sign: 1 | -1): Expr {
  const half = rounding * 2 ** (bits - 2);
  const factor = sign === 1 ? a : js`0 - ${a}`;
  if (bits <= 16) return js`imul(${factor}, ${b}) + ${half} >> ${bits - 1}`;
  return js`floor((${factor} * (${b} >> 16) + floor((${factor} * (${b} & 0xffff) + ${half}) * ${2 ** -16})) * ${2 ** -15})`;
}

/** A doubleword's wrapped result, a mask that is all ones if it has overflowed, and the bound that it then takes. */
type Overflowing = (lane: Lane, a: Pair, b: Pair) => [wrapped: Pair, overflow: Expr, bound: Pair];

function orWide(compute: Overflowing, narrow: Lowering): Lowering {
  return (lane) => {
    const { code, node, operands } = lane;
    if (node.type.bits < 64) return narrow(lane);
    const [a, b] = operands.map((bytes) => readPair(code, bytes));
    const [wrapped, condition, bound] = compute(lane, a, b);
    const overflow = code.let(condition);
    noteSaturation(lane, js`${overflow} & 1`);
    return pairBytes(code, () => choose(overflow, bound, wrapped));
  };
}

/** The most negative doubleword if `a` is negative, and otherwise the most positive. */
const boundToward = (a: Pair): Pair => [js`~${a[1]} >> 31`, js`${a[1]} >> 31 ^ 0x7fffffff`];

function signedSum(operate: typeof add): Overflowing {
  return ({ code }, a, b) => {
    const wrapped = operate(code, a, b);
    const overflow = js`((${a[1]} ^ ${wrapped[1]}) & (${a[1]} ^ ${operate === add ? js`~${b[1]}` : b[1]})) >> 31`;
    return [wrapped, overflow, boundToward(a)];
  };
}

const unsignedSum: Overflowing = ({ code }, a, b) => {
  const wrapped = add(code, a, b);
  return [wrapped, maskOf(less(false)(code, wrapped, a)), [-1, -1]];
};

const unsignedDifference: Overflowing = ({ code }, a, b) => [
  subtract(code, a, b),
  maskOf(less(false)(code, a, b)),
  [0, 0],
];

/** Flipping the sign bit moves the first operand and the result between the signed and the unsigned range. */
function mixedSum(compute: Overflowing): Overflowing {
  return (lane, a, b) => {
    const flipped = ([low, high]: Pair): Pair => named(lane.code, [low, biased(high)]);
    const [wrapped, overflow, bound] = compute(lane, flipped(a), b);
    return [flipped(wrapped), overflow, flipped(bound)];
  };
}

/** A shift to the left has overflowed if shifting back does not undo it. */
function wideShift([from, , to]: Signs): Overflowing {
  return ({ code, node }, a, b) => {
    const amount = amountOf(code, b);
    const wrapped = named(code, shiftEitherWay(code, a, amount, from === "s", node.imm === 1));
    const [low, high] = named(code, shiftRight(to === "s")(code, wrapped, [amount, 0]));
    const overflow = js`${maskOf(js`(${low} ^ ${a[0]} | ${high} ^ ${a[1]}) !== 0`)} & ~${amount} >> 31`;
    if (from === to) return [wrapped, overflow, to === "s" ? boundToward(a) : [-1, -1]];
    const bound = code.let(js`~${a[1]} >> 31`);
    return [wrapped, js`${overflow} | ${a[1]} >> 31`, [bound, bound]];
  };
}

const anyShift = (signs: Signs): Lowering => orWide(wideShift(signs), shift(signs));
const plus = (signs: Signs): Lowering => saturating(signs, (_, a, b) => js`${a} + ${b}`);
const minus = (signs: Signs): Lowering => saturating(signs, (_, a, b) => js`${a} - ${b}`);
const narrowing = (signs: Signs): Lowering => saturating(signs, (_, a) => a);
const accumulating = (sign: 1 | -1): Lowering =>
  saturating("ssss", ({ node }, sum, a, b) => js`${sum} + ${doubledHigh(node.type.bits, a, b, 1, sign)}`);

export const SATURATING: Lowerings = withQuietTwins({
  sqadd: orWide(signedSum(add), plus("sss")),
  uqadd: orWide(unsignedSum, plus("uuu")),
  sqsub: orWide(signedSum(subtract), minus("sss")),
  uqsub: orWide(unsignedDifference, minus("uuu")),
  suqadd: orWide(mixedSum(unsignedSum), plus("sus")),
  usqadd: orWide(mixedSum(signedSum(add)), plus("usu")),
  sqshl: anyShift("sss"),
  uqshl: anyShift("usu"),
  sqshlu: anyShift("ssu"),
  sqdmulh: saturating("sss", ({ node }, a, b) => doubledHigh(node.type.bits, a, b, node.imm, 1)),
  sqrdmlah: accumulating(1),
  sqrdmlsh: accumulating(-1),
  sqxtn: narrowing("ss"),
  uqxtn: narrowing("uu"),
  sqxtun: narrowing("su"),
});
