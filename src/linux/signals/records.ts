/** The records that follow the general registers in a signal frame: FP and SIMD, the syndrome, and SVE. */

import type { Cpu } from "../../index.js";
import { fail, pack } from "../abi.js";
import type { UserMemory } from "../memory/user-memory.js";

/** The room that a `struct sigcontext` has for them. */
const RESERVED = 4096;
const [FPSIMD_MAGIC, ESR_MAGIC, SVE_MAGIC, EXTRA_MAGIC] = [0x46508001, 0x45535201, 0x53564501, 0x45585401];
const [FPSIMD_SIZE, ESR_SIZE, SVE_HEADER_SIZE, EXTRA_SIZE, END_SIZE] = [528, 16, 16, 32, 16];
const MAX_FRAME = 2 ** 18;

const bytesOf = (value: bigint, size: number): Buffer =>
  Buffer.from(value.toString(16).padStart(2 * size, "0"), "hex").reverse();
const each = <T>(count: number, make: (n: number) => T): T[] => Array.from({ length: count }, (_, n) => make(n));

/** Z0 to Z31, P0 to P15 and FFR, after the header. */
function sveSize({ vectorLength }: Cpu): number {
  return Math.ceil((SVE_HEADER_SIZE + 32 * (vectorLength / 8) + 17 * (vectorLength / 64)) / 16) * 16;
}

/** Where SVE's record does not fit, an `extra_context` says that it goes on beyond the reserved room. */
function overflows(cpu: Cpu): boolean {
  return FPSIMD_SIZE + ESR_SIZE + sveSize(cpu) + EXTRA_SIZE + END_SIZE > RESERVED;
}

export function recordsSize(cpu: Cpu, hasSve: boolean): number {
  return hasSve && overflows(cpu) ? FPSIMD_SIZE + ESR_SIZE + EXTRA_SIZE + END_SIZE + sveSize(cpu) + END_SIZE : RESERVED;
}

/** @param address where they will be */
export function saveRecords(cpu: Cpu, hasSve: boolean, address: number, syndrome: number | undefined): Buffer {
  const parts = [
    pack([FPSIMD_MAGIC, FPSIMD_SIZE, cpu.fpsr, cpu.fpcr], "4444"),
    ...each(32, (n) => bytesOf(cpu.getV(n), 16)),
  ];
  if (syndrome !== undefined) parts.push(pack([ESR_MAGIC, ESR_SIZE, syndrome], "44"));
  if (hasSve) {
    const length = cpu.vectorLength / 8;
    const extra = address + FPSIMD_SIZE + (syndrome === undefined ? 0 : ESR_SIZE) + EXTRA_SIZE + END_SIZE;
    if (overflows(cpu))
      parts.push(pack([EXTRA_MAGIC, EXTRA_SIZE, extra, sveSize(cpu) + END_SIZE], "4484", EXTRA_SIZE + END_SIZE));
    parts.push(
      pack([SVE_MAGIC, sveSize(cpu), length], "442", SVE_HEADER_SIZE),
      ...each(32, (n) => bytesOf(cpu.getZ(n), length)),
      ...each(17, (n) => bytesOf(n < 16 ? cpu.getP(n) : cpu.ffr, length / 8)),
    );
  }
  return Buffer.concat(parts, recordsSize(cpu, hasSve));
}

function readRecords(memory: UserMemory, address: number): Map<number, Buffer> {
  const records = new Map<number, Buffer>();
  for (let at = address, end = address + RESERVED; ; ) {
    const [magic, size] = [memory.readInt(at), memory.readInt(at + 4)];
    if (magic === 0 && size === 0) return records;
    const isKnown = [FPSIMD_MAGIC, ESR_MAGIC, SVE_MAGIC, EXTRA_MAGIC].includes(magic) && !records.has(magic);
    if (!isKnown || size < 16 || size % 16 !== 0 || at + size > end) fail("EINVAL");
    const record = memory.read(at, size);
    records.set(magic, record);
    at += size;
    if (magic !== EXTRA_MAGIC) continue;
    at += END_SIZE;
    if (size < EXTRA_SIZE || record.readBigUInt64LE(8) !== BigInt(at)) fail("EINVAL");
    end = at + Math.min(record.readUInt32LE(16), MAX_FRAME);
  }
}

/** Fails, having changed nothing, if the records are not valid. */
export function restoreRecords(cpu: Cpu, memory: UserMemory, address: number): void {
  const records = readRecords(memory, address);
  const [fpsimd, sve] = [records.get(FPSIMD_MAGIC), records.get(SVE_MAGIC)];
  const length = cpu.vectorLength / 8;
  if (fpsimd?.length !== FPSIMD_SIZE || (sve && sve.readUInt16LE(8) !== length)) fail("EINVAL");
  const isLive = sve !== undefined && sve.length > SVE_HEADER_SIZE;
  if (isLive && sve.length < sveSize(cpu)) fail("EINVAL");
  cpu.fpsr = fpsimd.readUInt32LE(8);
  cpu.fpcr = fpsimd.readUInt32LE(12);
  const registers = isLive ? sve.subarray(SVE_HEADER_SIZE) : Buffer.alloc(sveSize(cpu));
  for (let n = 0; n < 32; n++) {
    // As in Linux, the low 128 bits are those of the FP and SIMD record, which is all that most handlers know of.
    fpsimd.copy(registers, n * length, 16 + 16 * n, 32 + 16 * n);
    cpu.setZ(n, registers.subarray(n * length, (n + 1) * length));
  }
  const predicate = (n: number): Buffer => registers.subarray(32 * length + (n * length) / 8).subarray(0, length / 8);
  for (let n = 0; n < 16; n++) cpu.setP(n, predicate(n));
  cpu.ffr = predicate(16);
}
