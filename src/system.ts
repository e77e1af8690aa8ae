import { wordOf } from "../runtime/bits.js";
import { Status } from "../runtime/syndrome.js";
import { Pstate } from "../runtime/system/controls.js";
import { isMode, SystemCore } from "../runtime/system/core.js";
import { deadlineOf, TIMERS } from "../runtime/system/timers.js";
import { fromAddress, type Integer, oneOf, toFunction, toRegister } from "./arguments.js";
import { Registers } from "./registers.js";
import type { Machine } from "./system-registers.js";

const TIMER_NAMES = ["physical", "virtual"] as const;

/** The part of a `Cpu` that a board is wired to. It needs the option `system`. */
export class SystemInterface extends Registers {
  readonly #machine: Machine;

  /** @internal */
  constructor(machine: Machine) {
    super(machine);
    this.#machine = machine;
  }

  /** Whether it was made with the option `system`. */
  get system(): boolean {
    return this.#machine.core instanceof SystemCore;
  }

  /** The interrupt line. It stays as it is set, and may be set from any callback. */
  get irq(): boolean {
    return this.#isRaised(Pstate.I);
  }

  set irq(value: boolean) {
    this.#drive("irq", Pstate.I, value);
  }

  get fiq(): boolean {
    return this.#isRaised(Pstate.F);
  }

  set fiq(value: boolean) {
    this.#drive("fiq", Pstate.F, value);
  }

  /** All of PSTATE, as SPSR_EL1 would hold it. Setting its mode switches `sp` too. */
  get pstate(): number {
    return this.#coreFor("pstate").pstate;
  }

  set pstate(value: number) {
    const bits = Number(toRegister("pstate", value, 32));
    if (!isMode(bits))
      throw new RangeError(`pstate must have the mode 0, 4 or 5 in its low bits, not ${bits & Pstate.M}`);
    this.#coreFor("pstate").pstate = bits;
  }

  /** Puts the registers as they are after reset, but for MPIDR_EL1. The PC is 0. */
  reset(): void {
    const core = this.#coreFor("reset");
    if (core.isMidInstruction)
      throw new TypeError("reset cannot be used in the middle of an instruction: halt() first");
    core.reset();
  }

  /** The physical address that a virtual one leads to now, whatever its permissions. Outside system mode they are the same. */
  translate(address: Integer): bigint | undefined {
    const { core } = this.#machine;
    const bits = toRegister("address", address, 64);
    if (!(core instanceof SystemCore)) return bits;
    const { walker } = core.mmu;
    return walker.walk(wordOf(bits), wordOf(bits, 1), false) === Status.None ? fromAddress(walker.physical) : undefined;
  }

  /** What TLBI VMALLE1 does, for a host that has changed the tables. */
  flushTlb(): void {
    this.#coreFor("flushTlb").mmu.forgetAll();
  }

  /** The count from which a timer asserts its interrupt, or undefined while it is disabled or masked. */
  timerDeadline(timer: "physical" | "virtual"): bigint | undefined {
    return deadlineOf(this.#coreFor("timerDeadline"), TIMERS[oneOf("timer", timer, TIMER_NAMES)]);
  }

  /** Calls back whenever a register of a timer has been written. Returns a function that removes the hook. */
  onTimer(callback: () => void): () => void {
    const core = this.#coreFor("onTimer");
    toFunction("callback", callback);
    const hook = (): void => callback();
    core.timerHooks = [...core.timerHooks, hook];
    return () => {
      core.timerHooks = core.timerHooks.filter((other) => other !== hook);
    };
  }

  #coreFor(name: string): SystemCore {
    const { core } = this.#machine;
    if (core instanceof SystemCore) return core;
    throw new TypeError(`${name} needs a Cpu that was made with the system option`);
  }

  #isRaised(line: Pstate): boolean {
    const { core } = this.#machine;
    return core instanceof SystemCore && (core.lines & line) !== 0;
  }

  #drive(name: string, line: Pstate, value: unknown): void {
    const core = this.#coreFor(name);
    if (oneOf(name, value, [true, false]) === ((core.lines & line) !== 0)) return;
    core.lines ^= line;
    core.alert();
  }
}
