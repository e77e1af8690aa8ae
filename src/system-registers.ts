/** The system registers that the host can read and write, by Arm's names. */

import {
  CONSTANT_REGISTERS,
  constantRegisterValue,
  DIT_BIT,
  type Features,
  fpcrMask,
  KEY_ENABLES,
  KEY_REGISTERS,
  maskOf,
  type SystemRegister as Privileged,
  systemRegisters,
} from "../jit/architecture.js";
import type { Dispatcher } from "../jit/engine.js";
import { big, wordOf } from "../runtime/bits.js";
import type { Core } from "../runtime/core.js";
import { FPSR_BITS } from "../runtime/float/environment.js";
import { Offset } from "../runtime/registers.js";
import { Smcr, Svcr, setSvcr, streamingGranulesOf } from "../runtime/streaming.js";
import { Pstate } from "../runtime/system/controls.js";
import { SystemCore } from "../runtime/system/core.js";
import { describe } from "./arguments.js";

export interface Machine {
  readonly core: Core;
  readonly dispatcher: Dispatcher;
  readonly features: Features;
}

interface SystemRegister {
  read(machine: Machine): bigint;
  write?(machine: Machine, value: bigint): void;
}

function stored(
  offset: number,
  size: number,
  mask: (features: Features) => bigint | number = () => -1,
): SystemRegister {
  return {
    read: ({ core }) => core.read(offset, size),
    write: ({ core, features }, value) => {
      core.write(offset, size, value & BigInt(mask(features)));
      // Compiled code is specialised on these.
      if (offset === Offset.FPCR || offset === Offset.FPSR) core.disturb();
    },
  };
}

function control(offset: Offset, mask: (features: Features) => number = () => -1): SystemRegister {
  return {
    read: ({ core }) => core.read(offset, 8),
    write: ({ core, features }, value) => {
      core.write(offset, 8, value & BigInt(mask(features)));
      core.alert();
    },
  };
}

/** The streaming vector length that a core's controls now select. */
export function streamingGranules({ core, dispatcher }: Machine): number {
  return streamingGranulesOf(core, dispatcher.seat.baseArchitecture.streamingGranules);
}

const SMCR_EL1: SystemRegister = {
  read: ({ core, features }) => (features.sme ? core.read(Offset.SMCR_EL1, 8) : 0n),
  write({ core, features }, value) {
    if (!features.sme) return;
    core.i32[Offset.SMCR_EL1 >> 2] = wordOf(value) & (Smcr.LEN | (features.sme_fa64 ? Smcr.FA64 : 0));
    core.alert();
  },
};

const SVCR: SystemRegister = {
  read: ({ core }) => core.read(Offset.SVCR, 8),
  write(machine, value) {
    setSvcr(machine.core, machine.features.sme ? Svcr.BOTH : 0, wordOf(value), streamingGranules(machine));
  },
};

const counter: SystemRegister = { read: ({ core }) => BigInt.asUintN(64, core.clock()) };

const REGISTERS = new Map<string, SystemRegister>([
  [
    "NZCV",
    {
      read: ({ core }) => big(core.settleFlags()) << 28n,
      write: ({ core }, value) => core.write(Offset.NZCV, 4, (value >> 28n) & 15n),
    },
  ],
  ["FPCR", stored(Offset.FPCR, 4, fpcrMask)],
  ["FPSR", stored(Offset.FPSR, 4, () => FPSR_BITS)],
  ["DIT", stored(Offset.DIT, 8, ({ dit }) => (dit ? DIT_BIT : 0))],
  ["TPIDR_EL0", stored(Offset.TPIDR_EL0, 8)],
  ["TPIDRRO_EL0", stored(Offset.TPIDRRO_EL0, 8)],
  ["TPIDR2_EL0", stored(Offset.TPIDR2_EL0, 8, ({ sme }) => (sme ? -1 : 0))],
  ["CPACR_EL1", control(Offset.CPACR_EL1)],
  ["CPTR_EL2", control(Offset.CPTR_EL2)],
  ["CPTR_EL3", control(Offset.CPTR_EL3)],
  ["SCTLR_EL1", control(Offset.SCTLR_EL1, ({ pauth }) => (pauth ? KEY_ENABLES : 0))],
  ...KEY_REGISTERS.map((name, index): [string, SystemRegister] => [
    name,
    stored(Offset.POINTER_KEYS + 8 * index, 8, ({ pauth }) => (pauth ? -1 : 0)),
  ]),
  ["SMCR_EL1", SMCR_EL1],
  ["SVCR", SVCR],
  ["CNTVCT_EL0", counter],
  ["CNTPCT_EL0", counter],
  ...Object.entries(CONSTANT_REGISTERS).map(([name, register]): [string, SystemRegister] => [
    name,
    { read: ({ features }) => constantRegisterValue(register, features) },
  ]),
]);

/** The host may write whatever holds state, such as MPIDR_EL1, which the guest only reads. */
function privileged(register: Privileged): SystemRegister {
  const { place, value, read, write } = register;
  const isWritable = place !== undefined || write !== undefined;
  return {
    read: ({ core, features }) =>
      read?.(core as SystemCore) ?? (place === undefined ? (value?.(features) ?? 0n) : core.u64[place]),
    write: !isWritable
      ? undefined
      : ({ core, features }, bits) => {
          const mask = maskOf(register, features);
          if (write === undefined) core.u64[place as number] = bits & mask;
          else write(core as SystemCore, bits & mask);
          core.alert();
        },
  };
}

const stackPointer = (level: number): SystemRegister => ({
  read: ({ core }) => core.u64[(core as SystemCore).stackOf(level)],
  write: ({ core }, value) => core.write(8 * (core as SystemCore).stackOf(level), 8, value),
});

let inSystemMode: ReadonlyMap<string, SystemRegister> | undefined;

function registersOf({ core }: Machine): ReadonlyMap<string, SystemRegister> {
  if (!(core instanceof SystemCore)) return REGISTERS;
  inSystemMode ??= new Map([
    // There is no EL2 or EL3.
    ...[...REGISTERS].filter(([name]) => !/_EL[23]$/.test(name)),
    ...Array.from(systemRegisters(), ([name, register]) => [name, privileged(register)] as const),
    ["SP_EL0", stackPointer(0)],
    ["SP_EL1", stackPointer(1)],
    ["CURRENTEL", { read: ({ core }) => big(core.i32[Offset.EL >> 2] * Pstate.EL1) }],
  ]);
  return inSystemMode;
}

/** The names of those that hold state and that any `Cpu` may have, which a saved machine keeps. */
export function writableSystemRegisters(machine: Machine): string[] {
  return [...REGISTERS].flatMap(([name, { write }]) =>
    write !== undefined && registersOf(machine).has(name) ? name : [],
  );
}

export function systemRegister(machine: Machine, name: unknown): SystemRegister {
  if (typeof name !== "string") throw new TypeError(`name must be a string, not ${describe(name)}`);
  const registers = registersOf(machine);
  const register = registers.get(name.toUpperCase());
  if (register !== undefined) return register;
  throw new RangeError(
    `name ${describe(name)} is not one of the system registers: ${[...registers.keys()].join(", ")}`,
  );
}
