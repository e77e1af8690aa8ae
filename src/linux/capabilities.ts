/** AT_HWCAP and AT_HWCAP2, which Linux derives from the ID registers. */

import type { Cpu } from "../index.js";

/** The name in /proc/cpuinfo, the bit (from 64 up in AT_HWCAP2), and the field with the least value that gives it. */
type Capability = readonly [name: string, bit: number, register: string, shift: number, least: number];

const CAPABILITIES: readonly Capability[] = [
  ["fp", 0, "PFR0", 16, 0],
  ["asimd", 1, "PFR0", 20, 0],
  ["aes", 3, "ISAR0", 4, 1],
  ["pmull", 4, "ISAR0", 4, 2],
  ["sha1", 5, "ISAR0", 8, 1],
  ["sha2", 6, "ISAR0", 12, 1],
  ["crc32", 7, "ISAR0", 16, 1],
  ["atomics", 8, "ISAR0", 20, 2],
  ["fphp", 9, "PFR0", 16, 1],
  ["asimdhp", 10, "PFR0", 20, 1],
  ["cpuid", 11, "PFR0", 0, 0],
  ["asimdrdm", 12, "ISAR0", 28, 1],
  ["jscvt", 13, "ISAR1", 12, 1],
  ["fcma", 14, "ISAR1", 16, 1],
  ["lrcpc", 15, "ISAR1", 20, 1],
  ["dcpop", 16, "ISAR1", 0, 1],
  ["sha3", 17, "ISAR0", 32, 1],
  ["sm3", 18, "ISAR0", 36, 1],
  ["sm4", 19, "ISAR0", 40, 1],
  ["asimddp", 20, "ISAR0", 44, 1],
  ["sha512", 21, "ISAR0", 12, 2],
  ["sve", 22, "PFR0", 32, 1],
  ["asimdfhm", 23, "ISAR0", 48, 1],
  ["dit", 24, "PFR0", 48, 1],
  ["uscat", 25, "MMFR2", 32, 1],
  ["ilrcpc", 26, "ISAR1", 20, 2],
  ["flagm", 27, "ISAR0", 52, 1],
  ["paca", 30, "ISAR1", 8, 1],
  ["pacg", 31, "ISAR1", 28, 1],
  ["sve2", 64 + 1, "ZFR0", 0, 1],
  ["sveaes", 64 + 2, "ZFR0", 4, 1],
  ["svepmull", 64 + 3, "ZFR0", 4, 2],
  ["svebitperm", 64 + 4, "ZFR0", 16, 1],
  ["svesha3", 64 + 5, "ZFR0", 32, 1],
  ["svesm4", 64 + 6, "ZFR0", 40, 1],
  ["flagm2", 64 + 7, "ISAR0", 52, 2],
  ["frint", 64 + 8, "ISAR1", 32, 1],
  ["svei8mm", 64 + 9, "ZFR0", 44, 1],
  ["svef32mm", 64 + 10, "ZFR0", 52, 1],
  ["svef64mm", 64 + 11, "ZFR0", 56, 1],
  ["svebf16", 64 + 12, "ZFR0", 20, 1],
  ["i8mm", 64 + 13, "ISAR1", 52, 1],
  ["bf16", 64 + 14, "ISAR1", 44, 1],
  ["afp", 64 + 20, "MMFR1", 44, 1],
  ["rpres", 64 + 21, "ISAR2", 4, 1],
  ["sme", 64 + 23, "PFR1", 24, 1],
  ["smei16i64", 64 + 24, "SMFR0", 52, 15],
  ["smef64f64", 64 + 25, "SMFR0", 48, 1],
  ["smei8i32", 64 + 26, "SMFR0", 36, 15],
  // These three are single bits, which the core has all or none of.
  ["smef16f32", 64 + 27, "SMFR0", 32, 13],
  ["smeb16f32", 64 + 28, "SMFR0", 32, 13],
  ["smef32f32", 64 + 29, "SMFR0", 32, 13],
  ["smefa64", 64 + 30, "SMFR0", 63, 1],
];

export interface Capabilities {
  readonly names: readonly string[];
  readonly hwcap: bigint;
  readonly hwcap2: bigint;
}

export function capabilitiesOf(cpu: Cpu): Capabilities {
  const values: Record<string, bigint> = {};
  const present = CAPABILITIES.filter(([, , register, shift, least]) => {
    values[register] ??= cpu.getSystemRegister(`ID_AA64${register}_EL1`);
    return ((values[register] >> BigInt(shift)) & 15n) >= least;
  });
  const bits = present.reduce((mask, [, bit]) => mask | (1n << BigInt(bit)), 0n);
  return { names: present.map(([name]) => name), hwcap: BigInt.asUintN(64, bits), hwcap2: bits >> 64n };
}
