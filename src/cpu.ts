import type { Features } from "../jit/architecture.js";
import { type Cause, CompiledScript, Dispatcher } from "../jit/engine.js";
import { Core, type MemoryAccess } from "../runtime/core.js";
import type { AddressSpace } from "../runtime/memory/address-space.js";
import { ADDRESS_LIMIT } from "../runtime/memory/mappings.js";
import { checkKeys, fromAddress, type Integer, oneOf, toBigInt, toCount, toFunction } from "./arguments.js";
import { type Memory, spaces, toPermissions } from "./memory.js";
import { type CpuOptions, resolveOptions } from "./options.js";
import { Registers } from "./registers.js";
import { loadMachine, saveMachine } from "./saved/machine.js";
import { Snapshot } from "./snapshot.js";
import type { Machine } from "./system-registers.js";

export interface RunOptions {
  /** Stop after exactly this many instructions. */
  maxInstructions?: Integer;
  /** Stop before the instruction at this address. */
  until?: Integer;
}

/** Why a run ended. The state is precise, and `run` resumes from it. */
export type Stop = Cause & {
  readonly pc: bigint;
  /** How many instructions this call retired. */
  readonly instructions: number;
};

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

const RUN_KEYS = ["maxInstructions", "until"];
const ONE_STEP: RunOptions = { maxInstructions: 1 };

/** A range may reach beyond the address space, so that `0n, 2n ** 64n` means everywhere. */
function toHookRange(begin: unknown, end: unknown): { start: number; end: number } {
  const [first, limit] = [toCount("begin", begin, ADDRESS_LIMIT - 1), toBigInt("end", end)];
  if (limit < first) throw new RangeError(`end must not be less than begin, which is 0x${first.toString(16)}`);
  return { start: first, end: Math.min(Number(limit), ADDRESS_LIMIT) };
}

/** @internal The inside of each `Cpu`, which the package keeps to itself. */
export const machines: WeakMap<Cpu, Machine> = new WeakMap();

/** One A64 core. */
export class Cpu extends Registers {
  readonly memory: Memory;
  /** Which optional parts of the architecture are on. */
  readonly features: Features;
  readonly vectorLength: number;
  readonly #machine: Machine;
  readonly #dispatcher: Dispatcher;
  readonly #compilerUnavailable: string | undefined;
  readonly #hasStore: boolean;

  constructor(options: CpuOptions = {}) {
    const { architecture, configuration, memory, clock, compilerUnavailable } = resolveOptions(options);
    const core = new Core(spaces.get(memory) as AddressSpace, clock);
    const dispatcher = new Dispatcher(core, architecture, configuration);
    const machine = { core, dispatcher, features: architecture.features };
    super(machine, architecture.granules);
    this.#machine = machine;
    machines.set(this, machine);
    this.memory = memory;
    this.features = Object.freeze(architecture.features);
    this.vectorLength = 128 * architecture.granules;
    this.#dispatcher = dispatcher;
    this.#compilerUnavailable = compilerUnavailable;
    this.#hasStore = options.translations !== undefined;
  }

  /** Runs from `pc` until something stops it. What the guest does wrong is a `Stop`, never an exception. */
  run(options: RunOptions = {}): Stop {
    if (this.#dispatcher.isRunning) throw new TypeError("run cannot be called from a callback of the same Cpu");
    checkKeys("options", options, RUN_KEYS);
    const { maxInstructions = Number.POSITIVE_INFINITY, until } = options;
    const limit =
      maxInstructions === Number.POSITIVE_INFINITY
        ? maxInstructions
        : toCount("maxInstructions", maxInstructions, Number.MAX_SAFE_INTEGER);
    const cause = this.#dispatcher.run(limit, until === undefined ? -1 : toCount("until", until, ADDRESS_LIMIT - 1));
    const [pc, instructions] = [this.pc, this.#dispatcher.retired];
    // Spreading an object costs more than all the rest of a short run, so the common stops are spelt out.
    switch (cause.reason) {
      case "limit":
      case "until":
        return { reason: cause.reason, pc, instructions };
      case "svc":
      case "breakpoint":
        return { reason: cause.reason, immediate: cause.immediate, syndrome: cause.syndrome, pc, instructions };
      default:
        return { ...cause, pc, instructions };
    }
  }

  /** Runs one instruction. */
  step(): Stop {
    return this.run(ONE_STEP);
  }

  /** From a callback, ends the run: before the instruction from `onCode`, and after it from a memory callback. */
  halt(): void {
    this.#dispatcher.halting = this.#dispatcher.isRunning;
  }

  /** Calls back before each instruction in `[begin, end)`. Returns a function that removes the hook. */
  onCode(begin: Integer, end: Integer, callback: (pc: bigint) => void): () => void {
    const range = toHookRange(begin, end);
    return this.#dispatcher.seat.barriers.addHook(range.start, range.end, toFunction("callback", callback));
  }

  /** Calls back for each read ("r") or write ("w") that touches `[begin, end)`. Returns a function that removes the hook. */
  onMemory(begin: Integer, end: Integer, accesses: string, callback: (access: MemoryAccess) => void): () => void {
    const range = {
      ...toHookRange(begin, end),
      accesses: toPermissions(oneOf("accesses", accesses, ["r", "w", "rw", "wr"])),
    };
    return this.#machine.core.onMemory(range, toFunction("callback", callback));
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
    this.#dispatcher.translator.save();
  }

  /** The compiled code that is in the cache now, the busiest first. */
  compiledRegions(): CompiledRegion[] {
    return [...this.#dispatcher.seat.cache.regions.values()]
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
    const { counts, translator, seat } = this.#dispatcher;
    const { interpretedInstructions, compiledInstructions, sideExits } = counts;
    const { regionsCompiled, regionsReused, compileMilliseconds } = translator;
    const compilerUnavailable = this.#compilerUnavailable;
    return {
      interpretedInstructions,
      compiledInstructions,
      regionsCompiled,
      regionsReused,
      compileMilliseconds,
      sideExits,
      cacheEvictions: seat.evictions,
      ...(compilerUnavailable && { compilerUnavailable }),
    };
  }
}
