/** The registers of a saved machine. Each goes by its name, so that the register file can change and grow. */

import { systemRegisters } from "../../jit/architecture.js";
import { times } from "../../runtime/bits.js";
import { Offset, Sys } from "../../runtime/registers.js";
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

export function registersOf(cpu: Registers, machine: Machine, vectorLength: number): RegisterTable {
  const { core } = machine;
  const bank = (letter: "X" | "Z" | "P", count: number, bits: number): Row[] =>
    times(count, (n) => row(`${letter}${n}`, bits, cpu[`get${letter}`].bind(cpu, n), cpu[`set${letter}`].bind(cpu, n)));
  const property = (name: string, key: "sp" | "pc" | "ffr", bits: number): Row =>
    row(
      name,
      bits,
      () => cpu[key],
      (value) => Object.assign(cpu, { [key]: value }),
    );
  const stored = (name: string, offset: number, size: number): Row =>
    row(name, 8 * size, core.read.bind(core, offset, size), core.write.bind(core, offset, size));
  return new Map([
    row(
      "EL",
      2,
      () => BigInt(cpu.exceptionLevel),
      (value) => Object.assign(cpu, { exceptionLevel: Number(value) }),
    ),
    ...writableSystemRegisters(machine).map((name) =>
      row(name, 64, cpu.getSystemRegister.bind(cpu, name), cpu.setSystemRegister.bind(cpu, name)),
    ),
    ...bank("X", 31, 64),
    property("SP", "sp", 64),
    property("PC", "pc", 64),
    ...bank("Z", 32, vectorLength),
    ...bank("P", 16, vectorLength / 8),
    property("FFR", "ffr", vectorLength / 8),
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
