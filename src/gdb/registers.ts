/** The registers that GDB is shown, in its order and by its names. */

import { times } from "../../runtime/bits.js";
import { codeFieldsOf, PROCESS_FIELDS } from "../../runtime/code-fields.js";
import { Svcr } from "../../runtime/streaming.js";
import type { Cpu } from "../index.js";
import { decodeHex, hex, refuse } from "./fields.js";

export interface Register {
  /** The part of GDB's AArch64 description that it belongs to. */
  readonly feature: "core" | "fpu" | "sve" | "pauth" | "pauth_v2" | "tls" | "sme";
  readonly name: string;
  readonly bits: number;
  /** One of GDB's own types, or one that `description.ts` defines. */
  readonly type: string;
  read(cpu: Cpu): bigint;
  write(cpu: Cpu, value: bigint): void;
}

type Row = Omit<Register, "feature">;

const DIT = 1n << 24n;
/** PSTATE's bits for the exception level and the stack pointer, and the values that they can have. */
const [MODE, MODES] = [31n, [0n, 4n, 5n]];

function property(name: "sp" | "pc" | "fpsr" | "fpcr" | "ffr", bits: number, type: string): Row {
  return {
    name,
    bits,
    type,
    read: (cpu) => BigInt(cpu[name]),
    write: (cpu, value) => Object.assign(cpu, { [name]: value }),
  };
}

/**
 * A vector or a predicate may now be shorter or longer than GDB was told. What GDB cannot see of it is kept.
 *
 * @param length that of the vectors which GDB knows
 */
function fitted(row: Row, length: number): Row {
  const bits = BigInt(row.bits);
  const write = (cpu: Cpu, value: bigint): void =>
    row.write(
      cpu,
      BigInt.asUintN((row.bits * cpu.currentVectorLength) / length, ((row.read(cpu) >> bits) << bits) | value),
    );
  return { ...row, write };
}

function bank(letter: "X" | "V" | "Z" | "P", count: number, shape: Pick<Row, "bits" | "type">): Row[] {
  return times(count, (n) => ({
    name: `${letter.toLowerCase()}${n}`,
    ...shape,
    read: (cpu) => cpu[`get${letter}`](n),
    write: (cpu, value) => cpu[`set${letter}`](n, value),
  }));
}

const CORE: readonly Row[] = [
  ...bank("X", 31, { bits: 64, type: "int" }),
  property("sp", 64, "data_ptr"),
  property("pc", 64, "code_ptr"),
  {
    name: "cpsr",
    bits: 32,
    type: "pstate",
    read: (cpu) =>
      cpu.system ? BigInt(cpu.pstate) : BigInt(cpu.nzcv + 4 * cpu.exceptionLevel) | cpu.getSystemRegister("DIT"),
    write: (cpu, value) => {
      cpu.setSystemRegister("NZCV", value);
      cpu.setSystemRegister("DIT", value & DIT);
      if (cpu.system) cpu.pstate = MODES.includes(value & MODE) ? Number(value) : refuse("EINVAL");
    },
  },
];

const FP_CONTROLS = [property("fpsr", 32, "int"), property("fpcr", 32, "int")];

function systemRegister(name: string, register: string, type: string): Row {
  return {
    name,
    bits: 64,
    type,
    read: (cpu) => cpu.getSystemRegister(register),
    write: (cpu, value) => cpu.setSystemRegister(register, value),
  };
}

/** GDB may write it only with the value that it has. */
function readOnly(name: string, read: Row["read"]): Row {
  return { name, bits: 64, type: "int", read, write: (cpu, value) => value === read(cpu) || refuse("EINVAL") };
}

const granuleCount = (name: string, bits: number): Row => readOnly(name, () => BigInt(bits / 64));

/** The bits that GDB must strip from a signed pointer, to data or to code. Only version 2 has the upper half. */
const CODE_MASKS = Object.entries({ dmask: 2, cmask: 0, dmask_high: 3, cmask_high: 1 }).map(([name, field]) =>
  readOnly(
    `pauth_${name}`,
    (cpu) => (cpu.system ? codeFieldsOf(cpu.getSystemRegister("TCR_EL1")) : PROCESS_FIELDS)[field],
  ),
);

