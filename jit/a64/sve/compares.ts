/** Comparisons, whose results are predicates. */

import type { Node } from "../../ir/graph.js";
import { bool, type Type } from "../../ir/types.js";
import { type Bits, type Encoding, type Fields, signedField } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { isNaNLane } from "./float-functions.js";
import { lanesOf, sized } from "./forms.js";
import { extendedFrom } from "./integer.js";
import { activeLanes, both, governing, testPredicate } from "./predicate-bits.js";
import { spreadWide } from "./shifts.js";

type Holds = (ir: Lifter, n: Node, m: Node) => Node;

const opposite =
  (holds: Holds): Holds =>
  (ir, n, m) =>
    ir.not(holds(ir, n, m));
const mirrored =
  (holds: Holds): Holds =>
  (ir, n, m) =>
    holds(ir, m, n);

/** Two conditions that share an encoding, in which `ne` picks the second. */
interface Pair {
  readonly name: string;
  readonly signed: boolean;
  readonly conditions: readonly [Holds, Holds];
}

function pairsOf(): Record<"equal" | "greater" | "less" | "higher" | "lower", Pair> {
  const relation =
    (op: "eq" | "slt" | "ult"): Holds =>
    (ir, n, m) =>
      ir.compare(op, n, m);
  const [eq, slt, ult] = [relation("eq"), relation("slt"), relation("ult")];
  return {
    equal: { name: "CMPEQ/CMPNE", signed: true, conditions: [eq, opposite(eq)] },
    greater: { name: "CMPGE/CMPGT", signed: true, conditions: [opposite(slt), mirrored(slt)] },
    less: { name: "CMPLT/CMPLE", signed: true, conditions: [slt, opposite(mirrored(slt))] },
    higher: { name: "CMPHS/CMPHI", signed: false, conditions: [opposite(ult), mirrored(ult)] },
    lower: { name: "CMPLO/CMPLS", signed: false, conditions: [ult, opposite(mirrored(ult))] },
  };
}

/** Writes the active lanes of a result to Pd, and sets the flags. */
export function conclude(
  ir: Lifter,
  type: Type,
  { Pg, Pd }: Fields<"Pg" | "Pd">,
  bits: (granule: number) => Node,
): void {
  const mask = governing(ir, Pg, type);
  const result = both(ir, ir.eachGranule(bits), mask);
  ir.setP(Pd, result);
  testPredicate(ir, mask, result);
}

function ofVectors({ name, conditions }: Pair, opcode: Bits): Encoding {
  return sized(name, `00100100 size:2 0 Zm:5 ${opcode} Pg:3 Zn:5 ne Pd:4`, "BHSD", (ir, type, fields) => {
    const { Zm, Zn, ne } = fields;
    conclude(ir, type, fields, (granule) =>
      ir.packBits(conditions[ne](ir, ir.z(Zn, granule, type), ir.z(Zm, granule, type))),
    );
  });
}

/** A doubleword that does not fit a lane is on the same side of every lane as it is of zero. */
function ofWide({ name, signed, conditions }: Pair, opcode: Bits): Encoding {
  return sized(`${name} (wide)`, `00100100 size:2 0 Zm:5 ${opcode} Pg:3 Zn:5 ne Pd:4`, "BHS", (ir, type, fields) => {
    const holds = conditions[fields.ne];
    const everyByte = (doublewords: Node): Node => ir.mul(ir.packBits(doublewords), 0xff);
    conclude(ir, type, fields, (granule) => {
      const m = ir.z(fields.Zm, granule, lanesOf(3));
      const fits = everyByte(ir.eq(extendedFrom(ir, m, type.bits, signed), m));
      const ifFits = ir.packBits(holds(ir, ir.z(fields.Zn, granule, type), spreadWide(ir, type, m)));
      return ir.op("bitselect", fits, ifFits, everyByte(holds(ir, ir.constant(m.type, 0), m)));
    });
  });
}

