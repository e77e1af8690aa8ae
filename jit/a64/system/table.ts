/** The words that exist only in system mode, or that mean something else there. They are tried before all others. */

import { UNPRIVILEGED } from "../../../runtime/memory/mappings.js";
import { Sys } from "../../../runtime/registers.js";
import { CONDITION_ALWAYS, ExceptionClass, syndrome } from "../../../runtime/syndrome.js";
import { Pstate, Sctlr } from "../../../runtime/system/controls.js";
import { doublewordSlot, TPIDRRO_EL0 } from "../../ir/slots.js";
import { I8, I64 } from "../../ir/types.js";
import { xorCode } from "../base/authentication.js";
import { zeroBlock } from "../base/system.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import { ZVA_BYTES } from "../identification.js";
import type { Key } from "../keys.js";
import type { Lifter } from "../lifter.js";
import { unscaled } from "../memory/registers.js";
import { undefinedIf } from "../reserved.js";
import { accessSyndrome, isEl0, moves, NEVER, onlyAtEl1, requireAtEl0, setDaif, writeRegister } from "./moves.js";
import { packSelector } from "./names.js";
import { SCTLR } from "./registers.js";

/** Of DCZID_EL0. */
const PROHIBITED = 1 << 4;

const trapOf = (operands: number[], Rt: number, isRead: number = 0): number =>
  accessSyndrome(packSelector(operands) as number, Rt, isRead);

function callAbove(name: "HVC" | "SMC", opcode: Bits): Encoding {
  return instruction(name, `11010100000 imm16:16 000 ${opcode}`, (ir, { imm16 }) => {
    onlyAtEl1(ir);
    ir.flow = { kind: name === "HVC" ? "hvc" : "smc", immediate: imm16 };
  });
}

/** @param key authenticates ELR_EL1, with the SP that is current before the return */
function exceptionReturn(ir: Lifter, key?: Key): void {
  onlyAtEl1(ir);
  const link = ir.node("exceptionReturn", I64, []);
  ir.flow = {
    kind: "indirect",
    target: key === undefined ? link : xorCode(ir, key, link, 31),
    call: false,
    returns: true,
  };
}

function makeTable(): Encoding[] {
  return [
    callAbove("HVC", "10"),
    callAbove("SMC", "11"),
    instruction("ERET", "1101011 0100 11111 000000 11111 00000", (ir) => exceptionReturn(ir)),
    instruction("ERETAA/ERETAB", "1101011 0100 11111 00001 key 11111 11111", (ir, { key }) => {
      ir.require("pauth");
      exceptionReturn(ir, key);
    }),
    instruction("WFI", "1101010100000011 0010 0000011 11111", (ir) => {
      requireAtEl0(ir, [SCTLR, Sctlr.nTWI], syndrome(ExceptionClass.Wait, CONDITION_ALWAYS));
    }),

    instruction("MSR DAIFSet/DAIFClr", "1101010100000 011 0100 CRm:4 11 clear 11111", (ir, { CRm, clear }) => {
      requireAtEl0(ir, [SCTLR, Sctlr.UMA], trapOf([0, 3, 4, CRm, 6 + clear], 31));
      const daif = ir.get(doublewordSlot(Sys.DAIF));
      if (clear) setDaif(ir, ir.and(daif, ~(CRm << 6)));
      else ir.set(doublewordSlot(Sys.DAIF), ir.or(daif, CRm << 6));
    }),
    instruction("MSR SPSel (immediate)", "1101010100000 000 0100 CRm:4 101 11111", (ir, { CRm }) => {
      onlyAtEl1(ir);
      writeRegister(ir, "SPSEL", ir.constant(I64, CRm));
    }),
    instruction("MSR PAN (immediate)", "1101010100000 000 0100 CRm:4 100 11111", (ir, { CRm }) => {
      onlyAtEl1(ir);
      writeRegister(ir, "PAN", ir.constant(I64, CRm & 1 ? Pstate.PAN : 0));
    }),

    instruction("MRS CurrentEL", "1101010100 1 11 000 0100 0010 010 Rt:5", (ir, { Rt }) => {
      onlyAtEl1(ir);
      ir.setX(Rt, ir.constant(I64, Pstate.EL1));
    }),
    instruction("MSR TPIDRRO_EL0", "1101010100 0 11 011 1101 0000 011 Rt:5", (ir, { Rt }) => {
      onlyAtEl1(ir);
      ir.set(TPIDRRO_EL0, ir.x(Rt));
    }),
    instruction("MRS DCZID_EL0", "1101010100 1 11 011 0000 0000 111 Rt:5", (ir, { Rt }) => {
      const size = ir.constant(I64, Math.log2(ZVA_BYTES / 4));
      const isAllowed = ir.test(ir.get(doublewordSlot(SCTLR)), Sctlr.DZE);
      ir.setX(Rt, isEl0(ir) ? ir.select(isAllowed, size, ir.or(size, PROHIBITED)) : size);
    }),
    ...moves(),
    instruction("MRS (other ID registers)", "1101010100 1 11 000 0000 0 CRm:3 op2:3 Rt:5", (ir, { CRm, op2, Rt }) => {
      undefinedIf(CRm === 0);
      requireAtEl0(ir, NEVER, trapOf([3, 0, 0, CRm, op2], Rt, 1));
      ir.setX(Rt, ir.constant(I64, 0));
    }),

    instruction("DC ZVA", "1101010100001 011 0111 0100 001 Rt:5", (ir, { Rt }) => {
      requireAtEl0(ir, [SCTLR, Sctlr.DZE], trapOf([1, 3, 7, 4, 1], Rt));
      // A fault reports the address as it was given, and not that of its block.
      ir.store(ir.x(Rt), ir.constant(I8, 0));
      zeroBlock(ir, Rt);
    }),
    // Caches are coherent, so the rest have nothing to do.
    instruction("IC IVAU/DC CVAC/CVAU/CVAP/CIVAC", "1101010100001 011 0111 CRm:4 001 Rt:5", (ir, { CRm, Rt }) => {
      undefinedIf(![5, 10, 11, 12, 14].includes(CRm));
      if (CRm === 12) ir.require("dpb");
      requireAtEl0(ir, [SCTLR, Sctlr.UCI], trapOf([1, 3, 7, CRm, 1], Rt));
    }),
    instruction("IC IALLU/IALLUIS", "1101010100001 000 0111 0 local 01 000 Rt:5", onlyAtEl1),
    instruction("DC IVAC", "1101010100001 000 0111 0110 001 Rt:5", onlyAtEl1),
    instruction("DC ISW/CSW/CISW", "1101010100001 000 0111 kind:2 10 010 Rt:5", (ir, { kind }) => {
      undefinedIf(isEl0(ir) || kind === 0);
    }),

    instruction("LDTR/STTR", "size:2 111 V 00 opc:2 0 imm9:9 10 Rn:5 Rt:5", (ir, fields) => {
      if (!isEl0(ir)) ir.privilege = UNPRIVILEGED;
      unscaled(ir, { ...fields, mode: 2 });
    }),
  ];
}

let made: readonly Encoding[] | undefined;

export function systemEncodings(): readonly Encoding[] {
  made ??= makeTable();
  return made;
}

/** The first encoding that matches a word, if any does. */
export function decodeInSystem(word: number): Encoding | undefined {
  const table = systemEncodings();
  // All but the last are in the group of branches and system instructions.
  const first = word >>> 26 === 0b110101 ? 0 : table.length - 1;
  for (let index = first; index < table.length; index++)
    if ((word & table[index].mask) === table[index].bits) return table[index];
  return undefined;
}
