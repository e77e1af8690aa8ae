/** Instructions that compare every lane with every other. */

import type { Node } from "../../ir/graph.js";
import { I32, I128, laneOf, type Type } from "../../ir/types.js";
import type { Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { mask } from "../simd/forms.js";
import { conclude } from "../sve/compares.js";
import { sized, unpredicated } from "../sve/forms.js";
import { activeLanes, countSet, governing } from "../sve/predicate-bits.js";

const occurrences = (ir: Lifter, n: Node, m: Node): Node => ir.op("occurrences", n, ir.cast(I128, m));

/** For each lane of `n`, how many lanes of `m` equal it: its own, and those below that are under the mask `active`. */
function occurrencesSoFar(ir: Lifter, n: Node, m: Node, active: Node): Node {
  const { type } = n;
  const zero = ir.constant(type, 0);
  const raised = (value: Node, by: number): Node =>
    ir.gather([zero, value], type.lanes, (lane) => type.lanes + lane - by);
  let count = ir.resize(type, ir.eq(n, m));
  for (let by = 1; by < type.lanes; by++)
    count = ir.sub(count, ir.select(ir.eq(n, raised(m, by)), raised(active, by), 0));
  return count;
}

/** The inactive lanes of lower granules are searched as zeros, so a zero is found once too often for each of them. */
function histogram(ir: Lifter, type: Type, { Zm, Pg, Zn, Zd }: Fields<"Zm" | "Pg" | "Zn" | "Zd">): void {
  const predicate = governing(ir, Pg, type);
  const lower: Node[] = [];
  let inactive = ir.constant(I32, 0);
  ir.setZ(Zd, (granule) => {
    const [n, m] = [Zn, Zm].map((register) => ir.z(register, granule, type));
    const active = mask(ir, type, activeLanes(ir, Pg, granule, type));
    const excess = ir.select(ir.eq(n, 0), ir.splat(ir.cast(laneOf(type), inactive), type.lanes), 0);
    const own = ir.sub(occurrencesSoFar(ir, n, m, active), excess);
    const total = lower.reduce((count, other) => ir.add(count, occurrences(ir, n, other)), own);
    lower.push(ir.and(m, active));
    inactive = ir.sub(ir.add(inactive, type.lanes), countSet(ir, [predicate[granule]]));
    return ir.and(total, active);
  });
}

export const searches = (): Encoding[] => [
  sized("MATCH/NMATCH", "01000101 size:2 1 Zm:5 100 Pg:3 Zn:5 ne Pd:4", "BH", (ir, type, fields) => {
    conclude(ir, type, fields, (granule) => {
      const count = occurrences(ir, ir.z(fields.Zn, granule, type), ir.z(fields.Zm, granule, type));
      return ir.packBits(fields.ne ? ir.eq(count, 0) : ir.ne(count, 0));
    });
  }),
  unpredicated("HISTSEG", "01000101 size:2 1", "101000", "B", occurrences),
  sized("HISTCNT", "01000101 size:2 1 Zm:5 110 Pg:3 Zn:5 Zd:5", "SD", histogram),
];
