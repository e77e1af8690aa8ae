/** The addresses at which execution must come back to the dispatcher: `until` stops and code hooks. */

interface CodeHook {
  readonly start: number;
  readonly end: number;
  readonly callback: (pc: bigint) => void;
  removed: boolean;
}

/** How many `until` addresses stay cut into the code, so that a debugger's few breakpoints cost no retranslation. */
const REMEMBERED_STOPS = 16;

export class Barriers {
  private readonly stops = new Set<number>();
  private latestStop = -1;
  /** Replaced rather than changed, since a callback may add or remove a hook. */
  private hooks: readonly CodeHook[] = [];

  /** @param onChange told of each range whose code must be cut anew */
  constructor(private readonly onChange: (start: number, end: number) => void) {}

  isBarrier(pc: number): boolean {
    return (
      this.stops.has(pc) || (this.hooks.length > 0 && this.hooks.some(({ start, end }) => pc >= start && pc < end))
    );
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

  callHooks(pc: number): void {
    for (const hook of this.hooks) if (pc >= hook.start && pc < hook.end && !hook.removed) hook.callback(BigInt(pc));
  }
}
