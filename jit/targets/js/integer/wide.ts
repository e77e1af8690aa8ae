/** 64-bit integer lanes: a pair of int32s each. */

import { divideSigned, divideUnsigned, quotientHigh } from "../../../../runtime/division.js";
import { carrylessHighWord, carrylessLowWord } from "../../../../runtime/polynomial.js";
import { type Bytes, intBytes, mapWords, type Pair, pairBytes, readInt, readPair, ZEROS } from "../bytes.js";
import type { Code } from "../code.js";
import type { Lowering, Lowerings } from "../lane.js";
import { type Expr, js } from "../template.js";
import * as word from "./words.js";

type Compute<Result = Pair> = (code: Code, a: Pair, b: Pair) => Result;

function wide(compute: Compute): Lowering {
  return ({ code, operands }) =>
    pairBytes(code, () => {
      const [a, b] = operands.map((bytes) => readPair(code, bytes));
      return compute(code, a, b);
    });
}

function comparison(compute: Compute<Expr>): Lowering {
  return ({ code, operands: [a, b] }) =>
    intBytes(code, 1, "zero", () => compute(code, readPair(code, a), readPair(code, b)));
}

function bitwise(compute: (...words: Expr[]) => Expr): Lowering {
  return ({ code, operands }) => mapWords(code, operands, compute);
}

export function named(code: Code, [low, high]: Pair): Pair {
  return [code.let(low), code.let(high)];
}

export const add: Compute = (code, a, b) => {
  const low = code.let(word.sum(a[0], b[0]));
  return [low, code.let(word.sum(a[1], b[1], word.carry(a[0], b[0], low)))];
};

export const subtract: Compute = (code, a, b) => {
  const low = code.let(js`${a[0]} - ${b[0]} | 0`);
  return [low, code.let(js`${a[1]} - ${b[1]} - ${word.borrow(a[0], b[0], low)} | 0`)];
};

const multiply: Compute = (code, a, b) => [
  word.product(a[0], b[0]),
  word.sum(word.productHigh(code, a[0], b[0]), word.product(a[0], b[1]), word.product(a[1], b[0])),
];

const multiplyHigh: Compute = (code, a, b) => {
  const partial = (x: Expr, y: Expr): Pair => named(code, multiply(code, [x, 0], [y, 0]));
  const middle = add(code, partial(a[1], b[0]), [code.let(word.productHigh(code, a[0], b[0])), 0]);
  const other = add(code, partial(a[0], b[1]), [middle[0], 0]);
  return add(code, add(code, partial(a[1], b[1]), [middle[1], 0]), [other[1], 0]);
};

/** Read as unsigned, a negative factor is too large by 2 ** 64, which adds the other factor to the upper half. */
const multiplyHighSigned: Compute = (code, a, b) => {
  const ifNegative = (x: Pair, y: Pair): Pair => {
    const mask = code.let(word.shiftRight(x[1], 31, true));
    return named(code, [word.and(y[0], mask), word.and(y[1], mask)]);
  };
  return subtract(code, subtract(code, multiplyHigh(code, a, b), ifNegative(a, b)), ifNegative(b, a));
};

function divide(name: string, helper: typeof divideSigned): Lowering {
  return wide((code, a, b) => {
    const low = code.let(js`${code.bind(name, helper)}(${a[0]}, ${a[1]}, ${b[0]}, ${b[1]})`);
    return [low, code.let(js`${code.bind("quotientHigh", quotientHigh)}[0]`)];
  });
}

/** Long multiplication in words, with no carries. */
function carryless(half: "low" | "high"): Lowering {
  return wide((code, a, b) => {
    const low = (i: number, j: number): Expr =>
      js`${code.bind("carrylessLowWord", carrylessLowWord)}(${a[i]}, ${b[j]})`;
    const high = (i: number, j: number): Expr =>
      js`${code.bind("carrylessHighWord", carrylessHighWord)}(${a[i]}, ${b[j]})`;
    return half === "low"
      ? [low(0, 0), js`${high(0, 0)} ^ ${low(0, 1)} ^ ${low(1, 0)}`]
      : [js`${low(1, 1)} ^ ${high(0, 1)} ^ ${high(1, 0)}`, high(1, 1)];
  });
}

