/** The integer operations that WebAssembly has instructions for, at least in some shapes. */

import { TABLE_NAMES } from "../../../../runtime/tables.js";
import type { Node } from "../../../ir/graph.js";
import { asInt, BOOL, I32, I64, int, type Type, withBits } from "../../../ir/types.js";
import { inverseOf, isZero, uniformValue } from "../../../passes/fold.js";
import type { Context, Lowering, Lowerings } from "../context.js";
import { type Expr, wasm } from "../template.js";
import { asBits, constantOf, fromBits, isVector, shapeOf } from "../values.js";

/** A narrow scalar whose upper bits an instruction may have set, with them cleared. */
function trimmed({ bits, lanes }: Type, value: Expr): Expr {
  return lanes === 1 && bits < 32 ? wasm`${value} ${2 ** bits - 1} .and` : value;
}

/** The operand of an instruction, with a narrow scalar extended by its sign if the instruction is a signed one. */
function operandOf(context: Context, node: Node, lanes: number, name: string): Expr {
  const value = context.operand(node, lanes);
  if (lanes > 1 || node.type.bits >= 32 || !name.endsWith("_s")) return value;
  return node.type.bits === 8 ? wasm`${value} .extend8_s` : wasm`${value} .extend16_s`;
}

export function native(name: string): (context: Context, node: Node) => Expr | undefined {
  return (context, { type, args }) => {
    const from = type.lanes === args[0].type.lanes ? args[0].type : int(args[0].type.bits, type.lanes);
    const instruction = from.bits > 64 ? undefined : shapeOf(from).find(name);
    if (instruction === undefined) return undefined;
    const result = [args.map((arg) => operandOf(context, arg, type.lanes, name)), instruction];
    return type.kind === "bool" ? result : trimmed(type, result);
  };
}

function bitwise(name: string): (context: Context, node: Node) => Expr {
  return (context, node) => {
    const { type, args } = node;
    const isMask = type.kind === "bool" && type.lanes > 1;
    const operands = args.map((arg) =>
      isMask ? context.mask(arg, context.maskSize(node)) : context.operand(arg, type.lanes),
    );
    return [operands, shapeOf(type).find(name) as Expr];
  };
}

/** All lanes must shift by the same count. */
function shift(name: string): Lowering {
  return (context, { type, args: [a, count] }) => {
    const fixed = uniformValue(count);
    if (type.bits > 64 || (fixed === undefined && count.type.lanes > 1)) return undefined;
    const word = type === I64 ? I64 : I32;
    let by = fixed === undefined ? context.value(count) : constantOf(word, fixed % BigInt(type.bits));
    if (fixed === undefined && type.bits < 32) by = wasm`${by} ${type.bits - 1} .and`;
    if (fixed === undefined && type.bits === 64 && word === I32) by = wasm`${by} .wrap_i64`;
    return trimmed(type, [operandOf(context, a, type.lanes, name), by, shapeOf(type).find(name) as Expr]);
  };
}

/** WebAssembly's division traps on a divisor of 0, and on the one quotient that overflows. */
function divide(signed: boolean): Lowering {
  return (context, { type, args: [a, b] }) => {
    if (type !== I32 && type !== I64) return undefined;
    const { ir } = context;
    const special = ir.compare("ult", signed ? ir.add(b, 1) : b, signed ? 2 : 1);
    const divisor = ir.select(special, ir.constant(type, 1), b);
    const dividend = ir.select(special, ir.mul(a, b), a);
    return [context.value(dividend), context.value(divisor), shapeOf(type).find(signed ? "div_s" : "div_u") as Expr];
  };
}

