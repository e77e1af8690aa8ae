/** The calling-context tree. Recursion is folded and its size is capped, so it does not grow with the run. */

const MAX_CONTEXTS = 50_000;
const MAX_DEPTH = 256;

/** The entries of the two contexts that are no guest code. */
export const ROOT = -1;
export const OTHER_CALLERS = -2;

/** The code from one address on, as reached through one chain of calls. */
export class Context {
  /** By their entries. Most contexts have none. */
  children: Map<number, Context> | undefined = undefined;
  /** The root is its own parent. */
  readonly parent: Context;
  readonly depth: number;
  /** The context that was called, if this one was reached from it by jumps; or else this one. */
  readonly origin: Context;

  /** @param id from 1 up, and higher than its parent's */
  constructor(
    readonly id: number,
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
  readonly root: Context = new Context(1, ROOT);
  /** In order of their ids. */
  readonly all: Context[] = [this.root];

  /** Where the code at `entry` is counted when it runs for `caller`. */
  enter(caller: Context, entry: number, origin?: Context): Context {
    const known = caller.children?.get(entry);
    if (known !== undefined) return known;
    for (let ancestor = caller; ancestor !== this.root; ancestor = ancestor.parent) {
      if (ancestor.entry === entry) return ancestor;
      if (ancestor.origin.entry === entry) return ancestor.origin;
    }
    const hasRoom = this.all.length < MAX_CONTEXTS && caller.depth < MAX_DEPTH;
    return this.child(hasRoom ? caller : this.child(this.root, OTHER_CALLERS), entry, origin);
  }

  private child(parent: Context, entry: number, origin?: Context): Context {
    parent.children ??= new Map();
    let child = parent.children.get(entry);
    if (child === undefined) {
      child = new Context(this.all.length + 1, entry, parent, origin);
      parent.children.set(entry, child);
      this.all.push(child);
    }
    return child;
  }
}
