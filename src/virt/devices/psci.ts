/** The firmware's power interface, PSCI 1.1. */

import type { Cpu } from "../../index.js";

/** What the firmware controls. Cores are numbered as their MPIDR_EL1's affinity is. */
export interface Power {
  readonly coreCount: number;
  isOn(core: number): boolean;
  /** Resets a core, and starts it at `entry` with `context` in X0. */
  turnOn(core: number, entry: bigint, context: bigint): void;
  turnOff(core: number): void;
  /** Holds a core until it has an interrupt. */
  suspend(core: number): void;
  shutDown(ending: "poweroff" | "reboot"): void;
}

const Result = { SUCCESS: 0, NOT_SUPPORTED: -1, INVALID_PARAMETERS: -2, ALREADY_ON: -4 } as const;
const Affinity = { ON: 0, OFF: 1 } as const;
const VERSION = 0x1_0001;
const NO_TRUSTED_OS = 2;
const RESERVED_POWER_STATE = 0xfffe_0000n;
/** A function's ID with 32-bit arguments has the first of these added to its number, and with 64-bit ones the second. */
const [NARROW, WIDE] = [0x8400_0000, 0xc400_0000];

type Service = (power: Power, caller: number, parameters: readonly bigint[]) => number;

/** The result of a call that has been carried out. */
const done = (_outcome: unknown): number => Result.SUCCESS;

const cpuSuspend: Service = (power, caller, [state]) =>
  state & RESERVED_POWER_STATE ? Result.INVALID_PARAMETERS : done(power.suspend(caller));

const cpuOn: Service = (power, _, [target, entry, context]) => {
  if (target >= power.coreCount || entry % 4n !== 0n) return Result.INVALID_PARAMETERS;
  return power.isOn(Number(target)) ? Result.ALREADY_ON : done(power.turnOn(Number(target), entry, context));
};

/** All the cores are in one cluster, which is on for as long as one of them can ask. */
const affinityInfo: Service = (power, _, [target, level]) => {
  if (level !== 0n) return Affinity.ON;
  if (target >= power.coreCount) return Result.INVALID_PARAMETERS;
  return power.isOn(Number(target)) ? Affinity.ON : Affinity.OFF;
};

const features: Service = (_, __, [id]) => (SERVICES.has(Number(id)) ? Result.SUCCESS : Result.NOT_SUPPORTED);

const SERVICES: ReadonlyMap<number, Service> = new Map<number, Service>([
  [NARROW + 0, () => VERSION],
  [NARROW + 1, cpuSuspend],
  [WIDE + 1, cpuSuspend],
  [NARROW + 2, (power, caller) => done(power.turnOff(caller))],
  [NARROW + 3, cpuOn],
  [WIDE + 3, cpuOn],
  [NARROW + 4, affinityInfo],
  [WIDE + 4, affinityInfo],
  [NARROW + 6, () => NO_TRUSTED_OS],
  [NARROW + 8, (power) => done(power.shutDown("poweroff"))],
  [NARROW + 9, (power) => done(power.shutDown("reboot"))],
  [NARROW + 10, features],
]);

/** Answers the call that is in a core's registers, once that has stopped as "hvc". */
export function callPsci(power: Power, caller: number, cpu: Pick<Cpu, "getX" | "setX">): void {
  const id = Number(BigInt.asUintN(32, cpu.getX(0)));
  const parameters = [1, 2, 3].map((n) => BigInt.asUintN(id >= WIDE ? 64 : 32, cpu.getX(n)));
  cpu.setX(0, SERVICES.get(id)?.(power, caller, parameters) ?? Result.NOT_SUPPORTED);
}
