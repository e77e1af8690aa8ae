/** All that is kept of a run. Each part is keyed by the guest's code, so none grows with the length of the run. */

import type { Architecture } from "../../../jit/architecture.js";
import type { Branch, Compilation, SlowCause } from "../../../jit/engine.js";
import { add } from "../counts.js";
import { Arcs } from "./arcs.js";
import { Site } from "./sites.js";
import { Thread } from "./thread.js";
import { Words } from "./words.js";

/** Nothing tells of a thread's end, so the stacks of those that have waited longest are forgotten. */
const MAX_THREADS = 4096;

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
  readonly words: Words = new Words();
  readonly sites: Site[] = [];
  readonly arcs: Arcs = new Arcs();
  /** The addresses that the host has moved a thread to, and whether each looks like the start of a function. */
  readonly starts: Map<number, boolean> = new Map();
  readonly compiled: Map<string, Compiled> = new Map();
  readonly slowPaths: Map<number, SlowCounts> = new Map();
  /** Resumptions less pauses at each address, but for each thread's last pause. */
  readonly moves: Map<number, number> = new Map();
  readonly threads: Map<number | symbol, Thread> = new Map();
  private readonly sitesByPc = new Map<number, Site>();

  siteOf(branch: Branch): Site {
    const latest = this.sitesByPc.get(branch.pc);
    let site = latest;
    while (site !== undefined && (site.kind !== branch.kind || site.target !== branch.target)) site = site.next;
    if (site === undefined) {
      site = new Site(branch, latest);
      this.sites.push(site);
      this.sitesByPc.set(branch.pc, site);
    }
    return site;
  }

  thread(id: number | symbol): Thread {
    const { threads } = this;
    const thread = threads.get(id) ?? new Thread(this.arcs);
    threads.delete(id);
    threads.set(id, thread);
    if (threads.size > MAX_THREADS) {
      const [[oldest, forgotten]] = threads;
      threads.delete(oldest);
      forgotten.forget();
      countPause(this.moves, forgotten);
    }
    return thread;
  }

  /** For each call, how many of its frames are still on some stack. */
  openCalls(): Map<Site | undefined, number> {
    const open = new Map<Site | undefined, number>();
    for (const thread of this.threads.values())
      for (let depth = 1; depth <= thread.depth; depth++) add(open, thread.siteAt(depth), 1);
    return open;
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
