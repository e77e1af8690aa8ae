/** Computes a lane of a floating-point operation on plain numbers, which a helper tries before the reference function. */

import { times } from "../../../runtime/bits.js";
import {
  AH,
  AHP,
  FPSR_BITS,
  IDC,
  type Rounding,
  roundingMode,
  TRAP_ENABLES,
} from "../../../runtime/float/environment.js";
import { BFLOAT, formatOf } from "../../../runtime/float/format.js";
import { PLAIN_OPERATIONS, type PlainOperation } from "../../../runtime/float/plain/operations.js";
import { Unit } from "../../../runtime/float/plain/unit.js";
import type { Views } from "../../../runtime/registers.js";
import type { Op } from "../../ir/ops/index.js";
import type { Type } from "../../ir/types.js";
import { controlsFor, isSilent, takesRounding } from "./float-controls.js";

/** What a lane gives in place of its flags, if it has been left to the reference function. */
export const DECLINED = -1;

/** Takes the offsets of its result and its operands, and returns the flags that it raises. */
export type PlainLane = (views: Views, fpcr: number, result: number, a: number, b: number, c: number) => number;

const BY_OP: Partial<Record<Op, PlainOperation>> = PLAIN_OPERATIONS;

/** The operands of the lane in hand. */
const values = new Float64Array(3);

/** A doubleword may come out only roughly, which is enough for a power of two. */
function readInteger({ u16, i32, u32 }: Views, offset: number, bits: number): number {
  if (bits === 16) return (u16[offset >> 1] << 16) >> 16;
  return bits === 32 ? i32[offset >> 2] : i32[(offset >> 2) + 1] * 2 ** 32 + u32[offset >> 2];
}

function writeInteger({ u8, u16, i32 }: Views, offset: number, bytes: number, value: number): void {
  if (bytes === 1) u8[offset] = value;
  else if (bytes === 2) u16[offset >> 1] = value;
  else i32[offset >> 2] = value;
  if (bytes === 8) i32[(offset >> 2) + 1] = Math.floor(value / 2 ** 32);
}

/** Undefined for an operation that has no plain version. */
export function plainLaneFor(op: Op, type: Type, operands: readonly Type[], imm: number): PlainLane | undefined {
  const operation = BY_OP[op];
  if (operation === undefined) return undefined;
  const { compute, hasAddend } = operation;
  const hasRounding = takesRounding(op);
  const count = operands.length - (hasRounding ? 2 : 1);
  const unit = new Unit(op === "bfcvt" ? BFLOAT : formatOf(type.bits), imm);
  const givesFloats = type.kind === "float" || op === "bfcvt";
  const formats = operands.map(({ kind, bits }) => (kind === "float" ? formatOf(bits) : undefined));
  const [usual, addendLast] = [times(count, (index) => index), [1, 2, 0]];
  // What follows from FPCR, which at any one place seldom changes.
  let [known, fpcr, reported, order] = [-1, 0, 0, usual];

  return (views, given, result, a, b, c) => {
    if (given !== known) {
      known = given;
      fpcr = controlsFor(op, given);
      reported = isSilent(op, given) || op === "bfdot" ? 0 : FPSR_BITS;
      order = hasAddend && fpcr & AH ? addendLast : usual;
    }
    if (fpcr & (TRAP_ENABLES | AHP)) return DECLINED;
    unit.begin(fpcr, hasRounding ? (views.i32[b >> 2] as Rounding) : roundingMode(fpcr));
    for (let step = 0; step < count; step++) {
      const index = order[step];
      const offset = index === 0 ? a : index === 1 ? b : c;
      const format = formats[index];
      values[index] = format ? unit.read(views, offset, format) : readInteger(views, offset, operands[index].bits);
    }
    const value = compute(unit, values[0], values[1], values[2]);
    if (unit.hasDeclined) return DECLINED;
    if (givesFloats) unit.write(views, result, value);
    else writeInteger(views, result, type.laneBytes, value);
    return (unit.fpsr | (unit.hasDenormal ? IDC : 0)) & reported;
  };
}
