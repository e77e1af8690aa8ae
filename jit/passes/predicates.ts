/** The operations of `ir/ops/predicate.ts`: what folds them, and what the back ends get in their place. */

import { ones, replicate } from "../../runtime/bits.js";
import type { Builder } from "../ir/builder.js";
import type { Node } from "../ir/graph.js";
import { whileOf } from "../ir/ops/predicate.js";
import { I16, I32, I128, int, laneOf, type Type } from "../ir/types.js";

/** How far through bitwise operations a comparison is looked for. */
const MAX_DEPTH = 3;

const isBitwise = ({ op }: Node): boolean => op === "and" || op === "or" || op === "xor";

/** Whether an `unpackBits` wants just the booleans that a `packBits` was given. */
function undoes({ type, indices }: Node, bits: Node): boolean {
  if (bits.op !== "packBits" || bits.args[0].type !== type) return false;
  return indices.every((index, lane) => index === (16 * lane) / type.lanes);
}

function reachesLanes(unpack: Node, bits: Node, depth: number): boolean {
  if (undoes(unpack, bits)) return true;
  return depth > 0 && isBitwise(bits) && bits.args.some((arg) => reachesLanes(unpack, arg, depth - 1));
}

/** Keeps the result of a comparison in lanes on its way to the instructions that it governs. */
export function foldPredicate(ir: Builder, node: Node): Node | undefined {
  const { op, type, args, indices } = node;
  const first = args[0];
  if (op === "readable") return ir.constant(type, 1);
  if (op === "and" && first.op === "packBits" && args[1].isConstant) {
    const { lanes } = first.args[0].type;
    return (replicate(1n, 16 / lanes, lanes) & ~args[1].value) === 0n ? first : undefined;
  }
  if (op !== "unpackBits" || !reachesLanes(node, first, MAX_DEPTH)) return undefined;
  if (undoes(node, first)) return first.args[0];
  return ir.binary(first.op, ir.unpackBits(first.args[0], indices), ir.unpackBits(first.args[1], indices));
}

/** Lanes that fill a granule, so that a back end's mask has the width of what it will select. */
function maskType(lanes: number): Type {
  return lanes === 1 ? I16 : int(128 / lanes, lanes);
}

/** A constant with one bit in each lane. A byte has only its own half of a predicate. */
function singleBits(ir: Builder, type: Type, position: (lane: number) => number): Node {
  let bits = 0n;
  for (let lane = 0; lane < type.lanes; lane++) bits |= 1n << BigInt(lane * type.bits + (position(lane) % type.bits));
  return ir.bits(type, bits);
}

function unpack(ir: Builder, { args: [bits], indices }: Node): Node {
  const type = maskType(indices.length);
  const source = ir.cast(type.bits === 8 ? int(8, 2) : laneOf(type), bits);
  const spread = ir.gather([source], type.lanes, (lane) => Math.floor(indices[lane] / type.bits));
  const tested = singleBits(ir, type, (lane) => indices[lane]);
  return ir.eq(ir.and(spread, tested), tested);
}

function pack(ir: Builder, { args: [booleans] }: Node): Node {
  const type = maskType(booleans.type.lanes);
  const bits = ir.node("signBits", I16, [ir.cast(I128, ir.resize(type, booleans, true))]);
  return type.lanes === 16 ? bits : ir.and(bits, replicate(1n, 16 / type.lanes, type.lanes));
}

function countWhile(ir: Builder, { args: [first, limit], imm }: Node): Node {
  const { lanes, signed, inclusive } = whileOf(imm);
  const { bits } = first.type;
  const end = inclusive ? ir.add(limit, 1) : limit;
  const distance = ir.sub(end, first);
  const capped = ir.select(ir.compare("ult", distance, lanes), ir.cast(I32, distance), lanes);
  const count = ir.select(ir.compare(signed ? "slt" : "ult", first, end), capped, 0);
  return inclusive ? ir.select(ir.eq(limit, ones(signed ? bits - 1 : bits)), ir.constant(I32, lanes), count) : count;
}

/** What stands for a node in a back end, if it is one of these. */
export function lowerPredicate(ir: Builder, node: Node): Node | undefined {
  switch (node.op) {
    case "unpackBits":
      return unpack(ir, node);
    case "packBits":
      return pack(ir, node);
    case "whileCount":
      return countWhile(ir, node);
    case "readable":
      return foldPredicate(ir, node);
    default:
      return undefined;
  }
}
