/** Singles or doubles, as one scalar or as a full vector, so that each fast path is written once for both. */

import { replicate } from "../../../../runtime/bits.js";
import { type Format, formatOf } from "../../../../runtime/float/format.js";
import { asInt, float, fullOf, type Type } from "../../../ir/types.js";
import { type Code, type Expr, type Shape, wasm } from "../template.js";
import { asBits, constantOf, shapeOf } from "../values.js";

export type Relation = "lt" | "gt" | "ne";

/** The condition that a rounded result is in some relation to the exact one. */
export type Comparison = (relation: Relation) => Expr;

/** A condition is an i32 for a scalar, and a mask for a vector. */
export class Lanes {
  readonly type: Type;
  readonly shape: Shape;
  /** The same lanes as integers. */
  readonly integers: Shape;
  readonly format: Format;
  /** The width of the significand. */
  readonly precision: number;
  readonly smallestNormal: number;
  /** Below this, the error of a product may itself underflow. */
  readonly safeProduct: number;
  private readonly logic: Shape;

  constructor(
    private readonly code: Code,
    readonly bits: number,
    readonly isVector: boolean,
  ) {
    this.type = this.isVector ? fullOf(float(bits)) : float(bits);
    this.shape = shapeOf(this.type);
    this.integers = shapeOf(asInt(this.type));
    this.format = formatOf(bits);
    this.logic = this.isVector ? this.shape : wasm;
    [this.precision, this.smallestNormal, this.safeProduct] =
      bits === 32 ? [24, 2 ** -126, 2 ** -100] : [53, 2 ** -1022, 2 ** -960];
  }

  let(value: Expr): Expr {
    return this.code.let(this.shape.type, value);
  }

  condition(value: Expr): Expr {
    return this.code.let(this.logic.type, value);
  }

  bitsOf(value: number): bigint {
    return this.bits === 32
      ? BigInt(new Uint32Array(Float32Array.of(value).buffer)[0])
      : new BigUint64Array(Float64Array.of(value).buffer)[0];
  }

  constant(value: number): Expr {
    return this.pattern(this.bitsOf(value));
  }

  /** A constant from the bits of a lane. */
  pattern(bits: bigint | number): Expr {
    return constantOf(this.type, replicate(BigInt.asUintN(this.bits, BigInt(bits)), this.bits, this.type.lanes));
  }

  select(condition: Expr, a: Expr, b: Expr): Expr {
    return this.let(this.isVector ? wasm`${a} ${b} ${condition} v128.bitselect` : wasm`${a} ${b} ${condition} select`);
  }

  /** The sign bits of a vector. */
  sign(value: Expr): Expr {
    return this.shape`${value} ${this.constant(-0)} .and`;
  }

  /** By the sign bits of a vector, so that a zero has a side too. */
  isNegative(value: Expr): Expr {
    return this.integers`${value} ${this.constant(0)} .lt_s`;
  }

  /** A vector with zeros of the same sign where a condition holds. */
  zeroed(condition: Expr, value: Expr): Expr {
    return this.let(this.integers`${value} ${condition} 1 .shr_u .andnot`);
  }

  /** A vector with its denormals flushed to zero. */
  flushed(value: Expr, smallestNormal: number = this.smallestNormal): Expr {
    return this.zeroed(this.isBelow(value, smallestNormal), value);
  }

  isNaN(value: Expr): Expr {
    return this.shape`${value} ${value} .ne`;
  }

  isFinite(value: Expr): Expr {
    return this.isBelow(value, Number.POSITIVE_INFINITY);
  }

  /** Doubling the bits drops the sign, and taking one away then makes a zero the largest. */
  isDenormal(value: Expr, smallestNormal: number = this.smallestNormal): Expr {
    const limit = 2n * this.bitsOf(smallestNormal) - 1n;
    if (this.isVector) {
      const { signBit } = this.format;
      return this
        .integers`${this.pattern(signBit + limit)} ${value} ${value} .add ${this.pattern(signBit - 1n)} .add .gt_s`;
    }
    const [one, below] = [1n, limit].map((bits) => constantOf(asInt(this.type), bits));
    return this.integers`${asBits(this.type, value)} ${one} .shl ${one} .sub ${below} .lt_u`;
  }

  isZero(value: Expr): Expr {
    return this.shape`${value} ${this.constant(0)} .eq`;
  }

  isNonZero(value: Expr): Expr {
    return this.shape`${value} ${this.constant(0)} .ne`;
  }

  isBelow(value: Expr, magnitude: number): Expr {
    return this.shape`${value} .abs ${this.constant(magnitude)} .lt`;
  }

  isInfinite(value: Expr): Expr {
    return this.shape`${value} .abs ${this.constant(Number.POSITIVE_INFINITY)} .eq`;
  }

