import { checkKeys, describe, type Integer, toCount, toFunction } from "../arguments.js";
import { type Cpu, machines } from "../cpu.js";
import { Analysis } from "./analyse/analysis.js";
import type { Locate } from "./format.js";
import { Profile } from "./profile.js";
import { Recorder } from "./record/recorder.js";
import { Recording } from "./record/recording.js";

export interface ReportOptions {
  /** Names the code at an address. Without it, code is known by its address. */
  locate?: Locate;
  /** The name of what ran, for titles. */
  program?: string;
}

/** Counts what some cores run. Its methods are for use between runs, and not from a core's callbacks. */
export class Profiler {
  readonly #recording = new Recording();
  readonly #recorders = new Map<Cpu, Recorder>();
  #threadId: number | undefined;

  constructor(cpu?: Cpu) {
    if (cpu !== undefined) this.attach(cpu);
  }

  /** Starts to count what a core runs. The cores of one profiler must have the same code at the same addresses. */
  attach(cpu: Cpu): void {
    const machine = machines.get(cpu);
    if (machine === undefined) throw new TypeError(`cpu must be a Cpu, not ${describe(cpu)}`);
    if (this.#recorders.has(cpu)) return;
    if (machine.dispatcher.isRunning) throw new TypeError("attach cannot be called while the Cpu is running");
    if (machine.dispatcher.isWatched) throw new TypeError("cpu is attached to another Profiler");
    const recorder = new Recorder(machine, this.#recording);
    recorder.threadId = this.#threadId ?? recorder.threadId;
    this.#recording.architecture = { features: cpu.features, granules: cpu.vectorLength / 128 };
    this.#recorders.set(cpu, recorder);
    machine.dispatcher.watch(recorder.tracer);
  }

  /** Stops counting, and keeps the counts. The cores run at their full speed again. */
  detach(): void {
    this.#collect("detach");
    for (const { machine, tracer } of this.#recorders.values()) {
      machine.dispatcher.watch(undefined);
      tracer.close();
    }
    this.#recorders.clear();
  }

  /** Says which thread runs next, for a host that switches among several on a core. Each has a call stack of its own. */
  switchThread(id: Integer): void {
    const threadId = toCount("id", id, Number.MAX_SAFE_INTEGER);
    this.#checkIdle("switchThread");
    this.#threadId = threadId;
    for (const recorder of this.#recorders.values()) recorder.threadId = threadId;
  }

  /** The profile of all that has run so far. Counting goes on. */
  report(options: ReportOptions = {}): Profile {
    checkKeys("options", options, ["locate", "program"]);
    const { locate = () => undefined, program } = options;
    toFunction("locate", locate);
    if (program !== undefined && typeof program !== "string")
      throw new TypeError(`program must be a string, not ${describe(program)}`);
    this.#collect("report");
    return new Profile(new Analysis(this.#recording, locate, program));
  }

  #checkIdle(method: string): void {
    for (const { machine } of this.#recorders.values())
      if (machine.dispatcher.isRunning) throw new TypeError(`${method} cannot be called while a Cpu is running`);
  }

  #collect(method: string): void {
    this.#checkIdle(method);
    for (const recorder of this.#recorders.values()) recorder.tracer.flush();
  }
}
