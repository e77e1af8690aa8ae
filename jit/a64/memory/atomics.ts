/** Exclusives and the LSE atomics. One core runs at a time, so a load and a store in one instruction are atomic. */

import type { Node } from "../../ir/graph.js";
import { MONITOR_ADDRESS, MONITOR_VALUE } from "../../ir/slots.js";
import { BOOL, I32, I64, int, laneOf, type Type } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { aligned } from "./registers.js";

/** One register, or two as the lanes of one value, which is also one access. */
function readAll(ir: Lifter, type: Type, registers: number[]): Node {
  return ir.concat(registers.map((n) => ir.x(n, laneOf(type))));
}

function writeAll(ir: Lifter, registers: number[], value: Node): void {
  registers.forEach((n, lane) => {
    ir.setX(n, ir.extract(value, lane));
  });
}

function allEqual(ir: Lifter, a: Node, b: Node): Node {
  const same = ir.eq(ir.extract(a, 0), ir.extract(b, 0));
  return a.type.lanes === 1 ? same : ir.and(same, ir.eq(ir.extract(a, 1), ir.extract(b, 1)));
}

function monitorKey(ir: Lifter, address: Node): Node {
  return ir.xor(address, 1n << 63n);
}

function loadExclusive(ir: Lifter, type: Type, Rn: number, registers: number[]): void {
  const address = aligned(ir, ir.base(Rn), type.bytes, false);
  const value = ir.load(type, address);
  ir.set(MONITOR_ADDRESS, monitorKey(ir, address));
  ir.set(MONITOR_VALUE, value);
  writeAll(ir, registers, value);
}

/**
 * Succeeds if the monitor is on this address, and memory still holds what the load-exclusive saw. A device is not
 * asked that, since it would see a read that the guest never made.
 */
function storeExclusive(ir: Lifter, type: Type, Rn: number, registers: number[], Rs: number): void {
  const address = aligned(ir, ir.base(Rn), type.bytes, true);
  const monitored = ir.eq(ir.get(MONITOR_ADDRESS), monitorKey(ir, address));
  const isMemory = ir.node("readable", BOOL, [address], type.bytes);
  const current = ir.load(type, address, ir.and(monitored, isMemory));
  const unchanged = allEqual(ir, current, ir.cast(type, ir.get(MONITOR_VALUE)));
  const succeeds = ir.and(monitored, ir.or(unchanged, ir.not(isMemory)));
  ir.store(address, ir.cast(int(type.bytes * 8), readAll(ir, type, registers)), succeeds);
  ir.set(MONITOR_ADDRESS, ir.constant(I64, 0));
  ir.setX(Rs, ir.resize(I32, ir.not(succeeds)));
}

/** The address of a read-modify-write. Such an access needs write permission even if it changes nothing. */
function atomicAddress(ir: Lifter, type: Type, Rn: number): Node {
  ir.require("lse");
  return aligned(ir, ir.base(Rn), type.bytes, true);
}

function compareAndSwap(ir: Lifter, type: Type, Rn: number, compared: number[], stored: number[]): void {
  const address = atomicAddress(ir, type, Rn);
  const old = ir.load(type, address);
  ir.store(address, ir.select(allEqual(ir, old, readAll(ir, type, compared)), readAll(ir, type, stored), old));
  writeAll(ir, compared, old);
}

function readModifyWrite(name: string, opcode: Bits, update: (ir: Lifter, old: Node, value: Node) => Node): Encoding {
  return instruction(name, `size:2 111000 A R 1 Rs:5 ${opcode} 00 Rn:5 Rt:5`, (ir, { size, Rs, Rn, Rt }) => {
    const type = int(8 << size);
    const address = atomicAddress(ir, type, Rn);
    const old = ir.load(type, address);
    ir.store(address, update(ir, old, ir.x(Rs, type)));
    ir.setX(Rt, old);
  });
}

export const ATOMICS: Encoding[] = [
  instruction("LDXR/LDAXR", "size:2 001000010 11111 o0 11111 Rn:5 Rt:5", (ir, { size, Rn, Rt }) => {
    loadExclusive(ir, int(8 << size), Rn, [Rt]);
  }),
  instruction("LDXP/LDAXP", "1 sz 001000011 unused:5 o0 Rt2:5 Rn:5 Rt:5", (ir, { sz, Rt2, Rn, Rt }) => {
    loadExclusive(ir, int(32 << sz, 2), Rn, [Rt, Rt2]);
  }),
  instruction("STXR/STLXR", "size:2 001000000 Rs:5 o0 unused:5 Rn:5 Rt:5", (ir, { size, Rs, Rn, Rt }) => {
    storeExclusive(ir, int(8 << size), Rn, [Rt], Rs);
  }),
  instruction("STXP/STLXP", "1 sz 001000001 Rs:5 o0 Rt2:5 Rn:5 Rt:5", (ir, { sz, Rs, Rt2, Rn, Rt }) => {
    storeExclusive(ir, int(32 << sz, 2), Rn, [Rt, Rt2], Rs);
  }),

  instruction("CAS", "size:2 0010001 L 1 Rs:5 o0 11111 Rn:5 Rt:5", (ir, { size, Rs, Rn, Rt }) => {
    compareAndSwap(ir, int(8 << size), Rn, [Rs], [Rt]);
  }),
  instruction("CASP", "0 sz 0010000 L 1 Rs:5 o0 11111 Rn:5 Rt:5", (ir, { sz, Rs, Rn, Rt }) => {
    undefinedIf((Rs | Rt) & 1);
    compareAndSwap(ir, int(32 << sz, 2), Rn, [Rs, Rs + 1], [Rt, Rt + 1]);
  }),

  readModifyWrite("LDADD", "0000", (ir, old, value) => ir.add(old, value)),
  readModifyWrite("LDCLR", "0001", (ir, old, value) => ir.and(old, ir.not(value))),
  readModifyWrite("LDEOR", "0010", (ir, old, value) => ir.xor(old, value)),
  readModifyWrite("LDSET", "0011", (ir, old, value) => ir.or(old, value)),
  readModifyWrite("LDSMAX", "0100", (ir, old, value) => ir.op("smax", old, value)),
  readModifyWrite("LDSMIN", "0101", (ir, old, value) => ir.op("smin", old, value)),
  readModifyWrite("LDUMAX", "0110", (ir, old, value) => ir.op("umax", old, value)),
  readModifyWrite("LDUMIN", "0111", (ir, old, value) => ir.op("umin", old, value)),
  readModifyWrite("SWP", "1000", (_ir, _old, value) => value),
];
