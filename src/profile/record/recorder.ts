/** Listens to one core, for a recording that several may share. */

import { type Branch, type Compilation, type Observer, type SlowCause, Tracer } from "../../../jit/engine.js";
import { EXECUTE, type Mapping } from "../../../runtime/memory/mappings.js";
import type { Cpu } from "../../cpu.js";
import type { Machine } from "../../system-registers.js";
import { add, obtain } from "../counts.js";
import { mayBeTailCall, startsFunction } from "./boundaries.js";
import { countPause, type Recording } from "./recording.js";
import type { Site } from "./sites.js";
import { Thread } from "./thread.js";

export class Recorder implements Observer {
  readonly tracer: Tracer;
  /** The thread that the core runs from its next run on. A core is a thread of its own until it is told otherwise. */
  threadId: number | symbol = Symbol();
  private resumedId: number | symbol | undefined = undefined;
  private thread: Thread;

  constructor(
    private readonly cpu: Cpu,
    readonly machine: Machine,
    private readonly recording: Recording,
  ) {
    this.tracer = new Tracer(machine.core, machine.dispatcher.seat.architecture, this);
    this.thread = new Thread(recording.contexts);
  }

  code(pc: number, words: ArrayLike<number>): void {
    for (let index = 0; index < words.length; index++) this.recording.words.set(pc + 4 * index, words[index]);
  }

  orders(from: number, to: number): boolean {
    return mayBeTailCall(this.fetcher(), from, to);
  }

  resume(pc: number, sp: number): void {
    const { recording, threadId } = this;
    if (threadId !== this.resumedId || this.thread.isForgotten) this.thread = recording.thread(threadId);
    this.resumedId = threadId;
    if (pc === this.thread.pausedAt) return;
    countPause(recording.moves, this.thread);
    const call = this.thread.redirect(pc, sp);
    if (call !== undefined) {
      call.returns++;
      return;
    }
    add(recording.moves, pc, 1);
    obtain(recording.starts, pc, () => startsFunction(this.fetcher(), pc));
  }

  pause(pc: number, elapsed: number): void {
    const { thread } = this;
    thread.context.instructions += elapsed;
    thread.pausedAt = pc;
    thread.pausedSp = Number(this.cpu.sp);
  }

  transfer(branch: Branch, to: number, elapsed: number, sp: number): void {
    const { thread } = this;
    branch.data ??= this.recording.siteOf(branch);
    const site = branch.data as Site;
    site.taken++;
    thread.context.instructions += elapsed;
    if (site.kind === "call") thread.call(site, to, sp);
    else if (site.kind === "return") thread.return(site, to, sp);
    else thread.jump(site, to, sp);
  }

  slowPath(pc: number, kind: "exit" | "helper", cause: SlowCause): void {
    add(obtain(this.recording.slowPaths, pc, () => ({ exit: new Map(), helper: new Map() }))[kind], cause, 1);
  }

  compiled(latest: Compilation): void {
    const key = `${latest.start} ${latest.tier} ${latest.baseline}`;
    const fresh = { latest, count: 0, milliseconds: 0, ranges: new Map<number, number>() };
    const compiled = obtain(this.recording.compiled, key, () => fresh);
    compiled.latest = latest;
    compiled.count++;
    compiled.milliseconds += latest.milliseconds;
    for (const [start, end] of latest.ranges) compiled.ranges.set(start, end);
  }

  /** Moves the counts that the tracer has kept by itself into the recording. */
  collect(): void {
    this.tracer.flush();
    for (const branch of this.tracer.branches) {
      if (branch.taken === 0) continue;
      const site = this.recording.siteOf(branch);
      site.taken += branch.taken;
      site.linkTo(branch.target).count += branch.taken;
      branch.taken = 0;
    }
  }

  /** Reads code as it is mapped now. */
  private fetcher(): (pc: number) => number {
    const { mappings, arena } = this.machine.core.space;
    let mapping: Mapping | undefined;
    return (pc) => {
      if (mapping === undefined || pc < mapping.start || pc >= mapping.end) mapping = mappings.at(pc);
      if (mapping === undefined || !(mapping.permissions & EXECUTE) || mapping.device !== undefined || pc % 4) return 0;
      return arena.view.getInt32(mapping.host + (pc - mapping.start), true);
    };
  }
}
