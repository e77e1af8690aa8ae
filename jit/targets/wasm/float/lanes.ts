/** Singles or doubles, as one scalar or as a full vector, so that each fast path is written once for both. */

import { replicate } from "../../../../runtime/bits.js";
import { asInt, float, fullOf, type Type } from "../../../ir/types.js";
import { type Code, type Expr, type Shape, wasm } from "../template.js";
import { constantOf, shapeOf } from "../values.js";

/** A condition is an i32 for a scalar, and a mask for a vector. */
export class Lanes {
  readonly type: Type;
  readonly shape: Shape;
  readonly isVector: boolean;
  /** The width of the significand. */
  readonly precision: number;
  readonly smallestNormal: number;
  /** Below this, the error of a product may itself underflow. */
  readonly safeProduct: number;
  private readonly logic: Shape;

  constructor(
    private readonly code: Code,
    readonly bits: number,
    lanes: number,
  ) {
    this.isVector = lanes > 1;
    this.type = this.isVector ? fullOf(float(bits)) : float(bits);
    this.shape = shapeOf(this.type);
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
    return constantOf(this.type, replicate(this.bitsOf(value), this.bits, this.type.lanes));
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

  /** An i32 that says whether a condition holds in any lane. */
  any(condition: Expr): Expr {
    return this.isVector ? wasm`${condition} v128.any_true` : condition;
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
    const sign = 1n << BigInt(this.bits - 1);
    const splat = (bits: bigint): Expr =>
      constantOf(this.type, replicate(BigInt.asUintN(this.bits, bits), this.bits, this.type.lanes));
    return shapeOf(
      asInt(this.type),
    )`${value} ${value} .add ${splat(sign - from)} .add ${splat(sign + to - from - 1n)} .gt_s`;
  }

  /** Knuth's TwoSum: what `sum`, the rounded `a + b`, lacks. */
  sumError(a: Expr, b: Expr, sum: Expr): Expr {
    const ofB = this.let(this.shape`${sum} ${a} .sub`);
    return this.let(this.shape`${a} ${sum} ${ofB} .sub .sub ${b} ${ofB} .sub .add`);
  }

  /** Whether `sum` is not exactly `a + b`. Taking away the larger term is exact, so one of the two tests tells. */
  isInexactSum(a: Expr, b: Expr, sum: Expr): Expr {
    return this.or(this.shape`${sum} ${a} .sub ${b} .ne`, this.shape`${sum} ${b} .sub ${a} .ne`);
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
