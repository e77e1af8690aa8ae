import type { Features } from "../jit/architecture.js";
import { CompiledScript, Deadline, Dispatcher } from "../jit/engine.js";
import { Core, type MemoryAccess } from "../runtime/core.js";
import type { AddressSpace } from "../runtime/memory/address-space.js";
import { SystemCore } from "../runtime/system/core.js";
import {
  checkKeys,
  describe,
  fromAddress,
  type Integer,
  oneOf,
  toAddress,
  toCount,
  toFunction,
  toRanges,
} from "./arguments.js";
import { callFunction, whyCutShort } from "./call.js";
import { type Coverage, type CoverageOptions, startCoverage } from "./coverage.js";
import { hookCode, hookMemory, hookSystemRegister, type SystemRegisterHandler } from "./hooks.js";
import { type Memory, spaces } from "./memory.js";
import { type CpuOptions, resolveOptions } from "./options.js";
import { loadMachine, saveMachine } from "./saved/machine.js";
import { Snapshot } from "./snapshot.js";
import { type Stop, stopOf } from "./stop.js";
import { SystemInterface } from "./system.js";
import type { Machine } from "./system-registers.js";

export interface RunOptions {
  /** Stop after exactly this many instructions. */
  maxInstructions?: Integer;
  /** Stop before the instruction at this address, or at any of these. */
  until?: Integer | readonly Integer[];
  /** Stop soon after this much time has passed. */
  maxMilliseconds?: number;
  /** Stop after WFI, WFE or YIELD. With "wfi", only after a WFI that no raised interrupt line would end. */
  stopOnWait?: boolean | "wfi";
}

export interface Stats {
  readonly interpretedInstructions: number;
  readonly compiledInstructions: number;
  readonly regionsCompiled: number;
  /** How many regions came from the `translations` of an earlier run. They do not count as compiled. */
  readonly regionsReused: number;
  /** The time that translating has taken from the guest's own thread. */
  readonly compileMilliseconds: number;
  /** How often compiled code handed an unusual case to the interpreter. */
  readonly sideExits: number;
  /** How often the code cache filled up and was emptied. */
  readonly cacheEvictions: number;
  /** Why tier "auto" only interprets, on a host where it does. */
  readonly compilerUnavailable?: string;
}

/** A piece of compiled code. */
export interface CompiledRegion {
  /** The guest address at which it is entered. */
  readonly start: bigint;
  /** How many instructions it has retired. */
  readonly instructions: number;
  readonly tier: "js" | "wasm";
  /** JavaScript, or WebAssembly text. It is for people to read: its form may change in any release. */
  readonly source: string;
}

const RUN_KEYS = ["maxInstructions", "until", "maxMilliseconds", "stopOnWait"];
const NO_OPTIONS: RunOptions = {};
const ONE_STEP: RunOptions = { maxInstructions: 1 };
const NOWHERE: readonly number[] = [];

function toStops(until: unknown): readonly number[] {
  if (until === undefined) return NOWHERE;
  return Array.isArray(until) ? Array.from(until, (each) => toAddress("until", each)) : [toAddress("until", until)];
}

function toDeadline(milliseconds: unknown): Deadline | undefined {
  if (milliseconds === undefined || milliseconds === Number.POSITIVE_INFINITY) return undefined;
  if (typeof milliseconds !== "number")
    throw new TypeError(`maxMilliseconds must be a number, not ${describe(milliseconds)}`);
  if (!(milliseconds >= 0)) throw new RangeError(`maxMilliseconds must be 0 or more, not ${milliseconds}`);
  return new Deadline(milliseconds);
}

/** @internal The inside of each `Cpu`, which the package keeps to itself. */
export const machines: WeakMap<Cpu, Machine> = new WeakMap();

/** One A64 core. */
export class Cpu extends SystemInterface {
  readonly memory: Memory;
  /** Which optional parts of the architecture are on. */
  readonly features: Features;
  readonly vectorLength: number;
  readonly streamingVectorLength: number;
  readonly #machine: Machine;
  readonly #dispatcher: Dispatcher;
  readonly #compilerUnavailable: string | undefined;
  readonly #hasStore: boolean;

  constructor(options: CpuOptions = {}) {
    const { isSystem, architecture, configuration, memory, clock, compilerUnavailable } = resolveOptions(options);
    const space = spaces.get(memory) as AddressSpace;
    const core = isSystem ? new SystemCore(space, clock, architecture.features.dit) : new Core(space, clock);
    const dispatcher = new Dispatcher(core, architecture, configuration);
    const machine = { core, dispatcher, features: architecture.features };
    super(machine);
    this.#machine = machine;
    machines.set(this, machine);
    this.memory = memory;
    this.features = Object.freeze(architecture.features);
    this.vectorLength = 128 * architecture.granules;
    this.streamingVectorLength = 128 * architecture.streamingGranules;
    this.#dispatcher = dispatcher;
    this.#compilerUnavailable = compilerUnavailable;
    this.#hasStore = options.translations !== undefined;
  }

