/** Products and quotients, in the shapes for which WebAssembly has no one instruction. */

import { ones } from "../../../../runtime/bits.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { float, I32, int, type Type, withBits, withLanes } from "../../../ir/types.js";
import type { Context, Lowering, Lowerings } from "../context.js";
import { wasm } from "../template.js";
import { derived } from "./derived.js";

const multiplyBytes = derived((ir, [a, b], { type }, context) => {
  const [x, y] = [a, b].map((bytes) => context.adopt(int(16, 8), context.value(bytes)));
  return ir.cast(type, ir.or(ir.and(ir.mul(x, y), 0xff), ir.mul(ir.lshr(x, 8), ir.and(y, 0xff00))));
});

/** The upper half of what `adjust` makes of each product, in lanes twice as wide. Lanes have at most 32 bits. */
export function upperHalves(ir: Builder, a: Node, b: Node, signed: boolean, adjust: (product: Node) => Node): Node {
  const { type } = a;
  const lanes = Math.min(type.lanes, 8 / type.laneBytes);
  const wide = int(2 * type.bits, lanes);
  const products = (lanes === type.lanes ? [0] : [0, lanes]).map((first) => {
    const [x, y] = [a, b].map((factor) => ir.resize(wide, ir.extract(factor, first, lanes), signed));
    return ir.cast(withLanes(type, 2 * lanes), adjust(ir.mul(x, y)));
  });
  return ir.gather(products, type.lanes, (lane) => 2 * lane + 1);
}

/** Long multiplication, in digits of 32 bits. */
function unsignedHighDoublewords(ir: Builder, a: Node, b: Node): Node {
  const { type } = a;
  const low = (value: Node): Node => ir.and(value, ones(32));
  const high = (value: Node): Node => ir.lshr(value, 32);
  // A vector's digits are written as extensions, which is how a product is known to be of words.
  const digitsOf = (value: Node): Node[] =>
    type.lanes === 1
      ? [low(value), high(value)]
      : [0, 1].map((digit) => ir.resize(type, ir.shuffle([ir.cast(int(32, 4), value)], [digit, digit + 2])));
  const [[aLow, aHigh], [bLow, bHigh]] = [a, b].map(digitsOf);
  const first = ir.add(ir.mul(aHigh, bLow), high(ir.mul(aLow, bLow)));
  const second = ir.add(ir.mul(aLow, bHigh), low(first));
  return ir.add(ir.add(ir.mul(aHigh, bHigh), high(first)), high(second));
}

function multiplyHigh(signed: boolean): Lowering {
  return derived((ir, [a, b], { type }) => {
    if (type.bits < 64) {
      if (type.lanes > 1) return upperHalves(ir, a, b, signed, (product) => product);
      const [x, y] = [a, b].map((factor) => ir.resize(withBits(type, 2 * type.bits), factor, signed));
      return ir.cast(type, ir.lshr(ir.mul(x, y), type.bits));
    }
    if (!signed) return unsignedHighDoublewords(ir, a, b);
    // Reading a negative factor as unsigned adds the other factor to the upper half.
    const excess = (x: Node, y: Node): Node => ir.and(ir.ashr(x, 63), y);
    return ir.sub(ir.sub(ir.op("umulh", a, b), excess(a, b)), excess(b, a));
  });
}

const WORDS: Type = int(32, 4);
/** A sum with this double has an integer below 2 ** 51 in the low bits of its fraction, in two's complement. */
const ONE_AND_A_HALF_TIMES_2_TO_52 = 0x4338_0000_0000_0000n;

/** No quotient of words is so near an integer that rounding it to a double would reach that integer. */
function divideWords(context: Context, a: Node, b: Node, signed: boolean): Node {
  const { ir } = context;
  const convert = signed ? wasm`f64x2.convert_low_i32x4_s` : wasm`f64x2.convert_low_i32x4_u`;
  const bias = context.value(ir.constant(float(64, 2), ONE_AND_A_HALF_TIMES_2_TO_52));
  const halves = [0, 2].map((first) => {
    const operands = [a, b].map((words) => [context.value(ir.extract(words, first, 2)), convert]);
    return context.adopt(WORDS, wasm`${operands} f64x2.div f64x2.trunc ${bias} f64x2.add`);
  });
  return ir.select(ir.eq(b, 0), ir.constant(WORDS, 0), ir.shuffle(halves, [0, 2, 4, 6]));
}

function divide(op: Op, signed: boolean): Lowering {
  return derived((ir, [a, b], { type }, context) => {
    if (type.lanes > 1) return type === WORDS ? divideWords(context, a, b, signed) : undefined;
    return ir.cast(type, ir.op(op, ir.resize(I32, a, signed), ir.resize(I32, b, signed)));
  });
}

const dotHalves = derived((ir, [a, b], { type }, context) => {
  if (type.lanes > 1) return context.adopt(type, wasm`${context.value(a)} ${context.value(b)} i32x4.dot_i16x8_s`);
  return ir.extract(ir.op("dotHalves", ir.splat(a, 4), ir.splat(b, 4)), 0);
});

export const PRODUCTS: Lowerings = {
  mul: multiplyBytes,
  umulh: multiplyHigh(false),
  smulh: multiplyHigh(true),
  sdiv: divide("sdiv", true),
  udiv: divide("udiv", false),
  dotHalves,
};
