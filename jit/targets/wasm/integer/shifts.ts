/** The shifts that WebAssembly lacks, or that engines make slowly: lanes by counts of their own, and bytes. */

import { times } from "../../../../runtime/bits.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import { I8, I32, I128, int } from "../../../ir/types.js";
import { uniformValue } from "../../../passes/fold.js";
import type { Context, Lowering, Lowerings } from "../context.js";
import { Label, Local, wasm } from "../template.js";
import { packBytes, shapeOf } from "../values.js";
import { derived, signBit } from "./derived.js";
import { BYTES, bytesOf } from "./swizzle.js";

type Shift = "shl" | "lshr" | "ashr";

/** Processors shift no bytes, and no doublewords with their signs. What engines make of those has no constant hoisted. */
function byConstant(context: Context, op: Shift, a: Node, count: number): Node {
  const { ir } = context;
  const { type } = a;
  if (count === 0) return a;
  if (op === "ashr") {
    if (count === type.bits - 1) return ir.resize(type, ir.isNegative(a), true);
    const sign = signBit(a) >> BigInt(count);
    return ir.sub(ir.xor(ir.lshr(a, count), sign), sign);
  }
  if (op === "shl" && count === 1) return ir.add(a, a);
  const halves = ir[op](context.adopt(int(16, 8), context.value(a)), count);
  return ir.and(ir.cast(type, halves), op === "shl" ? (0xff << count) & 0xff : 0xff >> count);
}

/** Two to the power of the low byte of each lane, or zero where that does not fit. */
function powersOfTwo(context: Context, counts: Node): Node {
  const { ir } = context;
  const { type } = counts;
  const spread = ir.gather([bytesOf(context, counts)], 16, (byte) => byte & -type.laneBytes);
  const places = ir.bits(BYTES, packBytes(times(16, (byte) => 8 * (byte % type.laneBytes))));
  const table = ir.bits(I128, packBytes(times(8, (bit) => 1 << bit)));
  return ir.cast(type, ir.op("lookup", ir.sub(spread, places), 0, table));
}

/** All ones in the lanes that a signed shift fills with ones. With those lanes inverted, an unsigned shift does for it. */
function fillOf(ir: Builder, a: Node, signed: boolean): Node {
  return signed ? ir.ashr(a, a.type.bits - 1) : ir.constant(a.type, 0);
}

/** A shift to the left is a product with a power of two, and one to the right is the upper half of such a product. */
function byLanes(context: Context, op: Shift, a: Node, counts: Node): Node {
  const { ir } = context;
  const count = ir.and(counts, a.type.bits - 1);
  if (op === "shl") return ir.mul(a, powersOfTwo(context, count));
  const fill = fillOf(ir, a, op === "ashr");
  const shifted = ir.op(
    "umulh",
    ir.xor(a, fill),
    powersOfTwo(context, ir.sub(ir.constant(a.type, a.type.bits), count)),
  );
  return ir.select(ir.eq(count, 0), a, ir.xor(shifted, fill));
}

/** The whole vector is shifted by each lane's count, and keeps that lane. */
function doublewordsByLanes(ir: Builder, op: Shift, a: Node, counts: Node): Node {
  const fill = fillOf(ir, a, op === "ashr");
  const source = ir.xor(a, fill);
  const each = times(2, (lane) => ir.binary(op === "shl" ? op : "lshr", source, ir.extract(counts, lane)));
  return ir.xor(ir.shuffle(each, [0, 3]), fill);
}

function shift(op: Shift): Lowering {
  return (context, { type, args: [a, counts] }) => {
    if (type.lanes === 1 || a.type !== type) return undefined;
    const fixed = uniformValue(counts);
    if (fixed !== undefined) {
      const isSlow = type.bits === 8 || (type.bits === 64 && op === "ashr");
      return isSlow ? byConstant(context, op, a, Number(fixed % BigInt(type.bits))) : undefined;
    }
    if (counts.type.lanes === 1) return undefined;
    return type.bits === 64 ? doublewordsByLanes(context.ir, op, a, counts) : byLanes(context, op, a, counts);
  };
}

