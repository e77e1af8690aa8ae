/** All that is kept of a run. Each part is keyed by the guest's code, so none grows with the length of the run. */

import type { Architecture } from "../../../jit/architecture.js";
import type { Branch, Compilation, SlowCause } from "../../../jit/engine.js";
import { add, obtain } from "../counts.js";
import { ContextTree } from "./contexts.js";
import { Site } from "./sites.js";
import { Thread } from "./thread.js";

/** Nothing tells of a thread's end, so the stacks of those that have waited longest are forgotten. */
const MAX_THREADS = 4096;
const BR_X30 = 0xd61f03c0 | 0;

/** Every compilation of one kind from one address. */
export interface Compiled {
  latest: Compilation;
  count: number;
  milliseconds: number;
  /** The guest code that any of them held, as ends by starts. */
  readonly ranges: Map<number, number>;
}

export type SlowCounts = Record<"exit" | "helper", Map<SlowCause, number>>;

export class Recording {
  architecture: Architecture | undefined = undefined;
  /** The latest word at each address. */
  readonly words: Map<number, number> = new Map();
  readonly sites: Map<string, Site> = new Map();
  readonly contexts: ContextTree = new ContextTree();
  /** The addresses that the host has moved a thread to, and whether each looks like the start of a function. */
  readonly starts: Map<number, boolean> = new Map();
  readonly compiled: Map<string, Compiled> = new Map();
  readonly slowPaths: Map<number, SlowCounts> = new Map();
  /** Resumptions less pauses at each address, but for each thread's last pause. */
  readonly moves: Map<number, number> = new Map();
  private readonly threads = new Map<number | symbol, Thread>();

  siteOf(branch: Branch): Site {
    const { pc, kind, target } = branch;
    return obtain(this.sites, `${pc} ${kind} ${target}`, () => new Site(branch, this.words.get(pc) === BR_X30));
  }

  thread(id: number | symbol): Thread {
    const { threads } = this;
    const thread = threads.get(id) ?? new Thread(this.contexts);
    threads.delete(id);
    threads.set(id, thread);
    if (threads.size > MAX_THREADS) {
      const [[oldest, forgotten]] = threads;
      threads.delete(oldest);
      forgotten.isForgotten = true;
      countPause(this.moves, forgotten);
    }
    return thread;
  }

  /** Resumptions less pauses at each address. It is zero where every pause was followed by a resumption. */
  netMoves(): Map<number, number> {
    const moves = new Map(this.moves);
    for (const thread of this.threads.values()) countPause(moves, thread);
    return moves;
  }
}

export function countPause(moves: Map<number, number>, { pausedAt }: Thread): void {
  if (!Number.isNaN(pausedAt)) add(moves, pausedAt, -1);
}
