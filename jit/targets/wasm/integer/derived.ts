/** Integer operations in terms of simpler ones, for the shapes in which WebAssembly lacks them. */

import { ones, replicate, times } from "../../../../runtime/bits.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { I32, int, withLanes } from "../../../ir/types.js";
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

/** Lanes shift by counts of their own in one step for each bit of the count. */
function shiftLanes(op: Op): Lowering {
  return derived((ir, [a, count], { type }) =>
    type.bits === 64
      ? undefined
      : times(Math.log2(type.bits), (bit) => 1 << bit).reduce(
          (value, step) => ir.select(ir.test(count, step), ir.binary(op, value, step), value),
          a,
        ),
  );
}

/** The signed count in the low byte of each lane. */
export function signedCount(ir: Builder, count: Node): Node {
  return ir.ashr(ir.shl(count, count.type.bits - 8), count.type.bits - 8);
}

function shiftEitherWay(signed: boolean): Lowering {
  return derived((ir, [a, b], { type, imm }) => {
    const count = signedCount(ir, b);
    const right = (value: Node, by: Node | number): Node => (signed ? ir.ashr(value, by) : ir.lshr(value, by));
    const fits = (by: Node): Node => ir.compare("ult", by, type.bits);
    // One place short of a right shift by `-count`, so that the last bit out is there to round with.
    const short = ir.not(count);
    const almost = ir.select(fits(short), right(a, short), signed ? ir.ashr(a, type.bits - 1) : 0);
    const lowered = imm === 1 ? ir.sub(almost, right(almost, 1)) : right(almost, 1);
    return ir.select(ir.isNegative(count), lowered, ir.select(fits(count), ir.shl(a, count), 0));
  });
}

const multiplyBytes = derived((ir, [a, b], { type }) => {
  const [x, y] = [a, b].map((bytes) => ir.cast(int(16, 8), bytes));
  return ir.cast(type, ir.or(ir.and(ir.mul(x, y), 0xff), ir.mul(ir.lshr(x, 8), ir.and(y, 0xff00))));
});

const unsignedHigh = derived((ir, [a, b], { type }) => {
  const half = type.bits / 2;
  const low = (value: Node): Node => ir.and(value, ones(half));
  const high = (value: Node): Node => ir.lshr(value, half);
  const [aLow, aHigh, bLow, bHigh] = [low(a), high(a), low(b), high(b)];
  const first = ir.add(ir.mul(aHigh, bLow), high(ir.mul(aLow, bLow)));
  const second = ir.add(ir.mul(aLow, bHigh), low(first));
  return ir.add(ir.add(ir.mul(aHigh, bHigh), high(first)), high(second));
});

/** Reading a negative factor as unsigned adds the other factor to the upper half. */
const signedHigh = derived((ir, [a, b], { type }) => {
  const excess = (x: Node, y: Node): Node => ir.and(ir.ashr(x, type.bits - 1), y);
  return ir.sub(ir.sub(ir.op("umulh", a, b), excess(a, b)), excess(b, a));
});

const reverseBits = derived((ir, [a], { type }) =>
  times(Math.log2(type.bits), (bit) => 1 << bit).reduce((value, step) => {
    const mask = replicate(ones(step), 2 * step, type.bits / (2 * step));
    return ir.or(ir.shl(ir.and(value, mask), step), ir.and(ir.lshr(value, step), mask));
  }, a),
);

/** Ordinary products of every fourth bit. A sum of 16 is possible only at the top, so no carry reaches a bit that counts. */
const carrylessLow = derived((ir, [a, b], { type }) => {
  const masks = times(4, (phase) => replicate(1n << BigInt(phase), 4, type.bits / 4));
  const [x, y] = [a, b].map((factor) => masks.map((mask) => ir.and(factor, mask)));
  const phase = (mask: bigint, sum: number): Node =>
    ir.and(
      x.map((part, index) => ir.mul(part, y[(sum - index) & 3])).reduce((p, q) => ir.xor(p, q)),
      mask,
    );
  return masks.map(phase).reduce((p, q) => ir.or(p, q));
});

function divideNarrow(op: Op, signed: boolean): Lowering {
  return derived((ir, [a, b], { type }) =>
    type.lanes > 1 ? undefined : ir.cast(type, ir.op(op, ir.resize(I32, a, signed), ir.resize(I32, b, signed))),
  );
}

/** Bytes go out of a vector and back into it a word at a time, which is several times faster than one by one. */
const substituteBytes = derived((ir, [indices], { type, imm }) => {
  if (type !== int(8, 16)) return undefined;
  const words = ir.cast(int(32, 4), indices);
  const substitute = (word: Node): Node =>
    times(4, (byte) => ir.shl(ir.node("table", I32, [ir.and(ir.lshr(word, 8 * byte), 255)], imm), 8 * byte)).reduce(
      (a, b) => ir.or(a, b),
    );
  return ir.cast(type, ir.concat(times(4, (lane) => substitute(ir.extract(words, lane)))));
});

export const DERIVED: Lowerings = {
  table: substituteBytes,
  mul: multiplyBytes,
  umulh: unsignedHigh,
  smulh: signedHigh,
  sdiv: divideNarrow("sdiv", true),
  udiv: divideNarrow("udiv", false),
  smin: extreme("slt", true),
  smax: extreme("slt", false),
  umin: extreme("ult", true),
  umax: extreme("ult", false),
  sabd: distance("smin", "smax"),
  uabd: distance("umin", "umax"),
  ult: derived((ir, [a, b]) => ir.compare("slt", ir.xor(a, signBit(a)), ir.xor(b, signBit(b)))),
  shl: shiftLanes("shl"),
  lshr: shiftLanes("lshr"),
  ashr: shiftLanes("ashr"),
  sshl: shiftEitherWay(true),
  ushl: shiftEitherWay(false),
  bitselect: derived((ir, [mask, a, b]) => ir.xor(b, ir.and(ir.xor(a, b), mask))),
  clz: derived((ir, [a], { type }) =>
    type.lanes > 1 ? undefined : ir.cast(type, ir.sub(ir.op("clz", ir.cast(I32, a)), 32 - type.bits)),
  ),
  rbit: reverseBits,
  clmul: carrylessLow,
  clmulh: derived((ir, [a, b]) => ir.lshr(ir.op("rbit", ir.op("clmul", ir.op("rbit", a), ir.op("rbit", b))), 1)),
  trunc: derived((ir, [a], { type }) => {
    const ratio = a.type.bits / type.bits;
    return ir.gather([ir.cast(withLanes(type, ratio * type.lanes), a)], type.lanes, (lane) => lane * ratio);
  }),
};
