/** Makes a failing case as small as it can be, and still fail. */

import { times } from "../../runtime/bits.js";
import type { Case } from "./case.js";
import { type Field, Layout, type State } from "./state.js";
import { distanceOf, withDistance } from "./words.js";

/** The case without some neighbouring instructions, with the branches over them shortened. */
export function without(test: Case, first: number, count: number): Case {
  const moved = (index: number): number => (index <= first ? index : Math.max(index - count, first));
  const words = test.words.flatMap((word, index) => {
    if (index >= first && index < first + count) return [];
    const distance = distanceOf(word);
    if (distance === undefined) return word;
    // What lies beyond the code stays where it is.
    const target = index + distance;
    return withDistance(word, (target <= test.words.length ? moved(target) : target) - moved(index));
  });
  return { ...test, words };
}

/** The case on the simplest machine that has the same features and registers. */
export function onPlainMachine(test: Case): Case {
  const layout = Layout.of({ ...test.state.layout.shape, vectorLength: undefined });
  if (layout === test.state.layout) return test;
  const earlier = test.earlier?.map(({ state, limit }) => ({ state: state.fittedTo(layout), limit }));
  return { ...test, earlier, state: test.state.fittedTo(layout) };
}

/** `best` always fails, so the search can be abandoned at any point. */
export class Shrinker {
  constructor(
    public best: Case,
    private readonly fails: (test: Case) => Promise<boolean>,
  ) {}

  /** Goes on until no instruction can be dropped, and no byte of the state zeroed. */
  async finish(): Promise<void> {
    for (let before: Case | undefined; before !== this.best; ) {
      before = this.best;
      await this.instructions();
      await this.values();
    }
  }

  /** The first and quickest step, after which it is usually plain what a case is about. */
  async instructions(): Promise<void> {
    await this.dropEarlier(0, this.best.earlier?.length ?? 0);
    if (this.best.kind === "loop") await this.attempt({ ...this.best, kind: "sequence" });
    for (const count of [3, 2, 1]) {
      for (let first = this.best.words.length - count; first >= 0; first--) {
        const { length } = this.best.words;
        if (length > count && first + count <= length) await this.attempt(without(this.best, first, count));
      }
    }
  }

  private async values(): Promise<void> {
    await this.attempt(onPlainMachine(this.best));
    const { size, registers } = this.best.state.layout;
    await this.zero(0, size);
    for (const register of registers) if (register.writable !== undefined) await this.clearBits(register);
  }

  private async attempt(candidate: Case): Promise<boolean> {
    if (candidate !== this.best && !(await this.fails(candidate))) return false;
    this.best = candidate;
    return true;
  }

  private edit(change: (state: State) => void): Promise<boolean> {
    const state = this.best.state.copy();
    change(state);
    return this.attempt(state.equals(this.best.state) ? this.best : { ...this.best, state });
  }

  private dropEarlier(start: number, end: number): Promise<void> {
    return bisect(start, end, (from, to) =>
      this.attempt({ ...this.best, earlier: this.best.earlier?.toSpliced(from, to - from) }),
    );
  }

  private zero(start: number, end: number): Promise<void> {
    return bisect(start, end, (from, to) => this.edit(({ bytes }) => bytes.fill(0, from, to)));
  }

  private async clearBits(field: Field): Promise<void> {
    for (const bit of times(32, (index) => 1n << BigInt(index)))
      await this.edit((state) => state.set(field, state.get(field) & ~bit));
  }
}

/** Does away with a range, or else with as much as it can of each half, the upper one first. */
async function bisect(
  start: number,
  end: number,
  remove: (start: number, end: number) => Promise<boolean>,
): Promise<void> {
  if (start === end || (await remove(start, end)) || end - start === 1) return;
  const middle = start + 2 ** Math.ceil(Math.log2(end - start) - 1);
  await bisect(middle, end, remove);
  await bisect(start, middle, remove);
}
