/**
 * AES's S-boxes on sixteen bytes at once, with no table in memory. The method is Mike Hamburg's, from "Accelerating AES
 * with Vector Permute Instructions": the inverse in GF(256) is made of inverses in GF(16), each of which is one swizzle.
 *
 * Take t with t * t' = 1, where t' is its conjugate over GF(16), and let a = t^2 + t'^2. Any x is i * t + j * t' with i
 * and j in GF(16). With k = i + j, its norm is N = k^2 + a * i * j, and its inverse is (i * t' + j * t) / N. Then
 *
 *     j + 1 / (1 / i + a / k) = N / (k + a * i)        i + 1 / (1 / j + a / k) = N / (k + a * j)
 *
 * and the inverse is a fixed combination of the reciprocals of those two. It holds with zeros too, since the reciprocal
 * of zero is `NOWHERE`, which no sum with a nibble clears, and whose own reciprocal is zero.
 */

import { times } from "../../../../runtime/bits.js";
import { aesAffine, aesInverse, aesProduct } from "../../../../runtime/polynomial.js";
import { TABLE_NAMES } from "../../../../runtime/tables.js";
import type { Node } from "../../../ir/graph.js";
import type { Context, Lowerings } from "../context.js";
import { affine, BYTES, NOWHERE, nibblesOf, swizzle } from "./swizzle.js";

type ByteMap = (byte: number) => number;

/** A generator of the multiplicative group of AES's field. */
const GENERATOR = 3;

const power = (base: number, exponent: number): number => times(exponent, () => base).reduce(aesProduct, 1);
const quotient = (a: number, b: number): number => aesProduct(a, aesInverse(b));

/** GF(256) over GF(16), whose elements are written as nibbles. */
class Tower {
  /** The element of the subfield that each nibble stands for. Its bits are the coefficients of powers of a generator. */
  private readonly elements = times(16, (nibble) =>
    times(4, (bit) => ((nibble >> bit) & 1) * power(GENERATOR, 17 * bit)).reduce((x, y) => x ^ y),
  );
  private readonly t = power(GENERATOR, 15);
  private readonly conjugate = aesInverse(this.t);
  readonly a = power(this.t ^ this.conjugate, 2);
  /** Each byte, at 16 * i + j. */
  private readonly bytes = times(
    256,
    (at) => aesProduct(this.elements[at >> 4], this.t) ^ aesProduct(this.elements[at & 15], this.conjugate),
  );

  coordinates(byte: number): [i: number, j: number] {
    const at = this.bytes.indexOf(byte);
    return [at >> 4, at & 15];
  }

  /** @param dividend an element of the subfield, as a byte */
  divide(dividend: number, nibble: number): number {
    return nibble === 0 ? NOWHERE : this.elements.indexOf(quotient(dividend, this.elements[nibble]));
  }

  /** What the first or the second of the two quotients adds to the inverse. */
  term(which: 0 | 1, nibble: number): number {
    const { a, t, conjugate } = this;
    const [own, other] = which === 0 ? [conjugate, t] : [t, conjugate];
    return quotient(aesProduct(own, 1 ^ a) ^ other, aesProduct(aesProduct(a, a), this.elements[nibble]));
  }
}

let tower: Tower | undefined;

/** `after(1 / before(byte))` of each byte, where both maps are affine. */
function throughInverse(context: Context, bytes: Node, before: ByteMap, after: ByteMap): Node {
  const { ir } = context;
  tower ??= new Tower();
  const field = tower;
  const nibbles = nibblesOf(context, bytes);
  const [i, j] = [0, 1].map((axis) => affine(context, nibbles, (byte) => field.coordinates(before(byte))[axis]));
  const divide = (dividend: number, by: Node): Node => swizzle(context, by, (nibble) => field.divide(dividend, nibble));
  const shared = divide(field.a, ir.xor(i, j));
  const term = (which: 0 | 1, own: Node, other: Node): Node => {
    const ratio = ir.xor(other, divide(1, ir.xor(divide(1, own), shared)));
    return swizzle(context, ratio, (nibble) => after(field.term(which, nibble)) ^ after(0));
  };
  return ir.xor(ir.xor(term(0, i, j), term(1, j, i)), after(0));
}

const unchanged: ByteMap = (byte) => byte;

export const AES: Lowerings = {
  table: (context, { type, args: [bytes], imm }) => {
    if (type !== BYTES) return undefined;
    if (TABLE_NAMES[imm] === "aesSbox") return throughInverse(context, bytes, unchanged, aesAffine);
    if (TABLE_NAMES[imm] !== "aesInverseSbox") return undefined;
    const images = times(256, aesAffine);
    return throughInverse(context, bytes, (byte) => images.indexOf(byte), unchanged);
  },
};
