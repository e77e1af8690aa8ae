/** The calling-context tree. Recursion is folded and its size is capped, so it does not grow with the run. */

const MAX_CONTEXTS = 50_000;
const MAX_DEPTH = 256;

/** The entries of the two contexts that are no guest code. */
export const ROOT = -1;
export const OTHER_CALLERS = -2;

/** The code from one address on, as reached through one chain of calls. */
export class Context {
  /** Those that retired here, and not in a callee. */
  instructions = 0;
  readonly children: Map<number, Context> = new Map();
  /** The root is its own parent. */
  readonly parent: Context;
  readonly depth: number;
  /** The context that was called, if this one was reached from it by jumps; or else this one. */
  readonly origin: Context;

  constructor(
    readonly entry: number,
    parent?: Context,
    origin?: Context,
  ) {
    this.parent = parent ?? this;
    this.depth = parent === undefined ? 0 : parent.depth + 1;
    this.origin = origin ?? this;
  }
}

export class ContextTree {
  readonly root: Context = new Context(ROOT);
  private size = 0;

  /** Where the code at `entry` is counted when it runs for `caller`. */
  enter(caller: Context, entry: number, origin?: Context): Context {
    const known = caller.children.get(entry);
    if (known !== undefined) return known;
    for (let ancestor = caller; ancestor !== this.root; ancestor = ancestor.parent) {
      if (ancestor.entry === entry) return ancestor;
      if (ancestor.origin.entry === entry) return ancestor.origin;
    }
    const hasRoom = this.size < MAX_CONTEXTS && caller.depth < MAX_DEPTH;
    return this.child(hasRoom ? caller : this.child(this.root, OTHER_CALLERS), entry, origin);
  }

  private child(parent: Context, entry: number, origin?: Context): Context {
    let child = parent.children.get(entry);
    if (child === undefined) {
      child = new Context(entry, parent, origin);
      parent.children.set(entry, child);
      this.size++;
    }
    return child;
  }
}