/** The signed count in the low byte of each lane. */
export function signedCount(ir: Builder, count: Node): Node {
  return count.type.bits === 8 ? count : ir.sub(ir.xor(ir.and(count, 0xff), 0x80), 0x80);
}

function eitherWayByShifts(ir: Builder, a: Node, count: Node, signed: boolean, rounds: boolean): Node {
  const right = (value: Node, by: Node | number): Node => (signed ? ir.ashr(value, by) : ir.lshr(value, by));
  const fits = (by: Node): Node => ir.eq(ir.and(by, -a.type.bits), 0);
  // One place short of a right shift by `-count`, so that the last bit out is there to round with.
  const short = ir.not(count);
  const almost = ir.select(fits(short), right(a, short), fillOf(ir, a, signed));
  const lowered = rounds ? ir.sub(almost, right(almost, 1)) : right(almost, 1);
  return ir.select(ir.isNegative(count), lowered, ir.select(fits(count), ir.shl(a, count), 0));
}

/** The last bit that a shift to the right loses is the top one of its product's lower half. */
function eitherWayByProducts(context: Context, a: Node, b: Node, signed: boolean, rounds: boolean): Node {
  const { ir } = context;
  const { bits } = a.type;
  const goesRight = ir.isNegative(ir.shl(b, bits - 8));
  const fill = ir.select(goesRight, fillOf(ir, a, signed), 0);
  const source = ir.xor(a, fill);
  const factor = powersOfTwo(context, ir.add(b, ir.select(goesRight, ir.constant(a.type, bits), 0)));
  const [low, high] = [ir.mul(source, factor), ir.op("umulh", source, factor)];
  const lowered = rounds ? ir.sub(ir.xor(ir.add(high, ir.lshr(low, bits - 1)), fill), fill) : ir.xor(high, fill);
  return ir.select(goesRight, lowered, low);
}

/** Whether counts were made ahead of the code that uses them, as they are where a compiler has splatted one. */
function mayBeUniform({ op, args, isConstant }: Node): boolean {
  if (op === "get" || op === "shuffle" || isConstant) return true;
  return (op === "cast" || op === "sub") && args.every(mayBeUniform);
}

/** Two plain shifts do where all lanes have the same count, and it is in range. An engine moves that test out of a loop. */
function unlessUniform(context: Context, a: Node, b: Node, signed: boolean, general: () => Node): Node {
  const { ir, code } = context;
  const { type } = a;
  const count = ir.resize(I32, ir.cast(I8, b), true);
  const differences = ir.cast(I128, ir.and(ir.xor(b, ir.splat(b, type.lanes)), 0xff));
  const isInRange = ir.compare("ult", ir.add(count, type.bits - 1), 2 * type.bits - 1);
  const [left, right] = [count, ir.neg(count)].map((by) => context.value(ir.op("smax", by, 0)));
  const lanes = shapeOf(type);
  const result = new Local("v128");
  const plain = lanes`${context.value(a)} ${left} .shl ${right} ${signed ? lanes`.shr_s` : lanes`.shr_u`}`;
  const otherwise = code.nested(() => code.assign(result, context.value(general())));
  code.add(wasm`${context.value(differences)} v128.any_true .eqz ${context.value(isInRange)} .and`);
  code.add(wasm`if ${new Label()} ${plain} local.set ${result} else ${otherwise} end`);
  return context.adopt(type, result);
}

function shiftEitherWay(signed: boolean): Lowering {
  return derived((ir, [a, b], { type, imm }, context) => {
    const byShifts = (): Node => eitherWayByShifts(ir, a, signedCount(ir, b), signed, imm === 1);
    if (type.lanes === 1 || uniformValue(b) !== undefined) return byShifts();
    const general = type.bits === 64 ? byShifts : () => eitherWayByProducts(context, a, b, signed, imm === 1);
    return imm === 0 && !b.isConstant && mayBeUniform(b) ? unlessUniform(context, a, b, signed, general) : general();
  });
}

export const SHIFTS: Lowerings = {
  shl: shift("shl"),
  lshr: shift("lshr"),
  ashr: shift("ashr"),
  sshl: shiftEitherWay(true),
  ushl: shiftEitherWay(false),
};
