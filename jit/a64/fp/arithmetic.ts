/** Scalar floating-point arithmetic, comparisons and selects. */

import { Rounding } from "../../../runtime/float/environment.js";
import type { Node } from "../../ir/graph.js";
import type { FloatOp } from "../../ir/ops/index.js";
import { I32 } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { expandImmediate, roundingToBounded, roundingToIntegral, scalarType, type Unary } from "./operands.js";

function unary(name: string, opcode: Bits, compute: Unary): Encoding {
  return instruction(`${name} (scalar)`, `00011110 ftype:2 1 ${opcode} 10000 Rn:5 Rd:5`, (ir, { ftype, Rn, Rd }) => {
    ir.setResult(Rd, compute(ir, ir.v(Rn, scalarType(ir, ftype))), Rd);
  });
}

function bounded(name: string, opcode: Bits, bits: number, rounding?: Rounding): Encoding {
  return unary(name, opcode, (ir, n) => {
    undefinedIf(n.type.bits === 16);
    return roundingToBounded(bits, rounding)(ir, n);
  });
}

function binary(name: string, opcode: Bits, op: FloatOp, negated: boolean = false): Encoding {
  return instruction(`${name} (scalar)`, `00011110 ftype:2 1 Rm:5 ${opcode} 10 Rn:5 Rd:5`, (ir, fields) => {
    const { ftype, Rm, Rn, Rd } = fields;
    const type = scalarType(ir, ftype);
    ir.setResult(Rd, negatedIf(ir, negated, ir.fp(op, ir.v(Rn, type), ir.v(Rm, type))), Rn);
  });
}

function negatedIf(ir: Lifter, condition: boolean, value: Node): Node {
  return condition ? ir.fp("fneg", value) : value;
}

export const FP_ARITHMETIC: Encoding[] = [
  instruction("FMOV (register)", "00011110 ftype:2 1 000000 10000 Rn:5 Rd:5", (ir, { ftype, Rn, Rd }) => {
    ir.setV(Rd, ir.v(Rn, scalarType(ir, ftype)));
  }),
  instruction("FMOV (scalar, immediate)", "00011110 ftype:2 1 imm8:8 10000000 Rd:5", (ir, { ftype, imm8, Rd }) => {
    const type = scalarType(ir, ftype);
    ir.setV(Rd, ir.constant(type, expandImmediate(type.bits, imm8)));
  }),

  unary("FABS", "000001", (ir, n) => ir.fp("fabs", n)),
  unary("FNEG", "000010", (ir, n) => ir.fp("fneg", n)),
  unary("FSQRT", "000011", (ir, n) => ir.fp("fsqrt", n)),
  unary("FRINTN", "001000", roundingToIntegral(Rounding.TiesEven)),
  unary("FRINTP", "001001", roundingToIntegral(Rounding.Up)),
  unary("FRINTM", "001010", roundingToIntegral(Rounding.Down)),
  unary("FRINTZ", "001011", roundingToIntegral(Rounding.Zero)),
  unary("FRINTA", "001100", roundingToIntegral(Rounding.TiesAway)),
  unary("FRINTX", "001110", roundingToIntegral(undefined, true)),
  unary("FRINTI", "001111", roundingToIntegral(undefined)),
  bounded("FRINT32Z", "010000", 32, Rounding.Zero),
  bounded("FRINT32X", "010001", 32),
  bounded("FRINT64Z", "010010", 64, Rounding.Zero),
  bounded("FRINT64X", "010011", 64),

  binary("FMUL", "0000", "fmul"),
  binary("FDIV", "0001", "fdiv"),
  binary("FADD", "0010", "fadd"),
  binary("FSUB", "0011", "fsub"),
  binary("FMAX", "0100", "fmax"),
  binary("FMIN", "0101", "fmin"),
  binary("FMAXNM", "0110", "fmaxnm"),
  binary("FMINNM", "0111", "fminnm"),
  binary("FNMUL", "1000", "fmul", true),

  instruction("FMADD/FMSUB/FNMADD/FNMSUB", "00011111 ftype:2 o1 Rm:5 o0 Ra:5 Rn:5 Rd:5", (ir, fields) => {
    const { ftype, o1, Rm, o0, Ra, Rn, Rd } = fields;
    const [a, n, m] = [Ra, Rn, Rm].map((register) => ir.v(register, scalarType(ir, ftype)));
    ir.setResult(Rd, ir.fp("fma", negatedIf(ir, o1 === 1, a), negatedIf(ir, o0 !== o1, n), m), Ra);
  }),

  instruction("FCMP/FCMPE", "00011110 ftype:2 1 Rm:5 001000 Rn:5 E zero 000", (ir, { ftype, Rm, Rn, E, zero }) => {
    const type = scalarType(ir, ftype);
    ir.setFlags(ir.fpTo("fcompare", I32, [ir.v(Rn, type), zero ? ir.constant(type, 0) : ir.v(Rm, type)], E));
  }),

  instruction("FCCMP/FCCMPE", "00011110 ftype:2 1 Rm:5 cond:4 01 Rn:5 E nzcv:4", (ir, fields) => {
    const { ftype, Rm, cond, Rn, E, nzcv } = fields;
    const holds = ir.condition(cond);
    // Where the condition fails it compares two zeros, which raises nothing.
    const operands = [Rn, Rm].map((register) => ir.select(holds, ir.v(register, scalarType(ir, ftype)), 0));
    ir.setFlags(ir.select(holds, ir.fpTo("fcompare", I32, operands, E), nzcv));
  }),

  instruction("FCSEL", "00011110 ftype:2 1 Rm:5 cond:4 11 Rn:5 Rd:5", (ir, { ftype, Rm, cond, Rn, Rd }) => {
    const type = scalarType(ir, ftype);
    ir.setV(Rd, ir.select(ir.condition(cond), ir.v(Rn, type), ir.v(Rm, type)));
  }),
];
