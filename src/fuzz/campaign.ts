import { setImmediate } from "node:timers/promises";
import { decode, type Encoding } from "../../jit/architecture.js";
import type { Case } from "./case.js";
import { Interrupted } from "./errors.js";
import type { Difference, Fuzzer } from "./fuzzer.js";
import { generateGroup, locateGroup, type Scope } from "./generate.js";
import type { Pool } from "./pool.js";

export interface Plan {
  readonly seed: number;
  /** In all the shards together. */
  readonly cases: number;
  readonly seconds: number;
  /** This run takes the groups of cases whose number leaves `index` when divided by `count`. */
  readonly shard: { readonly index: number; readonly count: number };
  readonly maxDifferences: number;
  readonly scope: Scope;
}

export interface Listener {
  /** Called with each new difference, once it is shrunk. `index` is the number of its case. */
  found(difference: Difference, index: number): void;
  progress?(): void;
}

export class Campaign {
  compared = 0;
  leftOut = 0;
  differences = 0;
  /** Set it to end the campaign after the current batch. */
  interrupted = false;
  readonly covered: Set<Encoding | undefined> = new Set();
  private readonly started = performance.now();
  private readonly reported = new Set<string>();

  constructor(
    private readonly fuzzer: Fuzzer,
    private readonly pool: Pool,
    private readonly plan: Plan,
    private readonly listener: Listener,
  ) {}

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  private get isOver(): boolean {
    return this.interrupted || this.differences >= this.plan.maxDifferences;
  }

  async run(): Promise<void> {
    const { seed, cases, seconds, shard, scope } = this.plan;
    const firstOf = (group: number): number => locateGroup(group, scope.kinds).first;
    try {
      for (let group = shard.index; firstOf(group) < cases && this.seconds < seconds && !this.isOver; ) {
        const batch = new Map<Case, number>();
        // Batches start small, so that a short campaign is not overrun.
        const size = Math.min(this.fuzzer.oracle.batch, 64 + this.compared);
        for (; firstOf(group) < cases && batch.size < size; group += shard.count) {
          const first = firstOf(group);
          const tests = generateGroup(seed, group, this.pool, scope).slice(0, cases - first);
          for (const [index, test] of tests.entries()) batch.set(test, first + index);
        }
        await this.check(batch);
        this.listener.progress?.();
        await setImmediate();
      }
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      this.interrupted = true;
    }
  }

  private async check(batch: ReadonlyMap<Case, number>): Promise<void> {
    const tests = [...batch.keys()];
    for (const [position, verdict] of this.fuzzer.check(tests).entries()) {
      if (this.isOver) return;
      if (verdict === "left out") {
        this.leftOut++;
        continue;
      }
      this.compared++;
      for (const word of tests[position].words) this.covered.add(decode(word));
      if (verdict === "agrees" || this.reported.has(signature(verdict))) continue;
      const difference = this.fuzzer.shrink(verdict);
      if (!this.reported.has(signature(difference))) {
        this.reported.add(signature(difference));
        this.differences++;
        this.listener.found(difference, batch.get(verdict.test) as number);
      }
      await setImmediate();
    }
  }
}

/** Differences on the same encodings are taken to be one fault. */
function signature({ test }: Difference): string {
  return test.words.map((word) => decode(word)?.name).join();
}
