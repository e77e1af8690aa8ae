/** What the contiguous and the scattered accesses share: the size of an element in memory, and first faults. */

import { FFR } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { type Type, withBits } from "../../ir/types.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { lanesOf } from "./forms.js";
import { both, firstSet, governing, inverse, laneBits, type Predicate, upToFirst } from "./predicate-bits.js";

export interface Elements {
  /** The lanes of a granule of the register. */
  readonly type: Type;
  /** The same lanes as memory holds them, which may be narrower. */
  readonly stored: Type;
  readonly signed: boolean;
}

export function elementsOf(msz: number, size: number, signed: boolean = false): Elements {
  undefinedIf(signed ? msz >= size : msz > size);
  const type = lanesOf(size);
  return { type, stored: withBits(type, 8 << msz), signed };
}

/** Which active elements of a load may fault: all, only the first, or none. */
export type Faulting = "all" | "first" | "none";

/**
 * The predicate under which a load is made. One that may not fault stops before the first element that would, and
 * clears FFR from there on.
 *
 * @param readable finds which lanes of a granule can be read, as predicate bits
 */
export function loadedUnder(
  ir: Lifter,
  Pg: number,
  type: Type,
  faulting: Faulting,
  readable: (granule: number) => Node,
): Predicate {
  if (faulting === "all") return ir.p(Pg);
  const active = governing(ir, Pg, type);
  const tentative = faulting === "first" ? both(ir, active, inverse(ir, firstSet(ir, active))) : active;
  const failing = ir.eachGranule((granule) => ir.xor(readable(granule), laneBits(type)));
  const reached = upToFirst(ir, both(ir, tentative, failing), false);
  ir.setP(FFR, both(ir, ir.p(FFR), reached));
  return both(ir, ir.p(Pg), reached);
}
