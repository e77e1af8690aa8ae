import type { Features } from "../jit/a64/features.js";
import { Dispatcher } from "../jit/dispatcher.js";
import type { Cause } from "../jit/stop.js";
import { Core } from "../runtime/core.js";
import type { AddressSpace } from "../runtime/memory/address-space.js";
import { ADDRESS_LIMIT } from "../runtime/memory/mappings.js";
import { checkKeys, type Integer, toCount } from "./arguments.js";
import { type Memory, spaces } from "./memory.js";
import { type CpuOptions, resolveOptions } from "./options.js";
import { Registers } from "./registers.js";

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
  readonly compileMilliseconds: number;
  /** How often compiled code handed an unusual case to the interpreter. */
  readonly sideExits: number;
  /** How often the code cache filled up and was emptied. */
  readonly cacheEvictions: number;
  /** Why tier "auto" only interprets, on a host where it does. */
  readonly compilerUnavailable?: string;
}

const RUN_KEYS = ["maxInstructions", "until"];
const ONE_STEP: RunOptions = { maxInstructions: 1 };

/** One A64 core. */
export class Cpu extends Registers {
  readonly memory: Memory;
  /** Which optional parts of the architecture are on. */
  readonly features: Features;
  readonly vectorLength: number;
  readonly #dispatcher: Dispatcher;
  readonly #compilerUnavailable: string | undefined;

  constructor(options: CpuOptions = {}) {
    const { architecture, configuration, memory, clock, compilerUnavailable } = resolveOptions(options);
    const core = new Core(spaces.get(memory) as AddressSpace, clock);
    const dispatcher = new Dispatcher(core, architecture, configuration);
    super({ core, dispatcher, features: architecture.features }, architecture.granules);
    this.memory = memory;
    this.features = Object.freeze(architecture.features);
    this.vectorLength = 128 * architecture.granules;
    this.#dispatcher = dispatcher;
    this.#compilerUnavailable = compilerUnavailable;
  }

  /** Runs from `pc` until something stops it. What the guest does wrong is a `Stop`, never an exception. */
  run(options: RunOptions = {}): Stop {
    checkKeys("options", options, RUN_KEYS);
    const { maxInstructions = Number.POSITIVE_INFINITY, until } = options;
    const limit =
      maxInstructions === Number.POSITIVE_INFINITY
        ? maxInstructions
        : toCount("maxInstructions", maxInstructions, Number.MAX_SAFE_INTEGER);
    const cause = this.#dispatcher.run(limit, until === undefined ? -1 : toCount("until", until, ADDRESS_LIMIT - 1));
    return { ...cause, pc: this.pc, instructions: this.#dispatcher.retired };
  }

  /** Runs one instruction. */
  step(): Stop {
    return this.run(ONE_STEP);
  }

  /** Counts since the `Cpu` was made. */
  get stats(): Stats {
    const { interpretedInstructions, compiledInstructions, sideExits, tiering, cache } = this.#dispatcher;
    const { regionsCompiled, compileMilliseconds } = tiering;
    const counts = { interpretedInstructions, compiledInstructions, regionsCompiled, compileMilliseconds, sideExits };
    const compilerUnavailable = this.#compilerUnavailable;
    return { ...counts, cacheEvictions: cache.evictions, ...(compilerUnavailable && { compilerUnavailable }) };
  }
}
