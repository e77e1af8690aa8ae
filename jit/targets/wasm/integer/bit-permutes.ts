/**
 * Gathering and scattering the bits of each lane under a mask, by the parallel suffix method of Warren's "Hacker's
 * Delight". A chosen bit goes down by the number of zeros below it in the mask, and stage k moves those for which that
 * number has bit k. The stages depend only on the mask, so they fold away where it is known.
 */

import { times } from "../../../../runtime/bits.js";
import type { Builder } from "../../../ir/builder.js";
import type { Node } from "../../../ir/graph.js";
import type { Lowerings } from "../context.js";
import { derived } from "./derived.js";

function movedDown(ir: Builder, value: Node, moving: Node, stage: number): Node {
  return ir.or(ir.xor(value, moving), ir.lshr(moving, 2 ** stage));
}

/** For each stage, where the bits that it moves are by then. */
function stagesOf(ir: Builder, mask: Node): Node[] {
  const count = Math.log2(mask.type.bits);
  let [chosen, zeros] = [mask, ir.shl(ir.not(mask), 1)];
  return times(count, (stage) => {
    let isOdd = zeros;
    for (let step = 0; step < count; step++) isOdd = ir.xor(isOdd, ir.shl(isOdd, 2 ** step));
    const moving = ir.and(isOdd, chosen);
    chosen = movedDown(ir, chosen, moving, stage);
    // Every second zero is left, so the next parity is the next bit of the number.
    zeros = ir.and(zeros, ir.not(isOdd));
    return moving;
  });
}

function extracted(ir: Builder, n: Node, mask: Node): Node {
  return stagesOf(ir, mask).reduce(
    (value, moving, stage) => movedDown(ir, value, ir.and(value, moving), stage),
    ir.and(n, mask),
  );
}

/** The same stages, backwards. */
function deposited(ir: Builder, n: Node, mask: Node): Node {
  const spread = stagesOf(ir, mask).reduceRight(
    (value, moving, stage) => ir.op("bitselect", moving, ir.shl(value, 2 ** stage), value),
    n,
  );
  return ir.and(spread, mask);
}

export const BIT_PERMUTES: Lowerings = {
  bext: derived((ir, [a, mask]) => extracted(ir, a, mask)),
  bdep: derived((ir, [a, mask]) => deposited(ir, a, mask)),
};
