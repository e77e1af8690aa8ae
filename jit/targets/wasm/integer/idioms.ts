/** Several nodes that WebAssembly has one instruction for. The inner ones are written too, and the engine drops them. */

import type { Node } from "../../../ir/graph.js";
import { I32, I64, int } from "../../../ir/types.js";
import { inverseOf, isZero, uniformValue } from "../../../passes/fold.js";
import { origins } from "../../../passes/merge.js";
import type { Context, Lowering, Lowerings } from "../context.js";
import { type Expr, wasm } from "../template.js";
import { shapeOf } from "../values.js";

/** Whether a node is a vector, and has no scalar for an operand. */
const isWhole = ({ type, args }: Node): boolean => type.lanes > 1 && args.every((arg) => arg.type.lanes === type.lanes);

/** The vector whose upper half a node is. */
function belowUpperHalf(node: Node): Node | undefined {
  const bytes = node.op === "shuffle" ? origins(node) : [];
  const source = bytes[0]?.node;
  return bytes.every((origin, byte) => origin?.node === source && origin?.offset === 8 + byte) ? source : undefined;
}

/** An instruction that widens the lower halves of its operands, or that widens the upper if that is what they are. */
function widening(context: Context, verb: string, { op, type }: Node, operands: readonly Node[]): Expr {
  const wholes = operands.flatMap((operand) => belowUpperHalf(operand) ?? []);
  const [half, sources] = wholes.length === operands.length ? ["high", wholes] : ["low", operands];
  const name = `${verb}_${half}_${shapeOf(operands[0].type).prefix}_${op === "sext" ? "s" : "u"}`;
  return [sources.map((source) => context.value(source)), shapeOf(type).find(name) as Expr];
}

const doubles = (node: Node): boolean =>
  (node.op === "sext" || node.op === "zext") && isWhole(node) && node.type.bits === 2 * node.args[0].type.bits;

const extension: Lowering = (context, node) =>
  doubles(node) ? widening(context, "extend", node, node.args) : undefined;

const wideningProduct: Lowering = (context, { type, args: [a, b] }) => {
  if (type.bits <= 16 || a.op !== b.op || !doubles(a) || !doubles(b)) return undefined;
  const factors = [a.args[0], b.args[0]];
  if (type.bits === 64 || a.op === "zext") return widening(context, "extmul", a, factors);
  // With zeros above the halves, their dot product is their product, in one multiplication where `extmul` takes two.
  const { ir } = context;
  return ir.op("dotHalves", ir.resize(type, factors[0]), ir.resize(type, factors[1]));
};

/** V8 makes a rotate instruction of two shifts only in some cases. A vector rotates by whole bytes in one shuffle. */
const rotation: Lowering = (context, { type, args: [a, b] }) => {
  const [right, left] = a.op === "lshr" ? [a, b] : [b, a];
  if (right.op !== "lshr" || left.op !== "shl" || right.args[0] !== left.args[0] || right.args[0].type !== type)
    return undefined;
  const [count, rest] = [right, left].map(({ args }) => Number(uniformValue(args[1]) ?? 0));
  if (count === 0 || rest === 0 || count + rest !== type.bits) return undefined;
  const [value, by] = right.args;
  if (type === I32 || type === I64) return shapeOf(type)`${context.value(value)} ${context.value(by)} .rotr`;
  if (type.lanes === 1 || count % 8 !== 0) return undefined;
  const { ir } = context;
  const within = type.laneBytes - 1;
  const pick = (byte: number): number => (byte & ~within) | ((byte + count / 8) & within);
  return ir.cast(type, ir.gather([ir.cast(int(8, type.bytes), value)], type.bytes, pick));
};

const sameOperands = (a: Node, b: Node): boolean => a.args.every((arg, at) => arg === b.args[at]);

/** `(a | b) - ((a ^ b) >> 1)` is the mean of the two, rounded up. */
const roundedMean: Lowering = (context, node) => {
  const [union, half] = node.args;
  if (union.op !== "or" || half.op !== "lshr" || !isWhole(node) || !isWhole(union)) return undefined;
  const [difference, count] = half.args;
  const applies = difference.op === "xor" && sameOperands(union, difference) && uniformValue(count) === 1n;
  const instruction = applies ? shapeOf(node.type).find("avgr_u") : undefined;
  return instruction && [union.args.map((arg) => context.value(arg)), instruction];
};

const absolute: Lowering = (context, node) =>
  isWhole(node) && isZero(node.args[1]) ? shapeOf(node.type)`${context.value(node.args[0])} .abs` : undefined;

const bitClear: Lowering = (context, node) => {
  if (node.type.kind === "bool" || !isWhole(node)) return undefined;
  const [a, b] = inverseOf(node.args[0]) ? node.args.toReversed() : node.args;
  const cleared = inverseOf(b);
  return cleared && wasm`${context.value(a)} ${context.value(cleared)} v128.andnot`;
};

export const IDIOMS: Lowerings = {
  sext: extension,
  zext: extension,
  mul: wideningProduct,
  or: rotation,
  add: rotation,
  sub: roundedMean,
  sabd: absolute,
  and: bitClear,
};
