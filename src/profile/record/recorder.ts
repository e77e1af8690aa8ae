/** Listens to one core, for a recording that several may share. */

import {
  type Arc,
  type Branch,
  type Compilation,
  type Observer,
  type SlowCause,
  type Stack,
  Tracer,
} from "../../../jit/engine.js";
import { EXECUTE, type Mapping } from "../../../runtime/memory/mappings.js";
import type { Machine } from "../../system-registers.js";
import { add, obtain } from "../counts.js";
import { leavesFunction, startsFunction } from "./boundaries.js";
import { countPause, type Recording } from "./recording.js";
import type { Site } from "./sites.js";
import { Thread } from "./thread.js";

export class Recorder implements Observer {
  readonly tracer: Tracer;
  /** The thread that the core runs from its next run on. A core is a thread of its own until it is told otherwise. */
  threadId: number | symbol = Symbol();
  private resumedId: number | symbol | undefined = undefined;
  private thread: Thread;
  /** Whether the target of each jump looks like the start of a function. Many jumps share a few targets. */
  private readonly functionStarts = new Map<number, boolean>();

  constructor(
    readonly machine: Machine,
    private readonly recording: Recording,
  ) {
    this.tracer = new Tracer(machine.core, this);
    this.thread = new Thread(recording.arcs);
  }

  code(pc: number, words: ArrayLike<number>, start: number, length: number): void {
    const { recording } = this;
    recording.words.set(pc, words, start, length);
    // A loop that was never compiled is listed as it would be, with the keys that the program has had enabled.
    const { enabledKeys } = this.machine.dispatcher.seat.architecture;
    if (enabledKeys && recording.architecture) recording.architecture = { ...recording.architecture, enabledKeys };
  }

  follows(from: number, to: number): boolean {
    const fetch = this.fetcher();
    return obtain(this.functionStarts, to, () => startsFunction(fetch, to)) && leavesFunction(fetch, from, to);
  }

  resume(pc: number, sp: number): Stack {
    const { recording, threadId } = this;
    if (threadId !== this.resumedId || this.thread.isForgotten) this.thread = recording.thread(threadId);
    this.resumedId = threadId;
    const { thread } = this;
    if (pc === thread.pausedAt) return thread;
    countPause(recording.moves, thread);
    if (thread.redirect(pc, sp)) return thread;
    add(recording.moves, pc, 1);
    obtain(recording.starts, pc, () => startsFunction(this.fetcher(), pc));
    return thread;
  }

  pause(pc: number, sp: number): void {
    this.thread.pausedAt = pc;
    this.thread.pausedSp = sp;
  }

  transfer(branch: Branch, to: number, sp: number): Arc | undefined {
    const { thread } = this;
    const site = this.siteOf(branch);
    if (site.kind === "call") return thread.call(site, to, sp);
    return site.kind === "return" ? thread.return(site, to, sp) : thread.jump(site, to, sp);
  }

  count(branch: Branch, times: number): void {
    const site = this.siteOf(branch);
    if (site.kind === "return") site.taken += times;
    else site.linkTo(site.target).add(times);
  }

  private siteOf(branch: Branch): Site {
    branch.data ??= this.recording.siteOf(branch);
    return branch.data as Site;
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
    const { ranges } = latest;
    for (let at = 0; at < ranges.length; at += 2) compiled.ranges.set(ranges[at], ranges[at + 1]);
  }

  /** Reads code as it is mapped now. */
  private fetcher(): (pc: number) => number {
    const { mappings, arena } = this.machine.core.space;
    let mapping: Mapping | undefined;
    return (pc) => {
      if (mapping === undefined || pc < mapping.start || pc >= mapping.end) mapping = mappings.at(pc);
      if (mapping === undefined || !(mapping.permissions & EXECUTE) || mapping.device !== undefined || pc % 4) return 0;
      return arena.words[(mapping.host + (pc - mapping.start)) >> 2];
    };
  }
}
