/** Integer lanes of up to 32 bits, and booleans: one int32 each. */

import { times } from "../../../../runtime/bits.js";
import { TABLE_NAMES, TABLES, type TableName } from "../../../../runtime/tables.js";
import { type Extension, intBytes, readInt } from "../bytes.js";
import type { Code } from "../code.js";
import type { Lowering, Lowerings } from "../lane.js";
import { type Expr, js } from "../template.js";
import * as word from "./words.js";

interface Shape {
  readonly code: Code;
  /** The width of the first operand. */
  readonly bits: number;
  readonly imm: number;
}

type Compute = (shape: Shape, a: Expr, b: Expr, c: Expr) => Expr;

function narrow(operands: Extension, result: Extension, compute: Compute): Lowering {
  return ({ code, node, operands: values }) =>
    intBytes(code, node.type.laneBytes, node.type.kind === "bool" ? "zero" : result, () => {
      // A boolean may be one byte of a word, and must come without its neighbours.
      const extension = node.args[0].type.kind === "bool" ? "zero" : operands;
      const [a, b, c] = values.map((bytes) => readInt(code, bytes, extension));
      return compute({ code, bits: node.args[0].type.bits, imm: node.imm }, a, b, c);
    });
}

const wrapping = (compute: Compute): Lowering => narrow("any", "any", compute);

function count(bits: number, amount: Expr): Expr {
  return bits === 32 && typeof amount !== "number" ? amount : word.and(amount, bits - 1);
}

function less(bits: number, signed: boolean, a: Expr, b: Expr): Expr {
  return signed || bits < 32 ? js`${a} < ${b}` : js`${word.biased(a)} < ${word.biased(b)}`;
}

/** All ones where `a < b`. Below 32 bits the difference cannot overflow. */
function lessMask(bits: number, signed: boolean, a: Expr, b: Expr): Expr {
  return bits < 32 ? js`${a} - ${b} >> 31` : word.maskOf(less(bits, signed, a, b));
}

function extreme(signed: boolean, least: boolean): Lowering {
  const extension = signed ? "sign" : "zero";
  return narrow(extension, extension, ({ bits }, a, b) =>
    word.blend(lessMask(bits, signed, a, b), least ? a : b, least ? b : a),
  );
}

function absoluteDifference(signed: boolean): Lowering {
  return narrow(signed ? "sign" : "zero", "zero", ({ code, bits }, a, b) => {
    const negative = code.let(lessMask(bits, signed, a, b));
    return js`(${a} - ${b} ^ ${negative}) - ${negative} | 0`;
  });
}

/** A shift to the right by `-amount`, which may be more than a word. Rounding adds back the last bit shifted out. */
export function shiftRightBy(code: Code, a: Expr, amount: Expr, signed: boolean, rounding: boolean): Expr {
  const beyond = signed ? js`${a} >> 31` : 0;
  const almost = code.let(js`${amount} < -32 ? ${beyond} : ${word.shiftRight(a, js`~${amount}`, signed)}`);
  const half = word.shiftRight(almost, 1, signed);
  return rounding ? js`${almost} - ${half} | 0` : half;
}

function shiftBySigned(signed: boolean): Lowering {
  return narrow(signed ? "sign" : "zero", "any", ({ code, imm }, a, b) => {
    const amount = code.let(js`${b} << 24 >> 24`);
    const right = code.let(shiftRightBy(code, a, amount, signed, imm === 1));
    const left = js`${a} << ${amount} & ${amount} - 32 >> 31`;
    return word.blend(js`${amount} >> 31`, right, code.let(left));
  });
}

export function table(code: Code, name: TableName, index: Expr): Expr {
  return js`${code.bind(name, TABLES[name]())}[${index}]`;
}

function estimate(name: TableName): Lowering {
  return wrapping(({ code }, a) => js`${table(code, name, js`${a} >>> 23`)} << 23 || -1`);
}

const dotHalves: Lowering = ({ code, operands }) =>
  intBytes(code, 4, "any", () => {
    const products = [0, 2].map((start) => {
      const [a, b] = operands.map((bytes) => readInt(code, bytes.slice(start, start + 2), "sign"));
      return word.product(a, b);
    });
    return word.sum(...products);
  });

const occurrences: Lowering = ({ code, operands: [bytes, lanes] }) =>
  intBytes(code, bytes.length, "zero", () => {
    const a = readInt(code, bytes, "zero");
    const other = (lane: number): Expr =>
      readInt(code, lanes.slice(lane * bytes.length, (lane + 1) * bytes.length), "zero");
    return word.sum(...times(16 / bytes.length, (lane) => js`${a} === ${other(lane)}`));
  });

