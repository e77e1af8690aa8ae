/** The functions of a unit that have code, and the calls that were inlined into them. */

import type { Entry } from "./abbreviations.js";
import { Tag } from "./constants.js";
import { type Span, Spans } from "./spans.js";
import type { Unit } from "./unit.js";

export interface Scope {
  readonly entry: Entry;
  /** Where its children start in .debug_info, if it has any. */
  readonly children: number | undefined;
  /** The calls that were inlined into it, once they have been looked for. */
  inlined?: Spans<ScopeSpan>;
}

interface ScopeSpan extends Span {
  readonly scope: Scope;
}

/** Deeper calls are taken for the one that holds them. */
const MAX_DEPTH = 200;

export class Scopes {
  private readonly functions: Spans<ScopeSpan>;

  constructor(private readonly unit: Unit) {
    this.functions = this.find(unit.first, Tag.Subprogram);
  }

  /** The function that holds an address, and then each call within the last. */
  at(address: number): Scope[] {
    const scopes: Scope[] = [];
    for (let scope = this.functions.at(address)?.scope; scope !== undefined; scope = scope.inlined.at(address)?.scope) {
      if (scopes.push(scope) === MAX_DEPTH || scope.children === undefined) break;
      scope.inlined ??= this.find(scope.children, Tag.InlinedSubroutine);
    }
    return scopes;
  }

  /** Searches from an entry to its last sibling: for functions at any depth, or for calls that are in no other scope. */
  private find(position: number, wanted: Tag): Spans<ScopeSpan> {
    const { unit } = this;
    const cursor = unit.cursor("info", position);
    const found: ScopeSpan[] = [];
    // The depth of the scope whose children are being passed over.
    let passing = Number.POSITIVE_INFINITY;
    for (let depth = 0; depth >= 0 && cursor.position < unit.end; ) {
      const code = cursor.uleb();
      if (code === 0) {
        if (--depth === passing) passing = Number.POSITIVE_INFINITY;
        continue;
      }
      const shape = unit.abbreviations.get(code);
      if (shape.tag === wanted && shape.hasCode && depth < passing) {
        const entry = shape.read(cursor);
        const scope = { entry, children: shape.hasChildren ? cursor.position : undefined };
        for (const { start, end } of unit.spansOf(entry)) found.push({ start, end, scope });
      } else {
        shape.skip(cursor);
      }
      if (!shape.hasChildren) continue;
      const isScope = shape.tag === Tag.Subprogram || shape.tag === Tag.InlinedSubroutine;
      if (isScope && wanted === Tag.InlinedSubroutine) passing = Math.min(passing, depth);
      depth++;
    }
    return new Spans(found);
  }
}
