/** Shifts by an immediate, and the fixed-point conversions that are encoded like them. */

import { Rounding } from "../../../runtime/float/environment.js";
import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import type { Bits, Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import {
  type Form,
  floatLanes,
  forms,
  narrowType,
  readNarrow,
  type Sizes,
  widen,
  wideType,
  writeNarrow,
} from "./forms.js";
import { insertLeft, insertRight, shiftRight } from "./operations.js";

/** The immediate read as a left shift, from 0, and as a right shift, from 1. */
interface Operands {
  readonly left: number;
  readonly right: number;
  readonly Rn: number;
  readonly Rd: number;
}

/** The leading one of `immh` gives the lane size, so each size has a pattern of its own. */
const IMMEDIATES = { B: "0001 imm:3", H: "001 imm:4", S: "01 imm:5", D: "1 imm:6" } as const;

function byImmediate(
  name: string,
  U: Bits,
  opcode: Bits,
  sizes: Sizes,
  lift: (ir: Lifter, form: Form, operands: Operands) => void,
): Encoding[] {
  return (["B", "H", "S", "D"] as const).flatMap((letter, size) => {
    const only = [...sizes].filter((character) => character === letter || character === "/").join("");
    const tail = `11110 ${IMMEDIATES[letter]} ${opcode} 1 Rn:5 Rd:5` as const;
    return forms(
      `${name} (immediate, ${letter})`,
      U,
      tail,
      only,
      () => 8 << size,
      (ir, form, { imm, Rn, Rd }) => lift(ir, form, { left: imm, right: form.type.bits - imm, Rn, Rd }),
    );
  });
}

type Shift = (ir: Lifter, n: Node, amounts: Operands, d: Node) => Node;

function same(name: string, U: Bits, opcode: Bits, sizes: Sizes, compute: Shift): Encoding[] {
  return byImmediate(name, U, opcode, sizes, (ir, { type }, operands) => {
    ir.setV(operands.Rd, compute(ir, ir.v(operands.Rn, type), operands, ir.v(operands.Rd, type)));
  });
}

/** The opcode's third bit asks for rounding, and its fourth for accumulation. */
function right(name: string, U: Bits, opcode: Bits): Encoding[] {
  return same(name, U, opcode, "BHSD/D", (ir, n, { right }, d) => {
    const shifted = shiftRight(ir, n, right, U === "0", opcode[2] === "1");
    return opcode[3] === "1" ? ir.add(d, shifted) : shifted;
  });
}

/** The opcode's last bit asks for rounding. */
function narrowing(name: string, U: Bits, opcode: Bits, narrow: Op): Encoding[] {
  return byImmediate(name, U, opcode, narrow === "trunc" ? "BHS" : "BHS/BHS", (ir, form, { right, Rn, Rd }) => {
    const signed = narrow === "sqxtn" || narrow === "sqxtun";
    const shifted = shiftRight(ir, ir.v(Rn, wideType(form)), right, signed, opcode[4] === "1");
    writeNarrow(ir, form, Rd, ir.node(narrow, narrowType(form), [shifted]));
  });
}

function lengthening(name: string, U: Bits): Encoding[] {
  return byImmediate(name, U, "10100", "BHS", (ir, form, { left, Rn, Rd }) => {
    ir.setV(Rd, ir.shl(widen(ir, readNarrow(ir, form, Rn), U === "0"), left));
  });
}

function fromFixed(name: string, U: Bits, op: "scvtf" | "ucvtf"): Encoding[] {
  return byImmediate(name, U, "11100", "HSD/HSD", (ir, { type }, { right, Rn, Rd }) => {
    ir.setResult(Rd, ir.fpTo(op, floatLanes(ir, type.bits, type.lanes), [ir.v(Rn, type)], right), Rd);
  });
}

function toFixed(name: string, U: Bits, op: "fcvts" | "fcvtu"): Encoding[] {
  return byImmediate(name, U, "11111", "HSD/HSD", (ir, { type }, { right, Rn, Rd }) => {
    const source = ir.v(Rn, floatLanes(ir, type.bits, type.lanes));
    ir.setResult(Rd, ir.fpTo(op, type, [source, ir.rounding(Rounding.Zero)], right), Rd);
  });
}

export const SHIFTS: Encoding[] = [
  right("SSHR", "0", "00000"),
  right("USHR", "1", "00000"),
  right("SSRA", "0", "00010"),
  right("USRA", "1", "00010"),
  right("SRSHR", "0", "00100"),
  right("URSHR", "1", "00100"),
  right("SRSRA", "0", "00110"),
  right("URSRA", "1", "00110"),
  same("SRI", "1", "01000", "BHSD/D", (ir, n, { right }, d) => insertRight(ir, n, right, d)),
  same("SHL", "0", "01010", "BHSD/D", (ir, n, { left }) => ir.shl(n, left)),
  same("SLI", "1", "01010", "BHSD/D", (ir, n, { left }, d) => insertLeft(ir, n, left, d)),
  same("SQSHLU", "1", "01100", "BHSD/BHSD", (ir, n, { left }) => ir.op("sqshlu", n, left)),
  same("SQSHL", "0", "01110", "BHSD/BHSD", (ir, n, { left }) => ir.op("sqshl", n, left)),
  same("UQSHL", "1", "01110", "BHSD/BHSD", (ir, n, { left }) => ir.op("uqshl", n, left)),
  narrowing("SHRN", "0", "10000", "trunc"),
  narrowing("RSHRN", "0", "10001", "trunc"),
  narrowing("SQSHRUN", "1", "10000", "sqxtun"),
  narrowing("SQRSHRUN", "1", "10001", "sqxtun"),
  narrowing("SQSHRN", "0", "10010", "sqxtn"),
  narrowing("SQRSHRN", "0", "10011", "sqxtn"),
  narrowing("UQSHRN", "1", "10010", "uqxtn"),
  narrowing("UQRSHRN", "1", "10011", "uqxtn"),
  lengthening("SSHLL", "0"),
  lengthening("USHLL", "1"),
  fromFixed("SCVTF", "0", "scvtf"),
  fromFixed("UCVTF", "1", "ucvtf"),
  toFixed("FCVTZS", "0", "fcvts"),
  toFixed("FCVTZU", "1", "fcvtu"),
].flat();
