import { checkKeys, describe, type Integer, toCount, toFunction } from "../arguments.js";
import { type Cpu, machines } from "../cpu.js";
import { Analysis } from "./analyse/analysis.js";
import { Program } from "./analyse/program.js";
import { obtain } from "./counts.js";
import type { DebugInfo, Locate, ProgramCode } from "./format.js";
import { Profile } from "./profile.js";
import { Recorder } from "./record/recorder.js";
import { Recording } from "./record/recording.js";

export interface ReportOptions {
  /** Names the code at an address. Without it, code is known by its address. It is not for cores that have a program. */
  locate?: Locate;
  /** Gives the files that `locate` names their source lines, and their symbols as a programmer writes them. */
  debugInfo?: DebugInfo;
  /** The name of what ran, for titles. */
  program?: string;
}

/** Counts what some cores run. Its methods are for use between runs, and not from a core's callbacks. */
export class Profiler {
  readonly #recordings = new Map<ProgramCode | undefined, Recording>();
  readonly #recorders = new Map<Cpu, Recorder>();
  #threadId: number | undefined;

  constructor(cpu?: Cpu) {
    if (cpu !== undefined) this.attach(cpu);
  }

  /**
   * Starts to count what a core runs. Cores that are given the same `program`, or none, must have the same code at the
   * same addresses.
   */
  attach(cpu: Cpu, program?: ProgramCode): void {
    const machine = machines.get(cpu);
    if (machine === undefined) throw new TypeError(`cpu must be a Cpu, not ${describe(cpu)}`);
    if (program !== undefined && (typeof program?.path !== "string" || typeof program.locate !== "function"))
      throw new TypeError(`program must have a path and a function locate, and is ${describe(program)}`);
    if (cpu.system) throw new TypeError("cpu is in system mode, which cannot be profiled");
    if (this.#recorders.has(cpu)) return;
    if (machine.dispatcher.isRunning) throw new TypeError("attach cannot be called while the Cpu is running");
    if (machine.dispatcher.isWatched) throw new TypeError("cpu is attached to another Profiler");
    const recording = obtain(this.#recordings, program, () => new Recording());
    const recorder = new Recorder(machine, recording);
    recorder.threadId = this.#threadId ?? recorder.threadId;
    recording.architecture = machine.dispatcher.seat.baseArchitecture;
    this.#recorders.set(cpu, recorder);
    machine.dispatcher.watch(recorder.tracer);
  }

  /** Stops counting on one core or on all, and keeps the counts. They run at their full speed again. */
  detach(cpu?: Cpu): void {
    if (cpu !== undefined && !machines.has(cpu)) throw new TypeError(`cpu must be a Cpu, not ${describe(cpu)}`);
    this.#checkIdle("detach");
    for (const [attached, { machine, tracer }] of this.#recorders) {
      if (cpu !== undefined && attached !== cpu) continue;
      machine.dispatcher.watch(undefined);
      tracer.close();
      this.#recorders.delete(attached);
    }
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
    checkKeys("options", options, ["locate", "program", "debugInfo"]);
    const { locate = () => undefined, program, debugInfo } = options;
    toFunction("locate", locate);
    if (program !== undefined && typeof program !== "string")
      throw new TypeError(`program must be a string, not ${describe(program)}`);
    if (debugInfo !== undefined && (typeof debugInfo?.open !== "function" || typeof debugInfo.demangle !== "function"))
      throw new TypeError(`debugInfo must have the functions open and demangle, and is ${describe(debugInfo)}`);
    this.#checkIdle("report");
    for (const { tracer } of this.#recorders.values()) tracer.flush();
    const programs = [...this.#recordings].map(
      ([code, recording]) =>
        new Program(recording, code?.path, code ? (address) => code.locate(address) : locate, debugInfo),
    );
    return new Profile(new Analysis(programs, program));
  }

  #checkIdle(method: string): void {
    for (const { machine } of this.#recorders.values())
      if (machine.dispatcher.isRunning) throw new TypeError(`${method} cannot be called while a Cpu is running`);
  }
}
