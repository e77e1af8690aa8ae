/** The vector, scalar and half-precision forms in which most Advanced SIMD instructions come. */

import { ones } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { float, fullOf, int, type Type, withBits } from "../../ir/types.js";
import { type Bits, type Encoding, type FieldNames, type Fields, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";

/** The lane sizes that exist, as letters of "BHSD": those of the vector form, then after a slash the scalar form's. */
export type Sizes = string;

/** What the form's own fields have said: the lanes, and for a widening or narrowing form which half it means. */
export interface Form {
  readonly type: Type;
  readonly part: number;
  readonly scalar: boolean;
}

export type FormLift<Tail> = (ir: Lifter, form: Form, fields: Fields<FieldNames<Tail>>) => void;

/** The lanes of a 64-bit or 128-bit vector. A single 64-bit lane is not a vector. */
export function arrangement(bits: number, Q: number): Type {
  undefinedIf(bits === 64 && !Q);
  return int(bits, (64 << Q) / bits);
}

/** A floating-point type. Arithmetic on halves needs FEAT_FP16. */
export function floatLanes(ir: Lifter, bits: number, lanes: number = 1): Type {
  if (bits === 16) ir.require("fp16");
  return float(bits, lanes);
}

/**
 * Declares the forms of one instruction. `tail` is its pattern from bit 27 down, and `laneBits` finds the lane width
 * in its fields.
 */
export function forms<Tail extends string>(
  name: string,
  U: Bits,
  tail: Tail,
  sizes: Sizes,
  laneBits: (fields: Fields<string>) => number,
  lift: FormLift<Tail>,
): Encoding[] {
  return sizes.split("/").flatMap((letters, index) => {
    if (letters === "") return [];
    const scalar = index === 1;
    const pattern: string = scalar ? `01 ${U} 1 ${tail}` : `0 Q ${U} 0 ${tail}`;
    return instruction(scalar ? `${name} (scalar)` : name, pattern, (ir, fields) => {
      const own = fields as Fields<FieldNames<Tail>>;
      const bits = laneBits(fields);
      undefinedIf(!letters.includes("BHSD"[Math.log2(bits / 8)]));
      lift(ir, { type: scalar ? int(bits) : arrangement(bits, fields.Q), part: scalar ? 0 : fields.Q, scalar }, own);
    });
  });
}

/** The forms of an instruction whose `size` field gives the lane width. */
export function sized<Tail extends string>(
  name: string,
  U: Bits,
  tail: Tail,
  sizes: Sizes,
  lift: FormLift<Tail>,
): Encoding[] {
  return forms(name, U, tail, sizes, ({ size }) => 8 << size, lift);
}

/** The forms of a floating-point instruction: `tail` has an `sz` field, and `halfTail` is the FEAT_FP16 encoding. */
export function floating<Tail extends string>(
  name: string,
  U: Bits,
  [tail, halfTail]: readonly [Tail, string | undefined],
  hasScalar: boolean,
  lift: FormLift<Tail>,
): Encoding[] {
  const typed: FormLift<Tail> = (ir, form, fields) =>
    lift(ir, { ...form, type: floatLanes(ir, form.type.bits, form.type.lanes) }, fields);
  return [
    ...forms(name, U, tail, hasScalar ? "SD/SD" : "SD", ({ sz }) => 32 << sz, typed),
    ...(halfTail ? forms(`${name} (half)`, U, halfTail as Tail, hasScalar ? "H/H" : "H", () => 16, typed) : []),
  ];
}

/** For a widening or narrowing form, whose `type` gives the narrow lanes: the wide ones. */
export function wideType({ type, scalar }: Form): Type {
  const wide = withBits(type, type.bits * 2);
  return scalar ? wide : fullOf(wide);
}

/** The narrow lanes that pair off with the wide ones: half a register, or a scalar. */
export function narrowType(form: Form): Type {
  return withBits(wideType(form), form.type.bits);
}

/** The half of a register that a widening form reads. */
export function readNarrow(ir: Lifter, form: Form, n: number): Node {
  const type = narrowType(form);
  return form.part ? ir.extract(ir.v(n, fullOf(type)), type.lanes, type.lanes) : ir.v(n, type);
}

/** The first form of a narrowing instruction clears the upper half; the second fills it. */
export function writeNarrow(ir: Lifter, { part }: Pick<Form, "part">, n: number, value: Node): void {
  if (part) ir.setElement(n, value, value.type.lanes);
  else ir.setV(n, value);
}

export function widen(ir: Lifter, value: Node, signed: boolean): Node {
  return ir.resize(withBits(value.type, value.type.bits * 2), value, signed);
}

/** All ones in the lanes where a comparison held. */
export function mask(ir: Lifter, type: Type, holds: Node): Node {
  return ir.resize(int(type.bits, type.lanes), holds, true);
}

/** The even lanes and the odd lanes of the sources laid end to end. */
export function pairs(ir: Lifter, sources: Node[]): [Node, Node] {
  const count = (sources.length * sources[0].type.lanes) / 2;
  return [ir.gather(sources, count, (lane) => 2 * lane), ir.gather(sources, count, (lane) => 2 * lane + 1)];
}

/** Combines neighbours until one lane is left: the tree that Arm's Reduce describes. */
export function reduce(ir: Lifter, value: Node, combine: (a: Node, b: Node) => Node): Node {
  return value.type.lanes === 1 ? value : reduce(ir, combine(...pairs(ir, [value])), combine);
}

/** Combines the lanes of an integer vector, whose order does not matter: each half with the other, until one is left. */
export function reduceInAnyOrder(ir: Lifter, op: Op, value: Node): Node {
  const half = value.type.lanes / 2;
  return half < 1
    ? value
    : reduceInAnyOrder(ir, op, ir.op(op, ir.extract(value, 0, half), ir.extract(value, half, half)));
}

/** The lower or the upper half of each lane, extended over the whole of it. */
export function halfOf(ir: Lifter, value: Node, half: number, signed: boolean): Node {
  const bits = value.type.bits / 2;
  if (signed) return ir.ashr(half ? value : ir.shl(value, bits), bits);
  return half ? ir.lshr(value, bits) : ir.and(value, ones(bits));
}

/** The sum of each two neighbours, in a lane twice as wide. */
export function addPairsLong(ir: Lifter, n: Node, signed: boolean): Node {
  const { bits, lanes } = n.type;
  // Processors shift no doublewords with their signs.
  if (signed && bits === 32) {
    const [even, odd] = pairs(ir, [n]);
    return ir.add(widen(ir, even, signed), widen(ir, odd, signed));
  }
  const wide = ir.cast(int(2 * bits, lanes / 2), n);
  return ir.add(halfOf(ir, wide, 0, signed), halfOf(ir, wide, 1, signed));
}
