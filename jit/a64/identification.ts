import { COUNTER_FREQUENCY } from "../../runtime/core.js";
import type { Feature, Features } from "./features.js";

/** The size of the block that DC ZVA zeroes. */
export const ZVA_BYTES = 64;

/** A four-bit field: its position, and the features that each raise it by one. */
type Field = readonly [shift: number, ...levels: Feature[]];

interface ConstantRegister {
  /** `op1:CRn:CRm:op2`, with `op0` being 3. */
  readonly encoding: string;
  readonly base: bigint;
  /** The feature without which the whole register is zero. */
  readonly needs?: Feature;
  readonly fields?: readonly Field[];
}

/** The read-only registers. */
export const CONSTANT_REGISTERS: Readonly<Record<string, ConstantRegister>> = {
  // Implementer 0 is the one that Arm reserves for software.
  MIDR_EL1: { encoding: "0:0:0:0", base: 0x000f0000n },
  MPIDR_EL1: { encoding: "0:0:0:5", base: 0x80000000n },
  REVIDR_EL1: { encoding: "0:0:0:6", base: 0n },
  ID_AA64PFR0_EL1: {
    encoding: "0:0:4:0",
    base: 0x11n,
    fields: [
      [16, "fp16"],
      [20, "fp16"],
      [32, "sve"],
      [48, "dit"],
    ],
  },
  ID_AA64PFR1_EL1: { encoding: "0:0:4:1", base: 0n, fields: [[24, "sme"]] },
  ID_AA64ZFR0_EL1: {
    encoding: "0:0:4:4",
    base: 0n,
    needs: "sve",
    fields: [
      [0, "sve2"],
      [4, "sve_aes", "sve_pmull128"],
      [16, "sve_bitperm"],
      [20, "bf16"],
      [32, "sve_sha3"],
      [40, "sve_sm4"],
      [44, "i8mm"],
      [52, "f32mm"],
      [56, "f64mm"],
    ],
  },
  // The products of bytes, halves, BFloat16s and singles come with SME itself. An integer product has all four bits set.
  ID_AA64SMFR0_EL1: {
    encoding: "0:0:4:5",
    base: 0xfd_0000_0000n,
    needs: "sme",
    fields: [[48, "sme_f64f64"], ...[52, 53, 54, 55].map((shift): Field => [shift, "sme_i16i64"]), [63, "sme_fa64"]],
  },
  ID_AA64DFR0_EL1: { encoding: "0:0:5:0", base: 6n },
  ID_AA64ISAR0_EL1: {
    encoding: "0:0:6:0",
    base: 0n,
    fields: [
      [4, "aes", "pmull"],
      [8, "sha1"],
      [12, "sha256", "sha512"],
      [16, "crc32"],
      [20, "lse", "lse"],
      [28, "rdm"],
      [32, "sha3"],
      [36, "sm3"],
      [40, "sm4"],
      [44, "dotprod"],
      [48, "fhm"],
      [52, "flagm", "flagm2"],
    ],
  },
  ID_AA64ISAR1_EL1: {
    encoding: "0:0:6:1",
    base: 0n,
    fields: [
      [0, "dpb"],
      [8, "pauth", "pauth", "pauth"],
      [12, "jscvt"],
      [16, "fcma"],
      [20, "lrcpc", "lrcpc2"],
      [28, "pauth"],
      [32, "frintts"],
      [44, "bf16"],
      [52, "i8mm"],
    ],
  },
  ID_AA64ISAR2_EL1: {
    encoding: "0:0:6:2",
    base: 0n,
    fields: [
      [4, "rpres"],
      [24, "pauth"],
    ],
  },
  // Linux hides the physical address range from EL0, and shows the 4 KiB and 64 KiB granules as absent.
  ID_AA64MMFR0_EL1: { encoding: "0:0:7:0", base: 0xff000000n },
  ID_AA64MMFR1_EL1: {
    encoding: "0:0:7:1",
    base: 0n,
    fields: [
      [16, "lor"],
      [44, "afp"],
    ],
  },
  ID_AA64MMFR2_EL1: { encoding: "0:0:7:2", base: 0n, fields: [[32, "lse2"]] },
  // 64-byte lines, and caches that need no maintenance to stay coherent.
  CTR_EL0: { encoding: "3:0:0:1", base: 0xb444c004n },
  DCZID_EL0: { encoding: "3:0:0:7", base: BigInt(Math.log2(ZVA_BYTES / 4)) },
  CNTFRQ_EL0: { encoding: "3:14:0:0", base: BigInt(COUNTER_FREQUENCY) },
};

export function constantRegisterValue({ base, needs, fields = [] }: ConstantRegister, features: Features): bigint {
  if (needs !== undefined && !features[needs]) return 0n;
  return fields.reduce(
    (value, [shift, ...levels]) => value | (BigInt(levels.filter((name) => features[name]).length) << BigInt(shift)),
    base,
  );
}
