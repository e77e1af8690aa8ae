/** The registers that GDB is shown, in its order and by its names. */

import { times } from "../../runtime/bits.js";
import { codeFieldsOf, PROCESS_FIELDS } from "../../runtime/code-fields.js";
import type { Cpu } from "../index.js";
import { decodeHex, hex, refuse } from "./fields.js";

export interface Register {
  /** The part of GDB's AArch64 description that it belongs to. */
  readonly feature: "core" | "fpu" | "sve" | "pauth" | "pauth_v2" | "tls";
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

function property(name: "sp" | "pc" | "fpsr" | "fpcr", bits: 32 | 64, type: string): Row {
  return {
    name,
    bits,
    type,
    read: (cpu) => BigInt(cpu[name]),
    write: (cpu, value) => Object.assign(cpu, { [name]: value }),
  };
}

/** A thread may have chosen a shorter vector length than GDB was told of. */
const fitVector = (cpu: Cpu, value: bigint): bigint => BigInt.asUintN(cpu.vectorLength, value);
const fitPredicate = (cpu: Cpu, value: bigint): bigint => BigInt.asUintN(cpu.vectorLength / 8, value);

function bank(
  letter: "X" | "V" | "Z" | "P",
  count: number,
  shape: Pick<Row, "bits" | "type">,
  fit: typeof fitVector = (_, value) => value,
): Row[] {
  return times(count, (n) => ({
    name: `${letter.toLowerCase()}${n}`,
    ...shape,
    read: (cpu) => cpu[`get${letter}`](n),
    write: (cpu, value) => cpu[`set${letter}`](n, fit(cpu, value)),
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

const THREAD_POINTER: Row = {
  name: "tpidr",
  bits: 64,
  type: "data_ptr",
  read: (cpu) => cpu.getSystemRegister("TPIDR_EL0"),
  write: (cpu, value) => cpu.setSystemRegister("TPIDR_EL0", value),
};

/** GDB may write it only with the value that it has. */
function readOnly(name: string, read: Row["read"]): Row {
  return { name, bits: 64, type: "int", read, write: (cpu, value) => value === read(cpu) || refuse("EINVAL") };
}

/** The bits that GDB must strip from a signed pointer, to data or to code. Only version 2 has the upper half. */
const CODE_MASKS = Object.entries({ dmask: 2, cmask: 0, dmask_high: 3, cmask_high: 1 }).map(([name, field]) =>
  readOnly(
    `pauth_${name}`,
    (cpu) => (cpu.system ? codeFieldsOf(cpu.getSystemRegister("TCR_EL1")) : PROCESS_FIELDS)[field],
  ),
);

/** GDB makes the V registers out of these. */
function scalable(bits: number): Row[] {
  const predicate = { bits: bits / 8, type: "predicate" };
  return [
    ...bank("Z", 32, { bits, type: "vector" }, fitVector),
    ...FP_CONTROLS,
    ...bank("P", 16, predicate, fitPredicate),
    {
      name: "ffr",
      ...predicate,
      read: (cpu) => cpu.ffr,
      write: (cpu, value) => Object.assign(cpu, { ffr: fitPredicate(cpu, value) }),
    },
    readOnly("vg", () => BigInt(bits / 64)),
  ];
}

export function registersOf({ features, vectorLength, system }: Cpu): Register[] {
  const within = (feature: Register["feature"], rows: readonly Row[]): Register[] =>
    rows.map((row) => ({ ...row, feature }));
  const vectors = features.sve
    ? within("sve", scalable(vectorLength))
    : within("fpu", [...bank("V", 32, { bits: 128, type: "vector" }), ...FP_CONTROLS]);
  const masks = system ? within("pauth_v2", CODE_MASKS) : within("pauth", CODE_MASKS.slice(0, 2));
  return [...within("core", CORE), ...vectors, ...within("tls", [THREAD_POINTER]), ...(features.pauth ? masks : [])];
}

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
