/** The addresses at which execution must come back to the dispatcher: `until` stops and code hooks. */

import { addressBits } from "../../runtime/bits.js";

interface CodeHook {
  readonly start: number;
  readonly end: number;
  readonly callback: (pc: bigint) => void;
  removed: boolean;
}

/** How many `until` addresses stay cut into the code, so that a debugger's few breakpoints cost no retranslation. */
const REMEMBERED_STOPS = 16;

export class Barriers {
  /** The address whose hooks have been called, and whose instruction has not yet run; or -1. */
  calledAt = -1;
  private readonly stops = new Set<number>();
  private latestStop = -1;
  /** Replaced rather than changed, since a callback may add or remove a hook. */
  private hooks: readonly CodeHook[] = [];

  /** @param onChange told of each range whose code must be cut anew */
  constructor(private readonly onChange: (start: number, end: number) => void) {}

  isBarrier(pc: number): boolean {
    return (this.stops.size > 0 && this.stops.has(pc)) || (this.hooks.length > 0 && this.isHooked(pc, pc + 1));
  }

  /** Whether there is a barrier in `[start, end)`. */
  anyIn(start: number, end: number): boolean {
    if (this.stops.size > 0) for (const pc of this.stops) if (pc >= start && pc < end) return true;
    return this.hooks.length > 0 && this.isHooked(start, end);
  }

  addStop(pc: number): void {
    const { stops } = this;
    if (pc === this.latestStop) return;
    this.latestStop = pc;
    if (!stops.delete(pc)) this.onChange(pc, pc + 1);
    stops.add(pc);
    if (stops.size <= REMEMBERED_STOPS) return;
    const [oldest] = stops;
    stops.delete(oldest);
    this.onChange(oldest, oldest + 1);
  }

  /** Returns a function that removes the hook. */
  addHook(start: number, end: number, callback: CodeHook["callback"]): () => void {
    const hook = { start, end, callback, removed: false };
    this.hooks = [...this.hooks, hook];
    this.onChange(start, end);
    return () => {
      if (hook.removed) return;
      hook.removed = true;
      this.hooks = this.hooks.filter((other) => other !== hook);
      this.onChange(start, end);
    };
  }

  private isHooked(start: number, end: number): boolean {
    return this.hooks.some((hook) => Math.max(hook.start, start) < Math.min(hook.end, end));
  }

  callHooks(pc: number): void {
    this.calledAt = pc;
    for (const hook of this.hooks)
      if (pc >= hook.start && pc < hook.end && !hook.removed) hook.callback(addressBits(pc));
  }
}
