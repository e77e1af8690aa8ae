/**
 * Arithmetic on predicates. A predicate is an I16 for each granule, with a bit for each byte; of the bits of a lane,
 * the lowest counts. All of this is plain integer operations, so it folds away wherever a predicate is known.
 */

import { replicate, times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { BOOL, I16, I32, I64, type Type } from "../../ir/types.js";
import { packFlags } from "../base/operands.js";
import type { Lifter } from "../lifter.js";

export type Predicate = readonly Node[];

/** The bits that count, for the lanes of a type that fills a granule. */
export function laneBits({ laneBytes, lanes }: Type): bigint {
  return replicate(1n, laneBytes, lanes);
}

/** Which lanes of one granule of a predicate are active. */
export function lanesUnder(ir: Lifter, bits: Node, { laneBytes, lanes }: Type): Node {
  const positions = times(lanes, (lane) => lane * laneBytes);
  return ir.unpackBits(bits, positions);
}

export function activeLanes(ir: Lifter, Pg: number, granule: number, type: Type): Node {
  return lanesUnder(ir, ir.p(Pg)[granule], type);
}

/** A predicate register with only the bits that count. */
export function governing(ir: Lifter, Pg: number, type: Type): Predicate {
  return ir.p(Pg).map((bits) => (type.laneBytes === 1 ? bits : ir.and(bits, laneBits(type))));
}

export function uniform(ir: Lifter, bits: number | bigint): Predicate {
  return ir.eachGranule(() => ir.constant(I16, bits));
}

export function both(ir: Lifter, a: Predicate, b: Predicate): Predicate {
  return a.map((bits, granule) => ir.and(bits, b[granule]));
}

export function inverse(ir: Lifter, a: Predicate): Predicate {
  return a.map((bits) => ir.not(bits));
}

export function anySet(ir: Lifter, a: Predicate): Node {
  const union = a.reduce((x, y) => ir.or(x, y));
  return ir.ne(union, 0);
}

export function countSet(ir: Lifter, a: Predicate): Node {
  return a.map((bits) => ir.op("popcount", ir.cast(I32, bits))).reduce((x, y) => ir.add(x, y));
}

/** The lowest `count` bits. */
export function prefix(ir: Lifter, count: Node): Predicate {
  // One shift of a doubleword does for two granules, even when all their bits are set.
  const pairs = times(Math.ceil(ir.architecture.granules / 2), (pair) => {
    const own = ir.op("smin", pair === 0 ? count : ir.op("smax", ir.sub(count, 32 * pair), 0), 32);
    return ir.cast(I32, ir.sub(ir.shl(ir.constant(I64, 1), ir.resize(I64, own)), 1));
  });
  return ir.eachGranule((granule) => ir.cast(I16, ir.lshr(pairs[granule >> 1], 16 * (granule & 1))));
}

/** The bits below the first that is set, and with `inclusive` that one too. All of them, if none is set. */
export function upToFirst(ir: Lifter, a: Predicate, inclusive: boolean): Predicate {
  let open = ir.constant(I16, -1);
  return a.map((bits) => {
    const through = ir.and(ir.xor(bits, ir.sub(bits, 1)), open);
    const below = ir.and(through, ir.not(bits));
    open = ir.ashr(below, 15);
    return inclusive ? through : below;
  });
}

/** Only the first bit that is set. */
export function firstSet(ir: Lifter, a: Predicate): Predicate {
  return both(ir, a, upToFirst(ir, a, true));
}

/** What `find` gives for the last granule of `a` that has a bit set, or `otherwise`. */
function inLastSet(ir: Lifter, a: Predicate, otherwise: Node, find: (bits: Node, granule: number) => Node): Node {
  return a.reduce((found, bits, granule) => ir.select(ir.ne(bits, 0), find(bits, granule), found), otherwise);
}

/** The offset of the byte after the last active lane, or zero if there is none. */
export function endOfLast(ir: Lifter, active: Predicate, { laneBytes }: Type): Node {
  return inLastSet(ir, active, ir.constant(I32, 0), (bits, granule) =>
    ir.sub(ir.constant(I32, 16 * granule + 31 + laneBytes), ir.op("clz", ir.cast(I32, bits))),
  );
}

/** Arm's LastActive. Of the set and the clear bits under a mask, the group with its highest bit is the larger number. */
export function lastActive(ir: Lifter, mask: Predicate, a: Predicate): Node {
  return inLastSet(ir, mask, ir.constant(BOOL, 0), (bits, granule) => {
    const set = ir.and(bits, a[granule]);
    return ir.compare("ult", ir.xor(bits, set), set);
  });
}

/** Arm's PredTest. */
export function testPredicate(ir: Lifter, mask: Predicate, result: Predicate): void {
  const first = anySet(ir, both(ir, firstSet(ir, mask), result));
  const none = ir.not(anySet(ir, both(ir, mask, result)));
  ir.setFlags(packFlags(ir, first, none, ir.not(lastActive(ir, mask, result)), ir.constant(BOOL, 0)));
}
