/** Lane-wise integer operations. None has an effect. */

import { big, bitLength, ones, signed, times, wordOf } from "../../../runtime/bits.js";
import { CONDITION_TABLES, DEFERRED, resolveFlags, SUBTRACT, WIDE } from "../../../runtime/flags.js";
import { unsignedReciprocalEstimate, unsignedReciprocalSqrtEstimate } from "../../../runtime/float/estimate.js";
import { carrylessProduct } from "../../../runtime/polynomial.js";
import { TABLE_NAMES, TABLES } from "../../../runtime/tables.js";
import { I16, I128 } from "../types.js";
import {
  address,
  booleans,
  integers,
  type LaneFunction,
  lanewise,
  likeFirst,
  likeResult,
  narrower,
  type Operation,
  predicate,
  type Rule,
  truth,
  wider,
  word,
} from "./operation.js";

function pure(result: Rule, operands: Rule[], lane: LaneFunction): Operation {
  return { result, operands, effects: 0, lane };
}

const notFloat: Rule = (type) => type.kind !== "float";
const unary = (lane: LaneFunction): Operation => pure(integers, [likeResult], lane);
const binary = (lane: LaneFunction): Operation => pure(integers, [likeResult, likeResult], lane);
const commutative = (lane: LaneFunction): Operation => ({ ...binary(lane), commutative: true });
const bitwise = (lane: LaneFunction): Operation => ({ ...commutative(lane), result: notFloat });
const comparison = (lane: LaneFunction): Operation => pure(booleans, [lanewise(integers), likeFirst], lane);

/** A shift by a signed count in the low byte of `count`: left if positive, right if negative. It never wraps. */
export function shiftBy(value: bigint, count: bigint, rounding: boolean): bigint {
  const left = signed(8, count);
  return (rounding && left < 0n ? value + (1n << (-left - 1n)) : value) << left;
}

function shiftCount(bits: number, count: bigint): bigint {
  return big(wordOf(count) & (bits - 1));
}

function flagsOf(recipe: number, a: bigint, b: bigint): bigint {
  return big(resolveFlags(recipe, wordOf(a), wordOf(a, 1), wordOf(b), wordOf(b, 1)));
}

/** The recipe (see `runtime/flags.ts`) for the flags of an addition or subtraction. */
export function recipeFor(op: "addFlags" | "subFlags", bits: number): number {
  return DEFERRED | (op === "subFlags" ? SUBTRACT : 0) | (bits === 64 ? WIDE : 0);
}

function reverseBits(bits: number, value: bigint): bigint {
  return BigInt(`0b${[...value.toString(2).padStart(bits, "0")].reverse().join("")}`);
}

/** Moves bits between the places where a mask has ones and the same number of places from bit 0 up. */
function moveBits(value: bigint, mask: bigint, direction: "extract" | "deposit"): bigint {
  let result = 0n;
  for (let rest = mask, packed = 1n; rest !== 0n; rest &= rest - 1n, packed <<= 1n) {
    const [from, to] = direction === "extract" ? [rest & -rest, packed] : [packed, rest & -rest];
    if (value & from) result |= to;
  }
  return result;
}

function occurrences(bits: number, value: bigint, table: bigint): bigint {
  return big(times(128 / bits, (lane) => (table >> big(lane * bits)) & ones(bits)).filter((x) => x === value).length);
}