/** A product brings the top bits of a word's four bytes together at its top, and no two of its terms meet. */
const signBits: Lowering = ({ code, operands: [bytes] }) =>
  intBytes(code, 2, "zero", () =>
    [0, 4, 8, 12]
      .map((start) => {
        const tops = word.and(readInt(code, bytes.slice(start, start + 4), "any"), 0x80808080 | 0);
        return word.shiftLeft(word.shiftRight(word.product(tops, 0x00204081), 28, false), start);
      })
      .reduce(word.or),
  );

const isBoolean = ({ bits }: Shape): boolean => bits === 1;

/** A boolean may be `true` or `false`, so nothing is folded that would let one pass for an integer. */
const zeroExtend = narrow("zero", "zero", (shape, a) => (isBoolean(shape) && typeof a !== "number" ? js`${a} | 0` : a));
const signExtend = narrow("sign", "sign", (_, a) => a);
const booleanToMask = narrow("zero", "sign", (_, a) => word.maskOf(a));

export const NARROW: Lowerings = {
  add: wrapping((_, a, b) => word.sum(a, b)),
  sub: wrapping((_, a, b) => js`${a} - ${b} | 0`),
  mul: wrapping((_, a, b) => word.product(a, b)),
  umulh: narrow("zero", "zero", ({ code, bits }, a, b) =>
    bits === 32 ? word.productHigh(code, a, b) : js`imul(${a}, ${b}) >>> ${bits}`,
  ),
  // Read as unsigned, a negative word is too large by 2 ** 32, which adds the other factor to the upper half.
  smulh: narrow("sign", "sign", ({ code, bits }, a, b) =>
    bits === 32
      ? js`${word.productHigh(code, a, b)} - (${a} >> 31 & ${b}) - (${b} >> 31 & ${a}) | 0`
      : js`imul(${a}, ${b}) >> ${bits}`,
  ),
  dotHalves,
  // Dividing by zero gives an infinity or a NaN, both of which truncate to zero.
  sdiv: narrow("sign", "any", (_, a, b) => js`${a} / ${b} | 0`),
  udiv: narrow("zero", "zero", (_, a, b) => js`${word.unsigned(a)} / ${word.unsigned(b)} | 0`),
  and: wrapping((_, a, b) => word.and(a, b)),
  or: wrapping((_, a, b) => word.or(a, b)),
  xor: wrapping((shape, a, b) => (isBoolean(shape) && b === 1 ? js`!${a}` : word.xor(a, b))),
  bitselect: wrapping((_, mask, a, b) => word.blend(mask, a, b)),
  shl: wrapping(({ bits }, a, b) => word.shiftLeft(a, count(bits, b))),
  lshr: narrow("zero", "zero", ({ bits }, a, b) => word.shiftRight(a, count(bits, b), false)),
  ashr: narrow("sign", "sign", ({ bits }, a, b) => word.shiftRight(a, count(bits, b), true)),
  sshl: shiftBySigned(true),
  ushl: shiftBySigned(false),
  smin: extreme(true, true),
  smax: extreme(true, false),
  umin: extreme(false, true),
  umax: extreme(false, false),
  sabd: absoluteDifference(true),
  uabd: absoluteDifference(false),
  clz: narrow("zero", "zero", ({ bits }, a) => word.sum(js`clz32(${a})`, bits - 32)),
  popcount: narrow("zero", "zero", ({ code }, a) => word.populationCount(code, a)),
  rbit: wrapping(({ code, bits }, a) => word.reverse(code, a, bits)),
  bext: narrow("zero", "zero", ({ code }, a, mask) => word.extract(code, a, mask)),
  bdep: narrow("zero", "zero", ({ code }, a, mask) => word.deposit(code, a, mask)),
  clmul: wrapping(({ bits }, a, b) =>
    Array.from({ length: bits }, (_, bit): Expr => js`imul(${a}, ${b} & ${1 << bit})`).reduce(word.xor),
  ),
  urecpe: estimate("reciprocal"),
  ursqrte: estimate("reciprocalSqrt"),
  table: narrow("zero", "any", ({ code, imm }, a) => table(code, TABLE_NAMES[imm], a)),
  occurrences,
  signBits,

  eq: narrow("zero", "zero", (_, a, b) => js`${a} === ${b}`),
  ult: narrow("zero", "zero", ({ bits }, a, b) => less(bits, false, a, b)),
  slt: narrow("sign", "zero", ({ bits }, a, b) => less(bits, true, a, b)),

  zext: zeroExtend,
  sext: (lane) => (lane.node.args[0].type.kind === "bool" ? booleanToMask : signExtend)(lane),
  trunc: ({ node, operands }) => operands[0].slice(0, node.type.laneBytes),
};