function ofImmediate({ name, signed, conditions }: Pair, opcode: Bits): Encoding {
  const head = signed ? "00100101 size:2 0 imm:5" : "00100100 size:2 1 imm:7";
  return sized(`${name} (immediate)`, `${head} ${opcode} Pg:3 Zn:5 ne Pd:4`, "BHSD", (ir, type, fields) => {
    const { imm, Zn, ne } = fields;
    const m = ir.constant(type, signed ? signedField(imm, 5) : imm);
    conclude(ir, type, fields, (granule) => ir.packBits(conditions[ne](ir, ir.z(Zn, granule, type), m)));
  });
}

function integerCompares(): Encoding[] {
  const { equal, greater, less, higher, lower } = pairsOf();
  return [
    ofVectors(higher, "000"),
    ofVectors(greater, "100"),
    ofVectors(equal, "101"),
    ofWide(equal, "001"),
    ofWide(greater, "010"),
    ofWide(less, "011"),
    ofWide(higher, "110"),
    ofWide(lower, "111"),
    ofImmediate(greater, "000"),
    ofImmediate(less, "001"),
    ofImmediate(equal, "100"),
    ofImmediate(higher, "0"),
    ofImmediate(lower, "1"),
  ];
}

/** Compares with Zm, or with zero where `middle` names none. These set no flags. */
function ofFloats(name: string, middle: string, last: Bits, holds: Holds): Encoding {
  const pattern: string = `01100101 size:2 0 ${middle} Pg:3 Zn:5 ${last} Pd:4`;
  return sized(name, pattern, "float", (ir, type, { Zm, Pg, Zn, Pd }: Fields<string>) => {
    const result = ir.eachGranule((granule) => {
      const active = activeLanes(ir, Pg, granule, type);
      const [n, m] = [Zn, Zm].map((register) =>
        register === undefined ? ir.constant(type, 0) : ir.select(active, ir.z(register, granule, type), 0),
      );
      return ir.packBits(ir.and(holds(ir, n, m), active));
    });
    ir.setP(Pd, result);
  });
}

function floatCompares(): Encoding[] {
  const relation =
    (op: "feq" | "fge" | "fgt"): Holds =>
    (ir, n, m) =>
      ir.fpTo(op, bool(n.type.lanes), [n, m]);
  const [feq, fge, fgt] = [relation("feq"), relation("fge"), relation("fgt")];
  const absolute =
    (holds: Holds): Holds =>
    (ir, n, m) =>
      holds(ir, ir.fp("fabs", n), ir.fp("fabs", m));
  const unordered: Holds = (ir, n, m) => {
    feq(ir, n, m); // It raises what a test for equality raises.
    return ir.or(isNaNLane(ir, n), isNaNLane(ir, m));
  };
  return [
    ofFloats("FCMGE", "Zm:5 010", "0", fge),
    ofFloats("FCMGT", "Zm:5 010", "1", fgt),
    ofFloats("FCMEQ", "Zm:5 011", "0", feq),
    ofFloats("FCMNE", "Zm:5 011", "1", opposite(feq)),
    ofFloats("FCMUO", "Zm:5 110", "0", unordered),
    ofFloats("FACGE", "Zm:5 110", "1", absolute(fge)),
    ofFloats("FACGT", "Zm:5 111", "1", absolute(fgt)),
    ofFloats("FCMGE (zero)", "10000 001", "0", fge),
    ofFloats("FCMGT (zero)", "10000 001", "1", fgt),
    ofFloats("FCMLT (zero)", "10001 001", "0", mirrored(fgt)),
    ofFloats("FCMLE (zero)", "10001 001", "1", mirrored(fge)),
    ofFloats("FCMEQ (zero)", "10010 001", "0", feq),
    ofFloats("FCMNE (zero)", "10011 001", "0", opposite(feq)),
  ];
}

export const compares = (): Encoding[] => [...integerCompares(), ...floatCompares()];