export const INTEGER_OPERATIONS = {
  add: commutative((_, a, b) => a + b),
  sub: binary((_, a, b) => a - b),
  mul: commutative((_, a, b) => a * b),
  /** The upper half of the double-width product. */
  smulh: commutative(({ to }, a, b) => (signed(to, a) * signed(to, b)) >> big(to)),
  umulh: commutative(({ to }, a, b) => (a * b) >> big(to)),
  /** The sum of the products of the lower halves and of the upper, all signed. Lanes are words. */
  dotHalves: commutative((_, a, b) => signed(16, a) * signed(16, b) + signed(16, a >> 16n) * signed(16, b >> 16n)),
  /** Division truncates, and by zero gives zero. */
  sdiv: binary(({ to }, a, b) => (b === 0n ? 0n : signed(to, a) / signed(to, b))),
  udiv: binary((_, a, b) => (b === 0n ? 0n : a / b)),
  and: bitwise((_, a, b) => a & b),
  or: bitwise((_, a, b) => a | b),
  xor: bitwise((_, a, b) => a ^ b),
  /** Each bit from the second operand where the first has a one, and from the third elsewhere. */
  bitselect: pure(integers, [likeResult, likeResult, likeResult], (_, mask, a, b) => (a & mask) | (b & ~mask)),
  /** These three take their count modulo the lane width. */
  shl: binary(({ to }, a, b) => a << shiftCount(to, b)),
  lshr: binary(({ to }, a, b) => a >> shiftCount(to, b)),
  ashr: binary(({ to }, a, b) => signed(to, a) >> shiftCount(to, b)),
  sshl: { ...binary(({ to, imm }, a, b) => shiftBy(signed(to, a), b, imm === 1)), imm: "rounding" },
  ushl: { ...binary(({ imm }, a, b) => shiftBy(a, b, imm === 1)), imm: "rounding" },
  smin: commutative(({ to }, a, b) => (signed(to, a) < signed(to, b) ? a : b)),
  smax: commutative(({ to }, a, b) => (signed(to, a) > signed(to, b) ? a : b)),
  umin: commutative((_, a, b) => (a < b ? a : b)),
  umax: commutative((_, a, b) => (a > b ? a : b)),
  sabd: commutative(({ to }, a, b) => (signed(to, a) > signed(to, b) ? a - b : b - a)),
  uabd: commutative((_, a, b) => (a > b ? a - b : b - a)),
  clz: unary(({ to }, a) => big(to - bitLength(a))),
  popcount: unary((_, a) => BigInt(a.toString(2).replaceAll("0", "").length)),
  rbit: unary(({ to }, a) => reverseBits(to, a)),
  /** The bits of the first operand where the second has ones, packed at the bottom; and the other way about. */
  bext: binary((_, a, mask) => moveBits(a, mask, "extract")),
  bdep: binary((_, a, mask) => moveBits(a, mask, "deposit")),
  /** The lower half of the carry-less product, and the whole of that of two doublewords. */
  clmul: commutative((_, a, b) => carrylessProduct(a, b)),
  clmulLong: pure(
    (type) => type === I128,
    [address, address],
    (_, a, b) => carrylessProduct(a, b),
  ),
  urecpe: unary((_, a) => unsignedReciprocalEstimate(a)),
  ursqrte: unary((_, a) => unsignedReciprocalSqrtEstimate(a)),
  /** An entry of one of the runtime's constant tables. The index must be in range. */
  table: { ...unary(({ imm }, a) => BigInt(TABLES[TABLE_NAMES[imm]]()[Number(a)])), imm: "table" },
  /** The byte of the third operand that the first selects, or the second where the index is 16 or more. */
  lookup: pure(integers, [likeResult, likeResult, (type) => type === I128], (_, index, other, table) =>
    index < 16n ? table >> (index * 8n) : other,
  ),
  /** How many lanes of the second operand equal a lane of the first, which fills a vector. */
  occurrences: pure(integers, [likeResult, (type) => type === I128], ({ to }, a, table) => occurrences(to, a, table)),
  /** The top bit of each of sixteen bytes. */
  signBits: pure(
    (type) => type === I16,
    [(type) => type === I128],
    (_, a) => times(16, (byte) => ((a >> big(8 * byte + 7)) & 1n) << big(byte)).reduce((x, y) => x | y),
  ),

  eq: { ...comparison((_, a, b) => truth(a === b)), commutative: true },
  ult: comparison((_, a, b) => truth(a < b)),
  slt: comparison(({ from }, a, b) => truth(signed(from, a) < signed(from, b))),

  zext: pure(integers, [narrower], (_, a) => a),
  sext: pure(integers, [narrower], ({ from }, a) => signed(from, a)),
  trunc: pure(integers, [wider], (_, a) => a),

  /** The NZCV of a sum or a difference, in the low four bits. */
  addFlags: pure(word, [integers, likeFirst], ({ from }, a, b) => flagsOf(recipeFor("addFlags", from), a, b)),
  subFlags: pure(word, [integers, likeFirst], ({ from }, a, b) => flagsOf(recipeFor("subFlags", from), a, b)),
  /** The NZCV that a recipe and its two operands stand for. */
  deferredFlags: pure(word, [word, address, address], (_, recipe, a, b) => flagsOf(Number(recipe), a, b)),
  condition: {
    ...pure(predicate, [word], ({ imm }, nzcv) => truth(((CONDITION_TABLES[imm] >> wordOf(nzcv)) & 1) === 1)),
    imm: "condition",
  },
} satisfies Record<string, Operation>;
