/** What steers a loop: counts of lanes, multiples of the vector length, WHILE and CTERM. */

import { C, N, V, Z } from "../../../runtime/flags.js";
import type { Node } from "../../ir/graph.js";
import { whileImmediate } from "../../ir/ops/predicate.js";
import { quiet } from "../../ir/ops/saturating.js";
import { I32, I64, laneOf, type Type } from "../../ir/types.js";
import { FlagSet, width } from "../base/operands.js";
import { type Encoding, type Fields, signedField } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { type Compute, lanewise } from "../simd/operations.js";
import { laneCount, sized, sve } from "./forms.js";
import { both, countSet, governing, inverse, laneBits, type Predicate, prefix, uniform } from "./predicate-bits.js";
import { saturatingByUnsigned } from "./saturation.js";

/** Arm's DecodePredCount: how many lanes a pattern takes. */
export function patternCount(ir: Lifter, type: Type, pattern: number): number {
  const lanes = laneCount(ir, type);
  if (pattern === 0) return 2 ** Math.floor(Math.log2(lanes));
  if (pattern >= 29) return lanes - (lanes % [4, 3, 1][pattern - 29]);
  const wanted = pattern <= 8 ? pattern : pattern <= 13 ? 2 ** (pattern - 5) : 0;
  return wanted <= lanes ? wanted : 0;
}

/** Finds, in an instruction's fields, the I32 by which it counts. */
type Amount = (ir: Lifter, type: Type, fields: Fields<string>) => Node;

const byPattern: Amount = (ir, type, { pattern, imm4 }) =>
  ir.constant(I32, patternCount(ir, type, pattern) * (imm4 + 1));
const byPredicate: Amount = (ir, type, { Pm }) => countSet(ir, governing(ir, Pm, type));

/** `D` decrements. Only the saturating forms have a `U`. */
function stepOf({ D, U }: Fields<string>): Compute {
  const direction = D ? "sub" : "add";
  return U === undefined ? lanewise(direction) : saturatingByUnsigned(direction, !U);
}

function stepScalar(name: string, pattern: string, amount: Amount): Encoding {
  return sized(`${name} (scalar)`, pattern, "BHSD", (ir, type, fields: Fields<string>) => {
    const { sf = 1, U, Rd } = fields;
    const old = ir.x(Rd, width(sf));
    const result = stepOf(fields)(ir, old, ir.cast(old.type, amount(ir, type, fields)), old);
    ir.setX(Rd, ir.resize(I64, result, !U));
  });
}

function stepVector(name: string, pattern: string, amount: Amount): Encoding {
  return sized(`${name} (vector)`, pattern, "HSD", (ir, type, fields: Fields<string>) => {
    const by = ir.splat(ir.cast(laneOf(type), amount(ir, type, fields)), type.lanes);
    ir.setZ(fields.Zd, (granule) => {
      const old = ir.z(fields.Zd, granule, type);
      return stepOf(fields)(ir, old, by, old);
    });
  });
}

function whileCount(ir: Lifter, type: Type, operands: Node[], signed: boolean, inclusive: boolean): Node {
  return ir.node("whileCount", I32, operands, whileImmediate({ lanes: laneCount(ir, type), signed, inclusive }));
}

/** The bits of the first `count` lanes. */
const firstLanes = (ir: Lifter, type: Type, count: Node): Predicate =>
  prefix(ir, ir.shl(count, Math.log2(type.laneBytes)));

/** @param ifSome the flags where `count` is neither none of the lanes nor all of them */
function activate(ir: Lifter, type: Type, Pd: number, count: Node, bits: Predicate, ifSome: number): void {
  ir.setP(Pd, both(ir, bits, uniform(ir, laneBits(type))));
  const ifAny = ir.select(ir.eq(count, laneCount(ir, type)), ir.constant(I32, N), ifSome);
  ir.setFlags(ir.select(ir.eq(count, 0), ir.constant(I32, Z | C), ifAny));
}

function activateFirst(ir: Lifter, type: Type, Pd: number, count: Node): void {
  activate(ir, type, Pd, count, firstLanes(ir, type, count), N | C);
}

function activateLast(ir: Lifter, type: Type, Pd: number, count: Node): void {
  const inactive = ir.sub(ir.constant(I32, laneCount(ir, type)), count);
  activate(ir, type, Pd, count, inverse(ir, firstLanes(ir, type, inactive)), 0);
}

