import { Cpu, type CpuOptions, MAX_MEMORY, type Stats } from "../../index.js";
import { capabilitiesOf } from "../capabilities.js";
import type { ProgramOptions } from "../options.js";

/** Instructions enough for the dynamic loader and the C library to start, whose loops are over before compiling them could pay. */
const START_UP = 1_000_000;

/** A process's `Cpu`s, one for each vector length in use. Threads that share one share its translations. */
export class Processors {
  readonly first: Cpu;
  readonly hasSve: boolean;
  private readonly all: Cpu[];
  private readonly cpuOptions: CpuOptions;

  constructor(private readonly options: ProgramOptions) {
    const { args, env, stdin, stdout, stderr, strace, cwd, sysroot, directories, ...rest } = options;
    const { onCpu, onContext, memoryLimit, memoryReserve, ...cpuOptions } = rest;
    this.cpuOptions = { compileAfter: START_UP, ...cpuOptions };
    this.first = new Cpu({
      ...this.cpuOptions,
      memoryLimit,
      memoryReserve: memoryReserve ?? memoryLimit ?? MAX_MEMORY,
    });
    this.all = [this.first];
    this.hasSve = capabilitiesOf(this.first).names.includes("sve");
  }

  saveTranslations(): void {
    if (this.options.translations !== undefined) for (const cpu of this.all) cpu.saveTranslations();
  }

  get stats(): Stats {
    return this.all.map((cpu) => cpu.stats).reduce(sum);
  }

  withVectorLength(vectorLength: number): Cpu {
    let cpu = this.all.find((each) => each.vectorLength === vectorLength);
    if (cpu === undefined) {
      cpu = new Cpu({ ...this.cpuOptions, vectorLength, memory: this.first.memory });
      this.all.push(cpu);
      this.options.onCpu?.(cpu);
    }
    return cpu;
  }
}

function sum(total: Stats, stats: Stats): Stats {
  const add = ([name, value]: [string, unknown]): [string, unknown] => [
    name,
    typeof value === "number" ? value + (total[name as keyof Stats] as number) : value,
  ];
  return { ...total, ...Object.fromEntries(Object.entries(stats).map(add)) };
}
