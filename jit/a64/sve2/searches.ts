/** Instructions that compare every lane with every other. A granule meets each rotation of another in turn. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import type { Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { mask } from "../simd/forms.js";
import { conclude } from "../sve/compares.js";
import { sized, unpredicated, wholeVector } from "../sve/forms.js";
import { activeLanes } from "../sve/predicate-bits.js";

/** A granule with its lanes moved up by each distance from zero. What comes in below is from the top of `below`. */
function slides(ir: Lifter, granule: Node, below: Node = granule): Node[] {
  const { lanes } = granule.type;
  return times(lanes, (distance) =>
    distance === 0 ? granule : ir.gather([below, granule], lanes, (lane) => lanes + lane - distance),
  );
}

/** A mask is minus one, so subtracting masks counts them. */
const tally = (ir: Lifter, masks: readonly Node[]): Node =>
  masks.reduce((count, each) => ir.sub(count, each), ir.constant(masks[0].type, 0));

const equal = (ir: Lifter, a: Node, b: Node): Node => mask(ir, a.type, ir.eq(a, b));

export const searches = (): Encoding[] => [
  sized("MATCH/NMATCH", "01000101 size:2 1 Zm:5 100 Pg:3 Zn:5 ne Pd:4", "BH", (ir, type, fields) => {
    conclude(ir, type, fields, (granule) => {
      const n = ir.z(fields.Zn, granule, type);
      const found = slides(ir, ir.z(fields.Zm, granule, type))
        .map((m) => ir.eq(n, m))
        .reduce((a, b) => ir.or(a, b));
      return ir.packBits(fields.ne ? ir.not(found) : found);
    });
  }),

  unpredicated("HISTSEG", "01000101 size:2 1", "101000", "B", (ir, n, m) => {
    const matches = slides(ir, m).map((each) => equal(ir, n, each));
    return tally(ir, matches);
  }),

  // A lane counts only those at or below it. So the whole of Zm slides up, and inactive lanes come in at its bottom.
  sized("HISTCNT", "01000101 size:2 1 Zm:5 110 Pg:3 Zn:5 Zd:5", "SD", (ir, type, { Zm, Pg, Zn, Zd }) => {
    const active = ir.eachGranule((granule) => mask(ir, type, activeLanes(ir, Pg, granule, type)));
    const [values, counted] = [wholeVector(ir, Zm, type), active].map((granules) =>
      granules.flatMap((granule, at) => slides(ir, granule, granules[at - 1] ?? ir.constant(type, 0))),
    );
    ir.setZ(Zd, (granule) => {
      const n = ir.z(Zn, granule, type);
      const matches = times((granule + 1) * type.lanes, (at) => ir.and(equal(ir, n, values[at]), counted[at]));
      return ir.and(tally(ir, matches), active[granule]);
    });
  }),
];
