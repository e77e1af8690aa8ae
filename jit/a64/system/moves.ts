/** MRS, MSR and SYS in system mode, made from the tables of registers and of maintenance. */

import { Offset, Sys } from "../../../runtime/registers.js";
import { ExceptionClass, syndrome } from "../../../runtime/syndrome.js";
import type { Node } from "../../ir/graph.js";
import { doublewordSlot } from "../../ir/slots.js";
import { I64, VOID } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { MAINTENANCE } from "./maintenance.js";
import { packSelector, selectorOf } from "./names.js";
import { maskOf, type SystemRegister, systemRegisters } from "./registers.js";

export const isEl0 = (ir: Lifter): boolean => ir.architecture.system?.level === 0;

export const onlyAtEl1 = (ir: Lifter): void => undefinedIf(isEl0(ir));

function operandsOf(selector: number): number[] {
  return [selector >> 14, (selector >> 11) & 7, (selector >> 7) & 15, (selector >> 3) & 15, selector & 7];
}

/** The syndrome of a trapped MRS, MSR or SYS. */
export function accessSyndrome(selector: number, Rt: number, isRead: number): number {
  const [op0, op1, CRn, CRm, op2] = operandsOf(selector);
  return syndrome(
    ExceptionClass.SystemAccess,
    (op0 << 20) | (op2 << 17) | (op1 << 14) | (CRn << 10) | (Rt << 5) | (CRm << 1) | isRead,
  );
}

/** Has EL0 trap unless any of some bits of a control are set. */
export function requireAtEl0(ir: Lifter, [place, bits]: readonly [number, number], trap: number): void {
  if (isEl0(ir)) ir.node("trapIf", VOID, [ir.eq(ir.and(ir.get(doublewordSlot(place)), bits), 0)], trap);
}

/** An exception that has been held back is taken as soon as it is unmasked. */
export function setDaif(ir: Lifter, value: Node): void {
  ir.node("yieldIf", VOID, [ir.test(ir.get(doublewordSlot(Sys.PENDING)), ir.not(value))]);
  ir.set(doublewordSlot(Sys.DAIF), value);
}

/** The registers that identify the core. EL0's reads of them trap, for the kernel to answer. */
function isIdSpace(selector: number): boolean {
  const [op0, op1, CRn] = operandsOf(selector);
  return op0 === 3 && op1 !== 2 && CRn === 0;
}

const selectorBits = (selector: number): Bits => selector.toString(2).padStart(16, "0") as Bits;

function readRegister(ir: Lifter, name: string, { read, place, value }: SystemRegister): Node {
  if (read !== undefined) return ir.node("readSystem", I64, [], selectorOf(name));
  if (place !== undefined) return ir.get(doublewordSlot(place, name));
  undefinedIf(value === undefined);
  return ir.constant(I64, value?.(ir.architecture.features) ?? 0n);
}

export function writeRegister(ir: Lifter, name: string, value: Node): void {
  const register = systemRegisters().get(name) as SystemRegister;
  const { mask, write, place } = register;
  undefinedIf(mask === undefined);
  const kept = ir.and(value, maskOf(register, ir.architecture.features));
  if (write !== undefined) ir.node("writeSystem", VOID, [kept], selectorOf(name));
  else if (place === Sys.DAIF) setDaif(ir, kept);
  else if (place !== undefined) ir.set(doublewordSlot(place, name), kept);
}

function move(name: string, register: SystemRegister): Encoding {
  const selector = selectorOf(name) as number;
  const { needs, banks = 0, openedBy, place } = register;
  return instruction(`MRS/MSR ${name}`, `1101010100 L ${selectorBits(selector)} Rt:5`, (ir, { L, Rt }) => {
    if (needs !== undefined) ir.require(needs);
    undefinedIf(place === Sys.SP_EL0 && ir.architecture.system?.stack === 0);
    if (isEl0(ir)) {
      // The frequency is the firmware's to set.
      undefinedIf(openedBy === undefined ? !L || !isIdSpace(selector) : !L && place === Sys.CNTFRQ_EL0);
      requireAtEl0(ir, openedBy ?? NEVER, accessSyndrome(selector, Rt, L));
    }
    ir.banks |= banks;
    if (L) ir.setX(Rt, readRegister(ir, name, register));
    else writeRegister(ir, name, ir.x(Rt));
  });
}

/** A control that opens nothing. */
export const NEVER = [Offset.ZERO / 8, 1] as const;

const maintenanceSelector = (operands: readonly number[]): number => packSelector([1, ...operands]) as number;

export function moves(): Encoding[] {
  // What EL0 reads of DCZID_EL0 depends on a control, so it has a lifter of its own.
  const registers = [...systemRegisters()].filter(([name]) => name !== "DCZID_EL0");
  return [
    ...registers.map(([name, register]) => move(name, register)),
    ...MAINTENANCE.map(([name, operands]) => {
      const selector = maintenanceSelector(operands);
      return instruction(name, `1101010100 0 ${selectorBits(selector)} Rt:5`, (ir, { Rt }) => {
        onlyAtEl1(ir);
        ir.node("writeSystem", VOID, [ir.x(Rt)], selector);
      });
    }),
  ];
}

let bySelector: Map<number | undefined, SystemRegister> | undefined;

/** What `readSystem` and `writeSystem` call. */
export function functionsOf(selector: number): Required<Pick<SystemRegister, "read" | "write">> {
  bySelector ??= new Map<number | undefined, SystemRegister>([
    ...Array.from(systemRegisters(), ([name, register]) => [selectorOf(name), register] as const),
    ...MAINTENANCE.map(([, operands, write]) => [maintenanceSelector(operands), { write }] as const),
  ]);
  return bySelector.get(selector) as Required<SystemRegister>;
}
