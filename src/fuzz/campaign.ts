/** Shares the groups of a campaign out among jobs, and takes their results in order, so the count of jobs changes nothing. */

import { setImmediate } from "node:timers/promises";
import type { Finding, Job, Outline, Result } from "./job.js";
import type { Ending, MissingInstruction } from "./public.js";
import { groupsOf, locateGroup, type Selection, type Shard } from "./selection.js";

export interface Plan {
  readonly selection: Selection;
  readonly shard: Shard;
  readonly seconds: number;
  readonly maxDifferences: number;
}

export interface Listener {
  /** Called with each new difference, once it is shrunk. */
  found?(finding: Finding): void;
  exported?(lines: string): void;
  progress?(): void;
}

/** Tasks start this small and then double, so that a short campaign is shared out, and is not overrun. */
const FIRST_BATCH = 64;

/** The groups of each task. They depend on nothing that is found. */
function* tasksOf({ selection, shard }: Plan, batch: number): Generator<number[], void> {
  let [groups, size, issued] = [[] as number[], 0, 0];
  for (const group of groupsOf(selection, shard)) {
    groups.push(group);
    size += locateGroup(group, selection).size;
    if (size < Math.min(batch, FIRST_BATCH + issued)) continue;
    yield groups;
    [groups, size, issued] = [[], 0, issued + size];
  }
  if (groups.length > 0) yield groups;
}

/** How many jobs, of at most `limit`, a campaign can keep busy for longer than they take to start. */
export function usefulJobs({ selection, shard }: Plan, limit: number): number {
  return Math.min(limit, Math.ceil(selection.cases / shard.count / FIRST_BATCH / selection.depth));
}

export class Campaign {
  compared = 0;
  leftOut = 0;
  readonly covered: Set<number> = new Set();
  readonly findings: Finding[] = [];
  readonly missing: Map<string, MissingInstruction> = new Map();
  ending: Ending = "finished";
  /** Why it could not go on. */
  failure: string | undefined = undefined;
  private readonly started = performance.now();
  private readonly stop = new AbortController();
  private readonly tasks: Iterator<number[], void>;
  /** By the numbers of their tasks, the results that wait for an earlier one. */
  private readonly waiting = new Map<number, Result>();
  private issued = 0;
  private taken = 0;

  constructor(
    private readonly plan: Plan,
    readonly outline: Outline,
    private readonly listener: Listener = {},
  ) {
    this.tasks = tasksOf(plan, outline.batch);
  }

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  /** Ends it soon, with all that has been found. */
  interrupt(): void {
    this.end("interrupted");
  }

  async run(jobs: readonly Job[]): Promise<void> {
    try {
      await Promise.all(jobs.map((job) => this.employ(job)));
    } finally {
      this.stop.abort();
    }
  }

  private async employ(job: Job): Promise<void> {
    const { signal } = this.stop;
    const { seconds, maxDifferences } = this.plan;
    while (!signal.aborted && this.seconds < seconds) {
      const { value: groups } = this.tasks.next();
      if (!groups) return;
      const number = this.issued++;
      const known = this.findings.map(({ signature }) => signature);
      this.waiting.set(number, await job.perform({ groups, known, maxDifferences }, signal));
      for (; this.waiting.has(this.taken); this.waiting.delete(this.taken++))
        this.take(this.waiting.get(this.taken) as Result);
      this.listener.progress?.();
      await setImmediate();
    }
  }

  private end(ending: Ending): void {
    if (!this.stop.signal.aborted) this.ending = ending;
    this.stop.abort();
  }

  private take({ compared, leftOut, covered, findings, missing, exported, end }: Result): void {
    // What comes after the end is dropped, as one job would never have begun it. Ctrl-C drops nothing.
    if (this.stop.signal.aborted && this.ending !== "interrupted") return;
    this.compared += compared;
    this.leftOut += leftOut;
    for (const index of covered) this.covered.add(index);
    for (const instruction of missing) {
      const key = [instruction.name, ...instruction.features].join();
      if (!this.missing.has(key)) this.missing.set(key, instruction);
    }
    if (exported !== "") this.listener.exported?.(exported);
    for (const finding of findings) this.report(finding);
    if (typeof end === "string") this.end(end);
    else if (end !== undefined && !this.stop.signal.aborted) {
      this.failure = end.failure;
      this.stop.abort();
    }
  }

  private report(finding: Finding): void {
    const { findings, plan } = this;
    if (findings.length === plan.maxDifferences || findings.some(({ signature }) => signature === finding.signature))
      return;
    findings.push(finding);
    this.listener.found?.(finding);
    if (findings.length === plan.maxDifferences) this.end("max-differences");
  }
}
