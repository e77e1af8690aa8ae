/** The records that follow the general registers in a signal frame: FP and SIMD, the syndrome, SVE, TPIDR2 and ZA. */

import { Svcr } from "../../../runtime/streaming.js";
import type { Cpu } from "../../index.js";
import { fail, pack } from "../abi.js";
import type { UserMemory } from "../memory/user-memory.js";

/** The room that a `struct sigcontext` has for them. */
const RESERVED = 4096;
const MAGIC = {
  FPSIMD: 0x46508001,
  ESR: 0x45535201,
  SVE: 0x53564501,
  TPIDR2: 0x54504902,
  ZA: 0x54366345,
  EXTRA: 0x45585401,
};
const [FPSIMD_SIZE, ESR_SIZE, TPIDR2_SIZE, EXTRA_SIZE, END_SIZE] = [528, 16, 16, 32, 16];
/** SVE's record and ZA's start alike: with a vector length in bytes at 8, and for SVE, flags at 10. */
const [HEADER_SIZE, LENGTH, FLAGS] = [16, 8, 10];
const SVE_SIG_FLAG_SM = 1;
const MAX_FRAME = 2 ** 18;

const bytesOf = (value: bigint, size: number): Buffer =>
  Buffer.from(value.toString(16).padStart(2 * size, "0"), "hex").reverse();
const each = <T>(count: number, make: (n: number) => T): T[] => Array.from({ length: count }, (_, n) => make(n));

/** Z0 to Z31, P0 to P15 and FFR, after the header. */
const sveSize = (length: number): number => Math.ceil((HEADER_SIZE + 32 * length + (17 * length) / 8) / 16) * 16;
const zaSize = (length: number): number => HEADER_SIZE + length ** 2;

/** In bytes. A core with SME and no SVE has vectors only in streaming mode. */
function vectorLengthOf({ features, vectorLength, streamingVectorLength }: Cpu, isStreaming: boolean): number {
  return (isStreaming ? streamingVectorLength : features.sve ? vectorLength : 0) / 8;
}

function sveRecord(cpu: Cpu): Buffer {
  const isStreaming = (cpu.svcr & Svcr.SM) !== 0;
  const length = vectorLengthOf(cpu, isStreaming);
  const parts = [
    pack([MAGIC.SVE, sveSize(length), length, isStreaming ? SVE_SIG_FLAG_SM : 0], "4422", HEADER_SIZE),
    ...each(32, (n) => bytesOf(cpu.getZ(n), length)),
    ...each(17, (n) => bytesOf(n < 16 ? cpu.getP(n) : cpu.ffr, length / 8)),
  ];
  return Buffer.concat(parts, sveSize(length));
}

/** While ZA is off, it is only a header. */
function zaRecord(cpu: Cpu): Buffer {
  const length = cpu.streamingVectorLength / 8;
  const rows = cpu.svcr & Svcr.ZA ? length : 0;
  const header = pack([MAGIC.ZA, zaSize(rows), length], "442", HEADER_SIZE);
  return Buffer.concat([header, ...each(rows, (row) => bytesOf(cpu.getZA(row), length))]);
}

export function saveRecords(cpu: Cpu, syndrome: number | undefined): Buffer[] {
  const { sve, sme } = cpu.features;
  const controls = pack([MAGIC.FPSIMD, FPSIMD_SIZE, cpu.fpsr, cpu.fpcr], "4444");
  const records: Buffer[] = [Buffer.concat([controls, ...each(32, (n) => bytesOf(cpu.getV(n), 16))])];
  if (syndrome !== undefined) records.push(pack([MAGIC.ESR, ESR_SIZE, syndrome], "44"));
  if (sve || sme) records.push(sveRecord(cpu));
  if (sme) records.push(pack([MAGIC.TPIDR2, TPIDR2_SIZE, cpu.getSystemRegister("TPIDR2_EL0")], "44"), zaRecord(cpu));
  return records;
}

type Sized = Pick<Buffer, "length">;

const totalOf = (records: readonly Sized[]): number => records.reduce((total, { length }) => total + length, 0);
const overflows = (records: readonly Sized[]): boolean => totalOf(records) + EXTRA_SIZE + END_SIZE > RESERVED;

export function roomFor(records: readonly Sized[]): number {
  return overflows(records) ? totalOf(records) + EXTRA_SIZE + 2 * END_SIZE : RESERVED;
}

/** The room that they can need, in any mode. */
export function mostRoom(cpu: Cpu): number {
  const { sve, sme } = cpu.features;
  const [plain, streaming] = [false, true].map((isStreaming) => vectorLengthOf(cpu, isStreaming));
  const vectors = sme
    ? [sveSize(Math.max(plain, streaming)), TPIDR2_SIZE, zaSize(streaming)]
    : sve
      ? [sveSize(plain)]
      : [];
  return roomFor([FPSIMD_SIZE, ESR_SIZE, ...vectors].map((length) => ({ length })));
}

