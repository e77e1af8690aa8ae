/** Hints, barriers, cache maintenance and the system registers of EL0. */

import { AH, FIZ, FPCR_BITS, FPSR_BITS, FZ16, NEP } from "../../../runtime/float/environment.js";
import { Svcr } from "../../../runtime/streaming.js";
import { Pstate } from "../../../runtime/system/controls.js";
import type { Node } from "../../ir/graph.js";
import { DIT, FPCR, MONITOR_ADDRESS, SVCR, TPIDR_EL0, TPIDR2_EL0, TPIDRRO_EL0 } from "../../ir/slots.js";
import { I32, I64, I128, VOID } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Features } from "../features.js";
import { CONSTANT_REGISTERS, constantRegisterValue, ZVA_BYTES } from "../identification.js";
import { Bank, type Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";

export const DIT_BIT: number = Pstate.DIT;

/** The FPCR bits that can be set. The others read as zero. */
export function fpcrMask({ afp, fp16 }: Features): number {
  return FPCR_BITS & ~(afp ? 0 : FIZ | AH | NEP) & ~(fp16 ? 0 : FZ16);
}

/** `op1:CRn:CRm:op2` as a run of bits. */
function selector(encoding: string): Bits {
  const widths = [3, 4, 4, 3];
  return encoding
    .split(":")
    .map((part, index) => Number(part).toString(2).padStart(widths[index], "0"))
    .join("") as Bits;
}

function systemRegister(
  name: string,
  encoding: string,
  read: (ir: Lifter) => Node,
  write?: (ir: Lifter, value: Node) => void,
): Encoding {
  return instruction(`MRS/MSR ${name}`, `1101010100 L 11 ${selector(encoding)} Rt:5`, (ir, { L, Rt }) => {
    undefinedIf(!L && write === undefined);
    if (L) ir.setX(Rt, read(ir));
    else write?.(ir, ir.x(Rt));
  });
}

/** Makes an access to FPCR or FPSR subject to the floating-point access traps. */
function fpState(ir: Lifter): Lifter {
  ir.banks |= Bank.Fp;
  return ir;
}

function requiringDit(ir: Lifter): Lifter {
  ir.require("dit");
  return ir;
}

/** Makes an access to SVCR subject to SME's access traps, which here do not include the floating-point ones. */
function smeState(ir: Lifter): Lifter {
  ir.require("sme");
  ir.banks |= Bank.Sme;
  return ir;
}

function setSvcr(ir: Lifter, which: number, value: Node): void {
  smeState(ir).node("setSvcr", VOID, [ir.constant(I32, which), ir.cast(I32, value)], ir.architecture.streamingGranules);
}

function requiringTpidr2(ir: Lifter): Lifter {
  ir.require("sme");
  return ir;
}

/** Memory is coherent and one core runs at a time, so most of these have nothing to do. */
function noOperation(): void {}

export function zeroBlock(ir: Lifter, Rt: number): void {
  const block = ir.and(ir.x(Rt), -ZVA_BYTES);
  for (let offset = 0; offset < ZVA_BYTES; offset += 16) ir.store(ir.offset(block, offset), ir.constant(I128, 0));
}

const counter = (ir: Lifter): Node => ir.node("counter", I64, []);

export const SYSTEM: Encoding[] = [
  // The hint space includes BTI.
  instruction("HINT", "1101010100000011 0010 hint:7 11111", noOperation),
  instruction("DSB/DMB", "1101010100000011 0011 CRm:4 10 op 11111", noOperation),
  instruction("ISB", "1101010100000011 0011 CRm:4 110 11111", noOperation),
  instruction("CLREX", "1101010100000011 0011 CRm:4 010 11111", (ir) => ir.set(MONITOR_ADDRESS, ir.constant(I64, 0))),

  instruction("IC IVAU", "1101010100001011 0111 0101 001 Rt:5", noOperation),
  instruction("DC CVAC/CVAU", "1101010100001011 0111 101 op 001 Rt:5", noOperation),
  instruction("DC CVAP", "1101010100001011 0111 1100 001 Rt:5", (ir) => ir.require("dpb")),
  instruction("DC CIVAC", "1101010100001011 0111 1110 001 Rt:5", noOperation),
  instruction("DC ZVA", "1101010100001011 0111 0100 001 Rt:5", (ir, { Rt }) => zeroBlock(ir, Rt)),

  instruction("MSR DIT (immediate)", "1101010100000011 0100 CRm:4 010 11111", (ir, { CRm }) => {
    requiringDit(ir).set(DIT, ir.constant(I64, CRm & 1 ? DIT_BIT : 0));
  }),

  instruction("SMSTART/SMSTOP", "1101010100000011 0100 0 which:2 on 011 11111", (ir, { which, on }) => {
    undefinedIf(which === 0);
    setSvcr(ir, which, ir.constant(I32, on * which));
  }),

  systemRegister(
    "SVCR",
    "3:4:2:2",
    (ir) => smeState(ir).get(SVCR),
    (ir, value) => setSvcr(ir, Svcr.BOTH, value),
  ),
  systemRegister(
    "TPIDR2_EL0",
    "3:13:0:5",
    (ir) => requiringTpidr2(ir).get(TPIDR2_EL0),
    (ir, value) => requiringTpidr2(ir).set(TPIDR2_EL0, value),
  ),
  systemRegister(
    "NZCV",
    "3:4:2:0",
    (ir) => ir.shl(ir.flags(), 28),
    (ir, value) => ir.setFlags(ir.lshr(ir.cast(I32, value), 28)),
  ),
  systemRegister(
    "DIT",
    "3:4:2:5",
    (ir) => requiringDit(ir).get(DIT),
    (ir, value) => requiringDit(ir).set(DIT, ir.and(value, DIT_BIT)),
  ),
  systemRegister(
    "FPCR",
    "3:4:4:0",
    (ir) => fpState(ir).get(FPCR),
    (ir, value) => fpState(ir).node("setFpcr", VOID, [ir.and(ir.cast(I32, value), fpcrMask(ir.architecture.features))]),
  ),
  systemRegister(
    "FPSR",
    "3:4:4:1",
    (ir) => fpState(ir).node("getFpsr", I32, []),
    (ir, value) => fpState(ir).node("setFpsr", VOID, [ir.and(ir.cast(I32, value), FPSR_BITS)]),
  ),
  systemRegister(
    "TPIDR_EL0",
    "3:13:0:2",
    (ir) => ir.get(TPIDR_EL0),
    (ir, value) => ir.set(TPIDR_EL0, value),
  ),
  systemRegister("TPIDRRO_EL0", "3:13:0:3", (ir) => ir.get(TPIDRRO_EL0)),
  systemRegister("CNTPCT_EL0", "3:14:0:1", counter),
  systemRegister("CNTVCT_EL0", "3:14:0:2", counter),

  ...Object.entries(CONSTANT_REGISTERS).map(([name, register]) =>
    systemRegister(name, register.encoding, (ir) =>
      ir.constant(I64, constantRegisterValue(register, ir.architecture.features)),
    ),
  ),
  // Linux lets EL0 read the whole ID space, in which a register that names no feature of ours is zero.
  instruction("MRS (other ID registers)", "1101010100111000 0000 0 CRm:3 op2:3 Rt:5", (ir, { CRm, Rt }) => {
    undefinedIf(CRm < 2);
    ir.setX(Rt, ir.constant(I64, 0));
  }),
];
