/** The few instructions that the fuzzer writes for its own ends. Offsets are in bytes, and distances in words. */

export const NOP: number = 0xd503201f | 0;
export const BRK: number = 0xd4200000 | 0;
export const SVC: number = 0xd4000001 | 0;
export const CLREX: number = 0xd5033f5f | 0;
export const DSB: number = 0xd5033b9f | 0;
export const ISB: number = 0xd5033fdf | 0;
export const SMSTART: number = 0xd503477f | 0;
export const SMSTART_ZA: number = 0xd503457f | 0;
export const SMSTOP: number = 0xd503467f | 0;

const SYSTEM_REGISTERS = { nzcv: 0x34200, fpcr: 0x34400, fpsr: 0x34420, tpidr: 0x3d040, svcr: 0x34240 } as const;
type SystemRegister = keyof typeof SYSTEM_REGISTERS;

export const msr = (name: SystemRegister, t: number): number => 0xd5180000 | SYSTEM_REGISTERS[name] | t;
export const mrs = (t: number, name: SystemRegister): number => 0xd5380000 | SYSTEM_REGISTERS[name] | t;

/** Any value of up to 32 bits. */
export function move(d: number, value: number): number[] {
  return [0xd2800000 | ((value & 0xffff) << 5) | d, 0xf2a00000 | ((value >>> 16) << 5) | d];
}

/** Register 31 is SP. */
export const add = (d: number, n: number, value: number): number => 0x91000000 | (value << 10) | (n << 5) | d;
export const sub = (d: number, n: number, value: number): number => add(d, n, value) | (1 << 30);
export const subs = (d: number, n: number, value: number): number => sub(d, n, value) | (1 << 29);
export const addRegister = (d: number, n: number, m: number): number => 0x8b000000 | (m << 16) | (n << 5) | d;
export const compare = (n: number, m: number): number => 0xeb00001f | (m << 16) | (n << 5);

export const adr = (d: number, distance: number): number => 0x10000000 | ((distance & 0x7ffff) << 5) | d;
export const b = (distance: number): number => 0x14000000 | (distance & 0x3ffffff);
export const bNotEqual = (distance: number): number => 0x54000001 | ((distance & 0x7ffff) << 5);
export const cbnz = (t: number, distance: number): number => 0xb5000000 | ((distance & 0x7ffff) << 5) | t;

/** The offset of a Z or a P register counts in whole registers. */
export function transfer(load: boolean, bank: "x" | "q" | "z" | "p", t: number, n: number, offset: number): number {
  const registers = (n << 5) | t;
  if (bank === "x") return (load ? 0xf9400000 : 0xf9000000) | ((offset / 8) << 10) | registers;
  if (bank === "q") return (load ? 0x3dc00000 : 0x3d800000) | ((offset / 16) << 10) | registers;
  const immediate = ((offset >> 3) << 16) | ((offset & 7) << 10);
  return (load ? 0x85800000 : 0xe5800000) | (bank === "z" ? 0x4000 : 0) | immediate | registers;
}

/** Of X2 and X3, moving the base on by 16. */
export const loadPair = (n: number): number => 0xa8c10c02 | (n << 5);
export const storePair = (n: number): number => 0xa8810c02 | (n << 5);

/** Of the row of ZA that W12 names. */
export const transferRow = (load: boolean, n: number): number => (load ? 0xe1000000 : 0xe1200000) | (n << 5);
export const rdsvl = (d: number): number => 0x04bf5820 | d;

/** With one of the keys IA, IB, DA and DB, and with Xm, SP or zero as the modifier. */
export function sign(key: number, d: number, m?: number): number {
  return 0xdac10000 | (m === undefined ? 0x23e0 : m << 5) | (key << 10) | d;
}

export const stripData = (d: number): number => 0xdac147e0 | d;

export const cleanData = (t: number): number => 0xd50b7b20 | t;
export const invalidateCode = (t: number): number => 0xd50b7520 | t;

/** To and from P0. */
export const WRFFR = 0x25289000;
export const RDFFR = 0x2519f000;

export function ptrue(d: number, size: number, pattern: number): number {
  return 0x2518e000 | (size << 22) | (pattern << 5) | d;
}

export function whileLower(d: number, size: number, n: number, m: number): number {
  return 0x25201c00 | (size << 22) | (m << 16) | (n << 5) | d;
}

export function compareHigher(d: number, size: number, g: number, n: number, m: number): number {
  return 0x24000010 | (size << 22) | (m << 16) | (g << 10) | (n << 5) | d;
}

export function movprfx(d: number, n: number): number {
  return 0x0420bc00 | (n << 5) | d;
}

export function movprfxPredicated(d: number, g: number, merging: number, n: number, size: number): number {
  return 0x04102000 | (size << 22) | (merging << 16) | (g << 10) | (n << 5) | d;
}