/** A vector whose lanes only double in width is one of the idioms. */
function extend(suffix: "_s" | "_u"): Lowering {
  return (context, { type, args: [a] }) => {
    const { ir } = context;
    const from = a.type;
    if (type.bits > 64 || type.lanes !== from.lanes) return undefined;
    if (from.kind === "bool" && type.lanes > 1) {
      const mask = context.mask(a, type.laneBytes);
      return suffix === "_s" ? mask : wasm`${mask} ${context.value(ir.constant(type, 1))} v128.and`;
    }
    if (type.lanes === 1) {
      const word =
        from.kind !== "bool"
          ? operandOf(context, a, 1, suffix)
          : suffix === "_s"
            ? wasm`0 ${context.value(a)} .sub`
            : context.value(a);
      return type === I64 ? [word, shapeOf(I64).find(`extend_i32${suffix}`) as Expr] : trimmed(type, word);
    }
    const op = suffix === "_s" ? "sext" : "zext";
    return ir.node(op, type, [ir.node(op, withBits(type, 2 * from.bits), [a])]);
  };
}

/** Never a branch, which would be mispredicted wherever the compiler of the guest was right to choose a select. */
const select: Lowering = (context, node) => {
  const { type } = node;
  const [condition, ...arms] = node.args;
  if (!isVector(type)) {
    const bits = arms.map((arm) => asBits(type, context.value(arm)));
    return fromBits(type, wasm`${bits} ${context.value(condition)} select`);
  }
  const size = type.kind === "bool" ? context.maskSize(node) : type.laneBytes;
  const [a, b] = arms.map((arm) => (type.kind === "bool" ? context.mask(arm, size) : context.operand(arm, type.lanes)));
  const mask = context.mask(condition, size);
  if (isZero(arms[1])) return wasm`${a} ${mask} v128.and`;
  if (isZero(arms[0])) return wasm`${b} ${mask} v128.andnot`;
  // An engine that fuses has relaxed SIMD, whose select is one instruction, and is exact for a mask of whole bytes.
  return [a, b, mask, context.options.fuses ? wasm`i8x16.relaxed_laneselect` : wasm`v128.bitselect`];
};

/** V8 folds an `eqz` into the comparison before it and the branch after it. */
const xor: Lowering = (context, node) => {
  const inverse = node.type === BOOL ? inverseOf(node) : undefined;
  return inverse === undefined ? bitwise("xor")(context, node) : wasm`${context.value(inverse)} .eqz`;
};

export const NATIVE: Lowerings = {
  add: native("add"),
  sub: native("sub"),
  mul: native("mul"),
  sdiv: divide(true),
  udiv: divide(false),
  and: bitwise("and"),
  or: bitwise("or"),
  xor,
  shl: shift("shl"),
  lshr: shift("shr_u"),
  ashr: shift("shr_s"),
  smin: native("min_s"),
  smax: native("max_s"),
  umin: native("min_u"),
  umax: native("max_u"),
  eq: native("eq"),
  ult: native("lt_u"),
  slt: native("lt_s"),
  popcount: native("popcnt"),
  clz: (context, node) => (node.type.bits < 32 ? undefined : native("clz")(context, node)),
  sext: extend("_s"),
  zext: extend("_u"),
  select,
  bitselect: (context, { type, args: [mask, a, b] }) =>
    isVector(type) ? wasm`${[a, b, mask].map((arg) => context.operand(arg, type.lanes))} v128.bitselect` : undefined,
  lookup: (context, { type, args: [index, other, table] }) => {
    const { ir } = context;
    if (type.lanes === 1 || type.bits !== 8) return undefined;
    const found = wasm`${context.value(table)} ${context.operand(index, type.lanes)} i8x16.swizzle`;
    if (isZero(other)) return found;
    const kept = ir.select(ir.eq(ir.and(index, 0xf0), 0), ir.constant(type, 0), other);
    return wasm`${found} ${context.operand(kept, type.lanes)} v128.or`;
  },
  table: (context, { type, args: [index], imm }) => {
    if (type.lanes > 1) return undefined;
    const row = context.value(context.ir.shl(context.ir.cast(I32, index), 2));
    const entry = wasm`${row} .load ${context.table(TABLE_NAMES[imm])}`;
    return type === I64 ? wasm`${entry} i64.extend_i32_s` : trimmed(asInt(type), entry);
  },
};