/** GDB makes the V registers out of these. */
function scalable(bits: number): Row[] {
  const predicates = [...bank("P", 16, { bits: bits / 8, type: "predicate" }), property("ffr", bits / 8, "predicate")];
  return [
    ...bank("Z", 32, { bits, type: "vector" }).map((row) => fitted(row, bits)),
    ...FP_CONTROLS,
    ...predicates.map((row) => fitted(row, bits)),
    granuleCount("vg", bits),
  ];
}

/** A thread may have chosen another streaming vector length. GDB then has what both arrays do. */
function za(bits: number): Row {
  const width = BigInt(bits);
  const rowsOf = (cpu: Cpu): number => (cpu.svcr & Svcr.ZA ? Math.min(cpu.currentStreamingVectorLength, bits) / 8 : 0);
  return {
    name: "za",
    bits: bits ** 2 / 8,
    type: "za",
    read: (cpu) =>
      times(rowsOf(cpu), (row) => BigInt.asUintN(bits, cpu.getZA(row))).reduceRight(
        (high, row) => (high << width) | row,
        0n,
      ),
    write(cpu, value) {
      const rows = rowsOf(cpu);
      if (rows === 0 && value !== 0n) refuse("EINVAL");
      for (let row = 0; row < rows; row++) cpu.setZA(row, BigInt.asUintN(8 * rows, value >> (width * BigInt(row))));
    },
  };
}

/** The vectors are as long as they are in the core's present mode. */
export function registersOf({ features, svcr, vectorLength, streamingVectorLength, system }: Cpu): Register[] {
  const within = (feature: Register["feature"], rows: readonly Row[]): Register[] =>
    rows.map((row) => ({ ...row, feature }));
  const vectors =
    features.sve || svcr & Svcr.SM
      ? within("sve", scalable(svcr & Svcr.SM ? streamingVectorLength : vectorLength))
      : within("fpu", [...bank("V", 32, { bits: 128, type: "vector" }), ...FP_CONTROLS]);
  const masks = system ? within("pauth_v2", CODE_MASKS) : within("pauth", CODE_MASKS.slice(0, 2));
  const tpidr = systemRegister("tpidr", "TPIDR_EL0", "data_ptr");
  const tls = features.sme ? [tpidr, systemRegister("tpidr2", "TPIDR2_EL0", "data_ptr")] : [tpidr];
  const sme = [
    granuleCount("svg", streamingVectorLength),
    systemRegister("svcr", "SVCR", "svcr"),
    za(streamingVectorLength),
  ];
  return [
    ...within("core", CORE),
    ...vectors,
    ...within("tls", tls),
    ...(features.pauth ? masks : []),
    ...(features.sme ? within("sme", sme) : []),
  ];
}

/** Those that go together in the packets `g` and `G`. GDB asks for the rest when it needs them. */
export const generalOf = (registers: readonly Register[]): Register[] =>
  registers.filter(({ feature }) => feature !== "sme");

/** In hex, the lowest byte first. */
export function readRegisters(cpu: Cpu, registers: readonly Register[]): string {
  const bytesOf = ({ bits, read }: Register): string[] =>
    hex(BigInt.asUintN(bits, read(cpu)), bits / 4).match(/../g) ?? [];
  return registers.flatMap((register) => bytesOf(register).reverse()).join("");
}

export function writeRegisters(cpu: Cpu, registers: readonly Register[], text: string): void {
  const bytes = decodeHex(text);
  if (8 * bytes.length !== registers.reduce((total, { bits }) => total + bits, 0)) refuse("EINVAL");
  let offset = 0;
  for (const { bits, write } of registers) {
    const field = bytes.subarray(offset, offset + bits / 8);
    offset += field.length;
    write(
      cpu,
      field.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n),
    );
  }
}