  and(...conditions: Expr[]): Expr {
    return conditions.reduce((a, b) => this.logic`${a} ${b} .and`);
  }

  or(...conditions: Expr[]): Expr {
    return conditions.reduce((a, b) => this.logic`${a} ${b} .or`);
  }

  not(condition: Expr): Expr {
    return this.isVector ? wasm`${condition} v128.not` : wasm`${condition} .eqz`;
  }

  andNot(condition: Expr, exception: Expr): Expr {
    return this.isVector ? wasm`${condition} ${exception} v128.andnot` : this.and(condition, this.not(exception));
  }

  /** An i32 that says whether a condition holds in any lane. */
  any(condition: Expr): Expr {
    return this.isVector ? wasm`${condition} v128.any_true` : condition;
  }

  /** Like `any`, but only to branch on, and only for lanes that are all ones or all zeros. On x86 it is half as long. */
  anyInMask(condition: Expr): Expr {
    return this.isVector ? wasm`${condition} i8x16.bitmask` : condition;
  }

  /**
   * Whether a magnitude is a NaN, or is outside `[low, high)`. It is one integer comparison: doubling the bits drops
   * the sign, and subtracting `low` makes what is below it wrap. Of a scalar double, only the upper words count.
   */
  isOutside(value: Expr, low: number, high: number): Expr {
    const [from, to] = [2n * this.bitsOf(low), 2n * this.bitsOf(high)];
    if (!this.isVector) {
      const word =
        this.bits === 32 ? wasm`${value} .reinterpret_f32` : wasm`${value} i64.reinterpret_f64 32n i64.shr_u .wrap_i64`;
      const top = (bits: bigint): number => Number(bits >> BigInt(this.bits - 32)) | 0;
      return wasm`${word} 1 .shl ${top(from)} .sub ${top(to - from)} .ge_u`;
    }
    // Vectors compare only as signed, which adding the sign bit to both sides makes up for.
    const { signBit } = this.format;
    const [shift, limit] = [this.pattern(signBit - from), this.pattern(signBit + to - from - 1n)];
    return this.integers`${value} ${value} .add ${shift} .add ${limit} .gt_s`;
  }

  /** Knuth's TwoSum: what `sum`, the rounded `a + b`, lacks. */
  sumError(a: Expr, b: Expr, sum: Expr): Expr {
    const ofB = this.let(this.shape`${sum} ${a} .sub`);
    return this.let(this.shape`${a} ${sum} ${ofB} .sub .sub ${b} ${ofB} .sub .add`);
  }

  compare(relation: Relation, a: Expr, b: Expr): Expr {
    return [a, b, this.shape.find(relation) as Expr];
  }

  /**
   * How `sum` stands to the exact `a + b`. Taking away the larger term is exact, so one of the two tests tells, and the
   * other cannot disagree, since rounding keeps order.
   */
  compareSum(a: Expr, b: Expr, sum: Expr): Comparison {
    const [lessA, lessB] = [a, b].map((term) => this.let(this.shape`${sum} ${term} .sub`));
    return (relation) => this.or(this.compare(relation, lessA, b), this.compare(relation, lessB, a));
  }

  /** Veltkamp's split: `value` rounded to `bits` significant bits. Overflow gives a NaN. */
  leadingBits(value: Expr, bits: number): Expr {
    const scaled = this.let(this.shape`${value} ${this.constant(2 ** (this.precision - bits) + 1)} .mul`);
    return this.let(this.shape`${scaled} ${scaled} ${value} .sub .sub`);
  }

  /** Dekker's product: by how much `product`, the rounded `a * b`, is too large. It is never a negative zero. */
  productExcess(a: Expr, b: Expr, product: Expr): Expr {
    const [[aHigh, aLow], [bHigh, bLow]] = [a, b].map((factor) => {
      const high = this.leadingBits(factor, this.precision >> 1);
      return [high, this.let(this.shape`${factor} ${high} .sub`)];
    });
    return this.let(
      this
        .shape`${product} ${aHigh} ${bHigh} .mul .sub ${aHigh} ${bLow} .mul .sub ${aLow} ${bHigh} .mul .sub ${aLow} ${bLow} .mul .sub`,
    );
  }

  /** Applies a vector instruction, to a scalar too. */
  asVector(operands: readonly Expr[], compute: (shape: Shape, ...vectors: Expr[]) => Expr): Expr {
    if (this.isVector) return compute(this.shape, ...operands);
    const full = shapeOf(fullOf(this.type));
    const vectors = operands.map((operand) => this.code.let("v128", full`${operand} .splat`));
    return full`${compute(full, ...vectors)} .extract_lane 0`;
  }
}
