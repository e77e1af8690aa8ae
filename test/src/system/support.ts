import { Cpu } from "../../../src/index.js";
import { TIERS } from "../../support/machine.js";

export const [VECTORS, CODE, DATA, TABLES, FRAMES, END] = [0x800n, 0x1000n, 0x2000n, 0x10000n, 0x20000n, 0x40000n];
export const [HVC, FROM_EL1, FROM_EL0, IRQ, FIQ] = [0xd4000002, 0x200n, 0x400n, 0x80n, 0x100n];
export const [PAGE, USER, READ_ONLY, NOT_GLOBAL] = [0x403n, 0x40n, 0x80n, 0x800n];
/** The virtual address that the second gigabyte starts at, whose pages `mapPage` sets. */
export const MAPPED = 0x4000_0000n;

export const put = (cpu, address, ...doublewords) => cpu.memory.write(address, BigUint64Array.from(doublewords));

/** At EL1 with the MMU off. HVC follows the code, and is at each vector, with the vector's offset as its immediate. */
export function systemMachine(tier, words = [], options = {}) {
  const cpu = new Cpu({ ...TIERS[tier], system: true, ...options });
  if (options.memory === undefined) cpu.memory.map(0, END, "rwx");
  for (let offset = 0; offset < 0x800; offset += 0x80)
    cpu.memory.write(VECTORS + BigInt(offset), Uint32Array.of(HVC | (offset << 5)));
  cpu.memory.write(CODE, Uint32Array.of(...words, HVC | (0xffff << 5)));
  cpu.setSystemRegister("VBAR_EL1", VECTORS);
  cpu.pc = CODE;
  return cpu;
}

/** The root table of one of a few address spaces, as TTBR0_EL1 takes it. */
export const rootOf = (space) => (TABLES + 0x3000n * BigInt(space)) | (BigInt(space + 1) << 48n);

/** Turns the MMU on. In each space, the first gigabyte is mapped where it is. Attribute 1 is Device memory. */
export function enableMmu(cpu, spaces = 1) {
  for (let space = 0; space < spaces; space++) {
    const root = BigInt.asUintN(48, rootOf(space));
    put(cpu, root, 0x401n, (root + 0x1000n) | 3n);
    put(cpu, root + 0x1000n, (root + 0x2000n) | 3n);
  }
  cpu.setSystemRegister("MAIR_EL1", 0xffn);
  cpu.setSystemRegister("TCR_EL1", 25n | (1n << 23n) | (5n << 32n));
  cpu.setSystemRegister("TTBR0_EL1", rootOf(0));
  cpu.setSystemRegister("SCTLR_EL1", cpu.getSystemRegister("SCTLR_EL1") | 1n);
  return cpu;
}

export function mapPage(cpu, page, descriptor, space = 0) {
  put(cpu, BigInt.asUintN(48, rootOf(space)) + 0x2000n + 8n * BigInt(page), descriptor);
}

/** What the handler would find. */
export function exceptionOf(cpu, stop) {
  const [esr, elr, far] = ["ESR_EL1", "ELR_EL1", "FAR_EL1"].map((name) => cpu.getSystemRegister(name));
  return { vector: BigInt(stop.immediate), esr, elr, far };
}
