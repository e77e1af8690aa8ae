/** The registers of a saved machine. Each goes by its name, so that the register file can change and grow. */

import { systemRegisters } from "../../jit/architecture.js";
import { times } from "../../runtime/bits.js";
import { Offset, Sys } from "../../runtime/registers.js";
import { Svcr } from "../../runtime/streaming.js";
import { SystemCore } from "../../runtime/system/core.js";
import { describe } from "../arguments.js";
import type { Registers } from "../registers.js";
import { type Machine, writableSystemRegisters } from "../system-registers.js";
import { damaged, incompatible, type Reader, Writer } from "./bytes.js";

interface Register {
  readonly bits: number;
  read(): bigint;
  write(value: bigint): void;
}

export type Processor = Registers & {
  readonly vectorLength: number;
  readonly streamingVectorLength: number;
  readonly system: boolean;
};

export type RegisterTable = ReadonlyMap<string, Register>;

type Row = [name: string, register: Register];

const row = (name: string, bits: number, read: Register["read"], write: Register["write"]): Row => [
  name,
  { bits, read, write },
];

function systemPlaces(): [name: string, place: number][] {
  const named = [...systemRegisters()].flatMap(([name, { place }]): [string, number][] =>
    place === undefined ? [] : [[name, place]],
  );
  return [...named, ["SP_EL1", Sys.SP_EL1], ["IL_SS", Sys.IL_SS]];
}

/** SMCR_EL1 may have made ZA smaller than the core's. What lies beyond it is zero. */
function rowsOfZa(cpu: Processor): Row[] {
  const size = (): number => cpu.currentStreamingVectorLength / 8;
  return times(cpu.streamingVectorLength / 8, (n) =>
    row(
      `ZA${n}`,
      cpu.streamingVectorLength,
      () => (n < size() ? cpu.getZA(n) : 0n),
      (value) => n < size() && cpu.setZA(n, BigInt.asUintN(8 * size(), value)),
    ),
  );
}

/** @param svcr decides which registers there are, so it is not among them */
export function registersOf(cpu: Processor, machine: Machine, svcr: number): RegisterTable {
  const { core } = machine;
  const vectorLength = svcr & Svcr.SM ? cpu.streamingVectorLength : cpu.vectorLength;
  const bank = (letter: "X" | "Z" | "P", count: number, bits: number): Row[] =>
    times(count, (n) => row(`${letter}${n}`, bits, cpu[`get${letter}`].bind(cpu, n), cpu[`set${letter}`].bind(cpu, n)));
  const property = (name: string, key: "sp" | "pc" | "ffr", bits: number): Row =>
    row(
      name,
      bits,
      () => cpu[key],
      (value) => Object.assign(cpu, { [key]: value }),
    );
  // A control may have made the vectors shorter.
  const fitted = ([name, { bits, read, write }]: Row): Row =>
    row(name, bits, read, (value) => write(BigInt.asUintN((bits * cpu.currentVectorLength) / vectorLength, value)));
  const stored = (name: string, offset: number, size: number): Row =>
    row(name, 8 * size, core.read.bind(core, offset, size), core.write.bind(core, offset, size));
  return new Map([
    row(
      "EL",
      2,
      () => BigInt(cpu.exceptionLevel),
      (value) => Object.assign(cpu, { exceptionLevel: Number(value) }),
    ),
    ...writableSystemRegisters(machine)
      .filter((name) => name !== "SVCR")
      .map((name) => row(name, 64, cpu.getSystemRegister.bind(cpu, name), cpu.setSystemRegister.bind(cpu, name))),
    ...bank("X", 31, 64),
    property("SP", "sp", 64),
    property("PC", "pc", 64),
    ...bank("Z", 32, vectorLength).map(fitted),
    ...[...bank("P", 16, vectorLength / 8), property("FFR", "ffr", vectorLength / 8)].map(fitted),
    ...(svcr & Svcr.ZA ? rowsOfZa(cpu) : []),
    stored("MONITOR_ADDRESS", Offset.MONITOR_ADDRESS, 8),
    stored("MONITOR_VALUE", Offset.MONITOR_VALUE, 16),
    // They go by their places, so that loading one has no effect on another.
    ...(core instanceof SystemCore ? systemPlaces() : []).map(([name, place]) => stored(name, 8 * place, 8)),
  ]);
}

/** Those that are zero are left out, so a register that is added later matters only to a machine that uses it. */
export function encodeRegisters(table: RegisterTable): Writer {
  const section = new Writer();
  for (const [name, { bits, read }] of table) {
    const [size, value] = [Math.ceil(bits / 8), read()];
    if (value !== 0n) section.name(name).integer(2, size).integer(size, value);
  }
  return section;
}

/** Checks the section, and returns a function that sets the registers. */
export function decodeRegisters(section: Reader, table: RegisterTable): () => void {
  const values = new Map<string, bigint>();
  while (section.hasMore) {
    const name = section.name();
    const { bits } = table.get(name) ?? incompatible(`it has the unknown register ${describe(name)}`);
    if (values.has(name)) damaged(`it has register ${name} twice`);
    const size = section.count(2);
    const value = size === Math.ceil(bits / 8) ? section.integer(size) : -1n;
    if (value !== BigInt.asUintN(bits, value)) damaged(`register ${name} is not of ${bits} bits`);
    values.set(name, value);
  }
  return () => {
    for (const [name, { write }] of table) write(values.get(name) ?? 0n);
  };
}