  /** Runs from `pc` until something stops it. What the guest does wrong is a `Stop`, never an exception. */
  run(options: RunOptions = NO_OPTIONS): Stop {
    const dispatcher = this.#dispatcher;
    if (dispatcher.isRunning) throw new TypeError("run cannot be called from a callback of the same Cpu");
    if (options !== NO_OPTIONS) checkKeys("options", options, RUN_KEYS);
    const { maxInstructions = Number.POSITIVE_INFINITY, until, maxMilliseconds, stopOnWait } = options;
    const limit =
      maxInstructions === Number.POSITIVE_INFINITY
        ? maxInstructions
        : toCount("maxInstructions", maxInstructions, Number.MAX_SAFE_INTEGER);
    const stopsOnWait = stopOnWait !== undefined && oneOf("stopOnWait", stopOnWait, [true, false, "wfi"] as const);
    try {
      const cause = dispatcher.run(limit, toStops(until), toDeadline(maxMilliseconds), stopsOnWait);
      return stopOf(cause, this.pc, dispatcher.retired);
    } catch (thrown) {
      const reason = whyCutShort(thrown, this.#machine);
      if (reason === undefined) throw thrown;
      return stopOf({ reason }, this.pc, dispatcher.retired);
    }
  }

  /**
   * Calls a guest function with some integers, returns X0, and puts the registers back. It works between runs, and from
   * `onCode`, `onBlock` and `onSvc`. If the function stops before it returns, this throws a `CallError`.
   */
  call(address: Integer, ...integers: Integer[]): bigint {
    return callFunction(this.#machine, this.memory, address, integers);
  }

  /** Whether the last run stopped as "wait" at a WFI, with no interrupt line raised. */
  get isIdle(): boolean {
    return this.#dispatcher.isIdle;
  }

  /** Runs one instruction. */
  step(): Stop {
    return this.run(ONE_STEP);
  }

  /** From a callback, ends the run: before the instruction from `onCode`, and after it from a memory callback. */
  halt(): void {
    this.#dispatcher.halt();
  }

  /** Calls back before each instruction in `[begin, end)`. Returns a function that removes the hook. */
  onCode(begin: Integer, end: Integer, callback: (pc: bigint) => void): () => void {
    return hookCode(this.#machine, toRanges(begin, end), false, toFunction("callback", callback));
  }

  /** The same, for only the instructions that are reached by a branch, taken or not, or by the host's setting `pc`. */
  onBlock(begin: Integer, end: Integer, callback: (pc: bigint) => void): () => void {
    return hookCode(this.#machine, toRanges(begin, end), true, toFunction("callback", callback));
  }

  /** Calls back for each read ("r") or write ("w") that touches `[begin, end)`. Returns a function that removes the hook. */
  onMemory(begin: Integer, end: Integer, accesses: string, callback: (access: MemoryAccess) => void): () => void {
    return hookMemory(this.#machine, toRanges(begin, end), accesses, toFunction("callback", callback));
  }

  /** Handles each SVC, with the PC after it, in place of the stop. Returns a function that removes the hook. */
  onSvc(callback: (immediate: number) => void): () => void {
    return this.#dispatcher.seat.services.onSvc(toFunction("callback", callback));
  }

  /** Serves MRS and MSR of a register, by Arm's name or as "S3_0_C15_C2_0". Returns a function that removes the handler. */
  onSystemRegister(name: string, handler: SystemRegisterHandler): () => void {
    return hookSystemRegister(this.#machine, name, handler);
  }

  /** Counts the edges between the blocks that `onBlock` would tell of, as AFL does. */
  startCoverage(options: CoverageOptions = {}): Coverage {
    return startCoverage(this.#machine, options);
  }

  /** The registers, mappings, permissions and contents. From now on, the first write to each page copies it. */
  snapshot(): Snapshot {
    return new Snapshot(this.#machine);
  }

  restore(snapshot: Snapshot): void {
    Snapshot.restore(snapshot, this.#machine);
  }

  /** The registers and memory, in a versioned format for files. Devices and hooks are left out. */
  save(): Uint8Array {
    return saveMachine(this, this.#machine);
  }

  /** Replaces the registers and all memory but the devices with what `save` returned. If it throws, nothing has changed. */
  load(bytes: Uint8Array): void {
    loadMachine(this, this.#machine, bytes);
  }

  /** Writes what has been translated to the store that was given as `translations`, if anything is new to it. */
  saveTranslations(): void {
    if (!this.#hasStore) throw new TypeError("saveTranslations needs a Cpu that was made with the translations option");
    this.#dispatcher.saveTranslations();
  }

  /** The compiled code that is in the cache now, the busiest first. */
  compiledRegions(): CompiledRegion[] {
    return this.#dispatcher.seat.caches
      .flatMap(({ regions }) => [...regions.values()])
      .map(({ pc, code, list }) => ({
        start: fromAddress(pc),
        instructions: code.retired,
        tier: code.tier,
        get source(): string {
          return code instanceof CompiledScript ? code.source : (list().wasm ?? "");
        },
      }))
      .sort((a, b) => b.instructions - a.instructions);
  }

  /** Counts since the `Cpu` was made. */
  get stats(): Stats {
    const { counts, translators, seat } = this.#dispatcher;
    const { interpretedInstructions, compiledInstructions, sideExits } = counts;
    const total = (key: "regionsCompiled" | "regionsReused" | "compileMilliseconds"): number =>
      translators.reduce((sum, translator) => sum + translator[key], 0);
    const compilerUnavailable = this.#compilerUnavailable;
    return {
      interpretedInstructions,
      compiledInstructions,
      regionsCompiled: total("regionsCompiled"),
      regionsReused: total("regionsReused"),
      compileMilliseconds: total("compileMilliseconds"),
      sideExits,
      cacheEvictions: seat.evictions,
      ...(compilerUnavailable && { compilerUnavailable }),
    };
  }
}
