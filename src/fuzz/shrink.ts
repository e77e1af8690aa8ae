/** Makes a failing case as small as it can be, and still fail. */

import { times } from "../../runtime/bits.js";
import type { Case } from "./case.js";
import { Interrupted } from "./errors.js";
import { type Field, Layout, State } from "./state.js";
import { distanceOf, withDistance } from "./words.js";

/** The case without some neighbouring instructions, with the branches over them shortened. */
function without(test: Case, first: number, count: number): Case {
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

function atShortestLength(test: Case): Case {
  const state = new State(Layout.of(1));
  for (const [index, field] of state.layout.fields.entries())
    state.set(field, test.state.get(test.state.layout.fields[index]));
  return { ...test, state };
}

class Shrinker {
  constructor(
    public best: Case,
    private readonly fails: (test: Case) => boolean,
  ) {}

  private attempt(candidate: Case): boolean {
    if (!this.fails(candidate)) return false;
    this.best = candidate;
    return true;
  }

  private edit(change: (state: State) => void): boolean {
    const state = this.best.state.copy();
    change(state);
    return state.equals(this.best.state) || this.attempt({ ...this.best, state });
  }

  instructions(): void {
    if (this.best.kind === "loop") this.attempt({ ...this.best, kind: "sequence" });
    for (const count of [3, 2, 1]) {
      for (let first = this.best.words.length - count; first >= 0; first--) {
        const { length } = this.best.words;
        if (length > count && first + count <= length) this.attempt(without(this.best, first, count));
      }
    }
  }

  /** Zeroes a run of bytes, or else as much as it can of each half. */
  private zero(start: number, end: number): void {
    if (this.edit(({ bytes }) => bytes.fill(0, start, end)) || end - start === 1) return;
    const middle = start + 2 ** Math.ceil(Math.log2(end - start) - 1);
    this.zero(middle, end);
    this.zero(start, middle);
  }

  private clearBits(field: Field): void {
    for (const bit of times(32, (index) => 1n << BigInt(index))) {
      this.edit((state) => state.set(field, state.get(field) & ~bit));
    }
  }

  values(): void {
    if (this.best.state.layout.granules > 1) this.attempt(atShortestLength(this.best));
    const { size, nzcv, fpcr, fpsr } = this.best.state.layout;
    this.zero(0, size);
    for (const field of [nzcv, fpcr, fpsr]) this.clearBits(field);
  }
}

/** Ctrl-C ends the search early, with the best case so far. */
export function shrink(test: Case, fails: (test: Case) => boolean): Case {
  const shrinker = new Shrinker(test, fails);
  try {
    for (let before: Case | undefined; before !== shrinker.best; ) {
      before = shrinker.best;
      shrinker.instructions();
      shrinker.values();
    }
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
  }
  return shrinker.best;
}
