/** The system registers that the host can read and write, by Arm's names. */

import {
  ALL_KEYS,
  CONSTANT_REGISTERS,
  constantRegisterValue,
  DIT_BIT,
  type Features,
  fpcrMask,
  KEY_REGISTERS,
  sctlrEnabling,
} from "../jit/architecture.js";
import type { Dispatcher } from "../jit/engine.js";
import { big } from "../runtime/bits.js";
import type { Core } from "../runtime/core.js";
import { FPSR_BITS } from "../runtime/float/environment.js";
import { Offset } from "../runtime/registers.js";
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
  ["CPACR_EL1", control(Offset.CPACR_EL1)],
  ["CPTR_EL2", control(Offset.CPTR_EL2)],
  ["CPTR_EL3", control(Offset.CPTR_EL3)],
  ["SCTLR_EL1", control(Offset.SCTLR_EL1, ({ pauth }) => (pauth ? sctlrEnabling(ALL_KEYS) : 0))],
  ...KEY_REGISTERS.map((name, index): [string, SystemRegister] => [
    name,
    stored(Offset.POINTER_KEYS + 8 * index, 8, ({ pauth }) => (pauth ? -1 : 0)),
  ]),
  ["CNTVCT_EL0", counter],
  ["CNTPCT_EL0", counter],
  ...Object.entries(CONSTANT_REGISTERS).map(([name, register]): [string, SystemRegister] => [
    name,
    { read: ({ features }) => constantRegisterValue(register, features) },
  ]),
]);

/** The names of those that hold state, which a saved machine keeps. */
export function writableSystemRegisters(): string[] {
  return [...REGISTERS].flatMap(([name, { write }]) => (write === undefined ? [] : name));
}

export function systemRegister(name: unknown): SystemRegister {
  if (typeof name !== "string") throw new TypeError(`name must be a string, not ${describe(name)}`);
  const register = REGISTERS.get(name.toUpperCase());
  if (register !== undefined) return register;
  throw new RangeError(
    `name ${describe(name)} is not one of the system registers: ${[...REGISTERS.keys()].join(", ")}`,
  );
}