export const counts = (): Encoding[] => [
  sized("CNTB/CNTH/CNTW/CNTD", "00000100 size:2 10 imm4:4 111000 pattern:5 Rd:5", "BHSD", (ir, type, fields) => {
    ir.setX(fields.Rd, byPattern(ir, type, fields));
  }),
  stepScalar("INC/DEC", "00000100 size:2 11 imm4:4 11100 D pattern:5 Rd:5", byPattern),
  stepVector("INC/DEC", "00000100 size:2 11 imm4:4 11000 D pattern:5 Zd:5", byPattern),
  stepScalar("SQINC/UQINC/SQDEC/UQDEC", "00000100 size:2 1 sf imm4:4 1111 D U pattern:5 Rd:5", byPattern),
  stepVector("SQINC/UQINC/SQDEC/UQDEC", "00000100 size:2 10 imm4:4 1100 D U pattern:5 Zd:5", byPattern),

  sized("CNTP", "00100101 size:2 100000 10 Pg:4 0 Pn:4 Rd:5", "BHSD", (ir, type, { Pg, Pn, Rd }) => {
    ir.setX(Rd, countSet(ir, both(ir, governing(ir, Pg, type), ir.p(Pn))));
  }),
  stepScalar("INCP/DECP", "00100101 size:2 10110 D 1000100 Pm:4 Rd:5", byPredicate),
  stepVector("INCP/DECP", "00100101 size:2 10110 D 1000000 Pm:4 Zd:5", byPredicate),
  stepScalar("SQINCP/UQINCP/SQDECP/UQDECP", "00100101 size:2 1010 D U 10001 sf 0 Pm:4 Rd:5", byPredicate),
  stepVector("SQINCP/UQINCP/SQDECP/UQDECP", "00100101 size:2 1010 D U 1000000 Pm:4 Zd:5", byPredicate),

  sve("ADDVL/ADDPL", "00000100 0 op 1 Rn:5 01010 imm6:6 Rd:5", (ir, { op, Rn, imm6, Rd }) => {
    ir.setXOrSp(Rd, ir.add(ir.xOrSp(Rn), signedField(imm6, 6) * (op ? 2 : 16) * ir.architecture.granules));
  }),
  sve("RDVL", "00000100 101 11111 01010 imm6:6 Rd:5", (ir, { imm6, Rd }) => {
    ir.setX(Rd, ir.constant(I64, signedField(imm6, 6) * 16 * ir.architecture.granules));
  }),

  // Everything follows from the one count, so that knowing it makes the predicate and the flags constants.
  sized("WHILELT/LE/LO/LS", "00100101 size:2 1 Rm:5 000 sf U 1 Rn:5 eq Pd:4", "BHSD", (ir, type, fields) => {
    const { Rm, sf, U, Rn, eq, Pd } = fields;
    const operands = [ir.x(Rn, width(sf)), ir.x(Rm, width(sf))];
    activateFirst(ir, type, Pd, whileCount(ir, type, operands, !U, eq === 1));
  }),
  // A value that counts down to a limit has an inverse that counts up to the limit's.
  sized("WHILEGE/GT/HS/HI", "00100101 size:2 1 Rm:5 000 sf U 0 Rn:5 ne Pd:4", "BHSD", (ir, type, fields) => {
    const { Rm, sf, U, Rn, ne, Pd } = fields;
    const operands = [Rn, Rm].map((register) => ir.not(ir.x(register, width(sf))));
    activateLast(ir, type, Pd, whileCount(ir, type, operands, !U, ne === 0));
  }).requiring("sve2"),
  // The lanes that two addresses are apart, or all of them if that is none.
  sized("WHILEWR/WHILERW", "00100101 size:2 1 Rm:5 001100 Rn:5 rw Pd:4", "BHSD", (ir, type, fields) => {
    const { size, Rm, Rn, rw, Pd } = fields;
    const distance = ir.lshr(ir.op(rw ? "uabd" : quiet("uqsub"), ir.x(Rm), ir.x(Rn)), size);
    activateFirst(ir, type, Pd, ir.add(ir.cast(I32, ir.op("umin", ir.sub(distance, 1), laneCount(ir, type) - 1)), 1));
  }).requiring("sve2"),

  sve("CTERMEQ/CTERMNE", "00100101 1 sz 1 Rm:5 001000 Rn:5 ne 0000", (ir, { sz, Rm, Rn, ne }) => {
    const terminates = ir[ne ? "ne" : "eq"](ir.x(Rn, width(sz)), ir.x(Rm, width(sz)));
    const otherwise = ir.select(ir.condition(FlagSet.C), ir.constant(I32, 0), V);
    ir.setFlags(ir.or(ir.and(ir.flags(), Z | C), ir.select(terminates, ir.constant(I32, N), otherwise)));
  }),
];