export function choose(mask: Expr, a: Pair, b: Pair): Pair {
  return [word.blend(mask, a[0], b[0]), word.blend(mask, a[1], b[1])];
}

// JavaScript takes a count modulo 32. The bits that cross between the words move in two steps, so that a count of
// zero moves none; bit 5 of the count then moves a whole word.

const shiftLeft: Compute = (code, [low, high], [count]) => {
  if (typeof count === "number") {
    const by = count & 31;
    if (count & 32) return [0, word.shiftLeft(low, by)];
    return by === 0
      ? [low, high]
      : [word.shiftLeft(low, by), word.or(word.shiftLeft(high, by), word.shiftRight(low, 32 - by, false))];
  }
  const near = named(code, [js`${low} << ${count}`, js`${high} << ${count} | ${low} >>> 1 >>> ~${count}`]);
  return choose(code.let(js`${count} << 26 >> 31`), [0, near[0]], near);
};

export function shiftRight(signed: boolean): Compute {
  return (code, [low, high], [count]) => {
    const fill = signed ? word.shiftRight(high, 31, true) : 0;
    if (typeof count === "number") {
      const by = count & 31;
      if (count & 32) return [word.shiftRight(high, by, signed), fill];
      if (by === 0) return [low, high];
      return [
        word.or(word.shiftRight(low, by, false), word.shiftLeft(high, 32 - by)),
        word.shiftRight(high, by, signed),
      ];
    }
    const near = named(code, [
      js`${low} >>> ${count} | ${high} << 1 << ~${count}`,
      word.shiftRight(high, count, signed),
    ]);
    return choose(code.let(js`${count} << 26 >> 31`), [near[1], fill], near);
  };
}

/** A shift to the left by `amount`, or to the right if that is negative. */
export function shiftEitherWay(code: Code, a: Pair, amount: Expr, signed: boolean, rounds: boolean): Pair {
  const right = (value: Pair, by: Expr): Pair => named(code, shiftRight(signed)(code, value, [by, 0]));
  const fill = code.let(signed ? js`${a[1]} >> 31` : 0);
  const left = choose(code.let(js`${amount} - 64 >> 31`), named(code, shiftLeft(code, a, [amount, 0])), [0, 0]);
  // One place short of the whole shift, so that the last bit out is there to round with.
  const almost = named(
    code,
    choose(code.let(js`${amount} + 64 >> 31`), [fill, fill], right(a, code.let(js`~${amount}`))),
  );
  const lowered = rounds ? subtract(code, almost, right(almost, 1)) : right(almost, 1);
  return choose(code.let(js`${amount} >> 31`), lowered, named(code, left));
}

/** The signed count in the low byte of a lane. */
export const amountOf = (code: Code, [low]: Pair): Expr => code.let(js`${low} << 24 >> 24`);

function shiftBySigned(signed: boolean): Lowering {
  return (lane) => wide((code, a, b) => shiftEitherWay(code, a, amountOf(code, b), signed, lane.node.imm === 1))(lane);
}

export function less(signed: boolean): Compute<Expr> {
  return (_, a, b) => {
    const upper = signed ? js`${a[1]} < ${b[1]}` : js`${word.biased(a[1])} < ${word.biased(b[1])}`;
    if (b[0] === 0) return upper;
    const lower = js`${word.biased(a[0])} < ${word.biased(b[0])}`;
    return a[1] === b[1] ? lower : js`${upper} | ${a[1]} === ${b[1]} & ${lower}`;
  };
}

