/** Integer instructions whose lanes widen or narrow. */

import { I64, withBits } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import { narrowType, readNarrow, type Sizes, sized, widen, wideType, writeNarrow } from "./forms.js";
import {
  accumulating,
  type Compute,
  doublingMultiplyLong,
  lanewise,
  long,
  multiply,
  polynomialProduct,
  upperHalf,
} from "./operations.js";

const tail = (opcode: Bits) => `1110 size:2 1 Rm:5 ${opcode} 00 Rn:5 Rd:5` as const;

function lengthening(name: string, U: Bits, opcode: Bits, sizes: Sizes, compute: Compute): Encoding[] {
  return sized(name, U, tail(opcode), sizes, (ir, form, { Rm, Rn, Rd }) => {
    ir.setV(Rd, compute(ir, readNarrow(ir, form, Rn), readNarrow(ir, form, Rm), ir.v(Rd, wideType(form))));
  });
}

function wide(name: string, U: Bits, opcode: Bits, op: "add" | "sub"): Encoding[] {
  return sized(name, U, tail(opcode), "BHS", (ir, form, { Rm, Rn, Rd }) => {
    ir.setV(Rd, ir[op](ir.v(Rn, wideType(form)), widen(ir, readNarrow(ir, form, Rm), U === "0")));
  });
}

/** The upper half of each sum or difference, rounded if `U` is 1. */
function highNarrow(name: string, U: Bits, opcode: Bits, op: "add" | "sub"): Encoding[] {
  return sized(name, U, tail(opcode), "BHS", (ir, form, { Rm, Rn, Rd }) => {
    const [n, m] = [Rn, Rm].map((register) => ir.v(register, wideType(form)));
    writeNarrow(ir, form, Rd, ir.resize(narrowType(form), upperHalf(op, U === "1")(ir, n, m, n)));
  });
}

function absoluteDifferenceLong(op: "sabd" | "uabd"): Compute {
  return (ir, n, m) => ir.resize(withBits(n.type, n.type.bits * 2), ir.op(op, n, m));
}

export const THREE_DIFFERENT: Encoding[] = [
  lengthening("SADDL", "0", "0000", "BHS", long(true, lanewise("add"))),
  lengthening("UADDL", "1", "0000", "BHS", long(false, lanewise("add"))),
  wide("SADDW", "0", "0001", "add"),
  wide("UADDW", "1", "0001", "add"),
  lengthening("SSUBL", "0", "0010", "BHS", long(true, lanewise("sub"))),
  lengthening("USUBL", "1", "0010", "BHS", long(false, lanewise("sub"))),
  wide("SSUBW", "0", "0011", "sub"),
  wide("USUBW", "1", "0011", "sub"),
  highNarrow("ADDHN", "0", "0100", "add"),
  highNarrow("RADDHN", "1", "0100", "add"),
  lengthening("SABAL", "0", "0101", "BHS", accumulating("add", absoluteDifferenceLong("sabd"))),
  lengthening("UABAL", "1", "0101", "BHS", accumulating("add", absoluteDifferenceLong("uabd"))),
  highNarrow("SUBHN", "0", "0110", "sub"),
  highNarrow("RSUBHN", "1", "0110", "sub"),
  lengthening("SABDL", "0", "0111", "BHS", absoluteDifferenceLong("sabd")),
  lengthening("UABDL", "1", "0111", "BHS", absoluteDifferenceLong("uabd")),
  lengthening("SMLAL", "0", "1000", "BHS", accumulating("add", long(true, multiply))),
  lengthening("UMLAL", "1", "1000", "BHS", accumulating("add", long(false, multiply))),
  lengthening("SQDMLAL", "0", "1001", "HS/HS", accumulating("sqadd", doublingMultiplyLong)),
  lengthening("SMLSL", "0", "1010", "BHS", accumulating("sub", long(true, multiply))),
  lengthening("UMLSL", "1", "1010", "BHS", accumulating("sub", long(false, multiply))),
  lengthening("SQDMLSL", "0", "1011", "HS/HS", accumulating("sqsub", doublingMultiplyLong)),
  lengthening("SMULL", "0", "1100", "BHS", long(true, multiply)),
  lengthening("UMULL", "1", "1100", "BHS", long(false, multiply)),
  lengthening("SQDMULL", "0", "1101", "HS/HS", doublingMultiplyLong),
  lengthening("PMULL", "0", "1110", "B", long(false, lanewise("clmul"))),

  instruction("PMULL (64-bit)", "0 Q 001110 11 1 Rm:5 111000 Rn:5 Rd:5", (ir, { Q, Rm, Rn, Rd }) => {
    ir.require("pmull");
    const [n, m] = [Rn, Rm].map((register) => ir.element(register, I64, Q));
    ir.setV(Rd, polynomialProduct(ir, n, m));
  }),
].flat();