/**
 * Ahead of the first record that does not fit, an `extra_context` says that they go on beyond the reserved room.
 *
 * @param address where they will be
 */
export function layOut(records: readonly Buffer[], address: number): Buffer {
  const first = records.findIndex((_, index) => overflows(records.slice(0, index + 1)));
  if (first < 0) return Buffer.concat(records, RESERVED);
  const [inside, beyond] = [records.slice(0, first), records.slice(first)];
  const start = address + totalOf(inside) + EXTRA_SIZE + END_SIZE;
  const extra = pack([MAGIC.EXTRA, EXTRA_SIZE, start, totalOf(beyond) + END_SIZE], "4484", EXTRA_SIZE + END_SIZE);
  return Buffer.concat([...inside, extra, ...beyond], roomFor(records));
}

function readRecords(memory: UserMemory, address: number): Map<number, Buffer> {
  const records = new Map<number, Buffer>();
  for (let at = address, end = address + RESERVED; ; ) {
    const [magic, size] = [memory.readInt(at), memory.readInt(at + 4)];
    if (magic === 0 && size === 0) return records;
    const isKnown = Object.values(MAGIC).includes(magic) && !records.has(magic);
    if (!isKnown || size < 16 || size % 16 !== 0 || at + size > end) fail("EINVAL");
    const record = memory.read(at, size);
    records.set(magic, record);
    at += size;
    if (magic !== MAGIC.EXTRA) continue;
    at += END_SIZE;
    if (size < EXTRA_SIZE || record.readBigUInt64LE(8) !== BigInt(at)) fail("EINVAL");
    end = at + Math.min(record.readUInt32LE(16), MAX_FRAME);
  }
}

/** What follows the header of SVE's record or ZA's, if anything does. Its vector length must be the thread's. */
function payloadOf(record: Buffer | undefined, length: number, size: number): Buffer | undefined {
  if (record !== undefined && record.readUInt16LE(LENGTH) !== length) fail("EINVAL");
  if (record === undefined || record.length === HEADER_SIZE) return undefined;
  return record.length < size ? fail("EINVAL") : record.subarray(HEADER_SIZE);
}

function restoreVectors(cpu: Cpu, fpsimd: Buffer, payload: Buffer | undefined): void {
  const length = cpu.currentVectorLength / 8;
  const registers = payload ?? Buffer.alloc(sveSize(length));
  cpu.fpsr = fpsimd.readUInt32LE(8);
  cpu.fpcr = fpsimd.readUInt32LE(12);
  for (let n = 0; n < 32; n++) {
    // As in Linux, the low 128 bits are those of the FP and SIMD record, which is all that most handlers know of.
    fpsimd.copy(registers, n * length, 16 + 16 * n, 32 + 16 * n);
    cpu.setZ(n, registers.subarray(n * length, (n + 1) * length));
  }
  const predicate = (n: number): Buffer => registers.subarray(32 * length + (n * length) / 8).subarray(0, length / 8);
  for (let n = 0; n < 16; n++) cpu.setP(n, predicate(n));
  cpu.ffr = predicate(16);
}

/** Fails, having changed nothing, if the records are not valid. */
export function restoreRecords(cpu: Cpu, memory: UserMemory, address: number): void {
  const records = readRecords(memory, address);
  const [fpsimd, sve, tpidr2, za] = [MAGIC.FPSIMD, MAGIC.SVE, MAGIC.TPIDR2, MAGIC.ZA].map((magic) =>
    records.get(magic),
  );
  const isStreaming = sve !== undefined && (sve.readUInt16LE(FLAGS) & SVE_SIG_FLAG_SM) !== 0;
  if (fpsimd?.length !== FPSIMD_SIZE || (tpidr2 && tpidr2.length !== TPIDR2_SIZE)) fail("EINVAL");
  if (!cpu.features.sme && (isStreaming || tpidr2 || za)) fail("EINVAL");
  const [length, width] = [vectorLengthOf(cpu, isStreaming), cpu.streamingVectorLength / 8];
  const [vectors, rows] = [payloadOf(sve, length, sveSize(length)), payloadOf(za, width, zaSize(width))];
  if (isStreaming ? vectors === undefined : length === 0 && vectors !== undefined) fail("EINVAL");

  // Without its record, ZA stays as the handler has left it.
  cpu.svcr = (isStreaming ? Svcr.SM : 0) | (za === undefined ? cpu.svcr & Svcr.ZA : rows ? Svcr.ZA : 0);
  restoreVectors(cpu, fpsimd, vectors);
  for (let row = 0; rows && row < width; row++) cpu.setZA(row, rows.subarray(row * width, (row + 1) * width));
  if (tpidr2) cpu.setSystemRegister("TPIDR2_EL0", tpidr2.readBigUInt64LE(8));
}
