import { Smcr } from "../../../runtime/streaming.js";
import { type Context, Cpu, type CpuOptions, MAX_MEMORY, type Stats, type TranslationStore } from "../../index.js";
import type { Locations } from "../memory/locations.js";
import { Stage } from "../memory/stage.js";
import type { ProgramCode, ProgramOptions } from "../options.js";
import { type Lengths, lengthsOf } from "./vector-lengths.js";

/** Instructions enough for the dynamic loader and the C library to start, whose loops are over before compiling them could pay. */
const START_UP = 1_000_000;

/** What all the processes that run one file have in common. */
export interface Program {
  readonly code: ProgramCode;
  /** Tells the file from any other, and from what it has been. */
  readonly version: string;
  readonly locations: Locations;
  readonly translations: TranslationStore;
}

/** The `Cpu`s of one memory, one for each pair of vector lengths in use. Threads that share one share its translations. */
export class Processors {
  readonly first: Cpu;
  readonly stage: Stage;
  /** The registers that a program starts with. */
  readonly initialContext: Context;
  private isAnnounced = false;
  private readonly all: Cpu[];
  private readonly cpuOptions: CpuOptions;

  constructor(
    private readonly options: ProgramOptions,
    readonly program: Program,
  ) {
    const { args, env, stdin, stdout, stderr, strace, cwd, sysroot, directories, ...rest } = options;
    const {
      inherit,
      onCpu,
      onCpuEnd,
      onContext,
      onLingering,
      signPointers,
      memoryLimit,
      memoryReserve,
      ...cpuOptions
    } = rest;
    // Linux enables FA64 wherever it exists. Little hardware has it, so here it exists only if it is asked for.
    const features = { ...cpuOptions.features, sme_fa64: cpuOptions.features?.sme_fa64 ?? false };
    this.cpuOptions = { compileAfter: START_UP, ...cpuOptions, features, translations: program.translations };
    this.first = newCpu({
      ...this.cpuOptions,
      memoryLimit,
      memoryReserve: memoryReserve ?? memoryLimit ?? MAX_MEMORY,
    });
    this.all = [this.first];
    this.stage = new Stage(this.first.memory);
    this.initialContext = this.first.saveContext();
  }

  /** Tells the embedder of the first `Cpu`, if that has not been done. It is to have a program in its memory by then. */
  announce(): void {
    if (!this.isAnnounced) this.introduce(this.first);
    this.isAnnounced = true;
  }

  /** Tells the embedder that none of them will run again. */
  retire(): void {
    for (const cpu of this.all) if (this.isAnnounced || cpu !== this.first) this.options.onCpuEnd?.(cpu);
  }

  saveTranslations(): void {
    for (const cpu of this.all) cpu.saveTranslations();
  }

  get stats(): Stats {
    return this.all.map((cpu) => cpu.stats).reduce(sumOf);
  }

  withLengths(lengths: Lengths): Cpu {
    const { vectorLength, streamingVectorLength } = lengths;
    let cpu = this.all.find(
      (each) => each.vectorLength === vectorLength && each.streamingVectorLength === streamingVectorLength,
    );
    if (cpu === undefined) {
      cpu = newCpu({ ...this.cpuOptions, ...lengthsOf(lengths), memory: this.first.memory });
      this.all.push(cpu);
      this.introduce(cpu);
    }
    return cpu;
  }

  private introduce(cpu: Cpu): void {
    this.options.onCpu?.(cpu, this.program.code);
  }
}

function newCpu(options: CpuOptions): Cpu {
  const cpu = new Cpu(options);
  cpu.setSystemRegister("SMCR_EL1", Smcr.LEN | Smcr.FA64);
  return cpu;
}

export function sumOf(total: Stats, stats: Stats): Stats {
  const add = ([name, value]: [string, unknown]): [string, unknown] => [
    name,
    typeof value === "number" ? value + (total[name as keyof Stats] as number) : value,
  ];
  return { ...total, ...Object.fromEntries(Object.entries(stats).map(add)) };
}