function extreme(signed: boolean, least: boolean): Lowering {
  return wide((code, a, b) => choose(code.let(word.maskOf(less(signed)(code, a, b))), least ? a : b, least ? b : a));
}

function absoluteDifference(signed: boolean): Lowering {
  return wide((code, a, b) => {
    const mask = code.let(word.maskOf(less(signed)(code, a, b)));
    return subtract(code, named(code, choose(mask, b, a)), named(code, choose(mask, a, b)));
  });
}

const equal: Compute<Expr> = (_, a, b) => js`${word.or(word.xor(a[0], b[0]), word.xor(a[1], b[1]))} === 0`;

const occurrences: Lowering = ({ code, operands: [bytes, lanes] }) =>
  pairBytes(code, () => {
    const matches = [0, 8].map((at) => equal(code, readPair(code, bytes), readPair(code, lanes.slice(at, at + 8))));
    return [word.sum(...matches), 0];
  });

// In the packed value, the bits of the upper word start after as many as the lower word of the mask has ones.

const extractBits: Compute = (code, a, mask) => {
  const [lower, upper] = named(code, [word.extract(code, a[0], mask[0]), word.extract(code, a[1], mask[1])]);
  const [low, high] = shiftLeft(code, [upper, 0], [code.let(word.populationCount(code, mask[0])), 0]);
  return [word.or(lower, low), high];
};

const depositBits: Compute = (code, a, mask) => {
  const [upper] = shiftRight(false)(code, a, [code.let(word.populationCount(code, mask[0])), 0]);
  return [word.deposit(code, a[0], mask[0]), word.deposit(code, upper, mask[1])];
};

export const WIDE: Lowerings = {
  add: wide(add),
  sub: wide(subtract),
  mul: wide(multiply),
  umulh: wide(multiplyHigh),
  smulh: wide(multiplyHighSigned),
  udiv: divide("divideUnsigned", divideUnsigned),
  sdiv: divide("divideSigned", divideSigned),
  and: bitwise(word.and),
  or: bitwise(word.or),
  xor: bitwise(word.xor),
  bitselect: bitwise(word.blend),
  shl: wide(shiftLeft),
  lshr: wide(shiftRight(false)),
  ashr: wide(shiftRight(true)),
  sshl: shiftBySigned(true),
  ushl: shiftBySigned(false),
  smin: extreme(true, true),
  smax: extreme(true, false),
  umin: extreme(false, true),
  umax: extreme(false, false),
  sabd: absoluteDifference(true),
  uabd: absoluteDifference(false),
  bext: wide(extractBits),
  bdep: wide(depositBits),
  occurrences,
  clmul: carryless("low"),
  clmulLong: (lane) => (["low", "high"] as const).flatMap((half) => carryless(half)(lane) as Bytes),
  clz: wide((_, [low, high]) => [js`clz32(${high}) + (clz32(${low}) & ${word.maskOf(js`${high} === 0`)}) | 0`, 0]),
  popcount: wide((code, a) => [word.sum(...a.map((half) => word.populationCount(code, half))), 0]),
  rbit: wide((code, [low, high]) => [word.reverse(code, high, 32), word.reverse(code, low, 32)]),

  eq: comparison(equal),
  ult: comparison(less(false)),
  slt: comparison(less(true)),

  zext: ({ code, node, operands: [a] }) => {
    const low =
      node.args[0].type.kind === "bool" ? intBytes(code, 4, "any", () => js`${readInt(code, a, "zero")} | 0`) : a;
    return [...low, ...ZEROS.slice(low.length, 8)];
  },
  sext: ({ code, node, operands: [a] }) =>
    pairBytes(code, () => {
      if (node.args[0].type.kind !== "bool") return [readInt(code, a, "sign"), js`${readInt(code, a, "sign")} >> 31`];
      const mask = code.let(word.maskOf(readInt(code, a, "zero")));
      return [mask, mask];
    }),
  trunc: ({ node, operands }) => operands[0].slice(0, node.type.laneBytes),
};
