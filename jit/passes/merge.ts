/**
 * Merging and zeroing. A lifter writes a result by laying it over old lanes or over zeros; these rules find which
 * bytes really come from where, so that a reader of the result depends on nothing else.
 */

import { times } from "../../runtime/bits.js";
import type { Builder } from "../ir/builder.js";
import { rearrangement } from "../ir/evaluate.js";
import type { Node } from "../ir/graph.js";
import { withLanes } from "../ir/types.js";
import { inverseOf, isAllOnes, isZero } from "./fold.js";
import type { Rule } from "./rewrite.js";

export const merge: Rule = (ir, node) => {
  switch (node.op) {
    case "select":
      return simplifySelect(ir, node);
    case "bitselect":
      return selectByLane(ir, node);
    case "cast":
      return node.args[0].type === node.type ? node.args[0] : bypassCast(ir, node);
    case "insert":
    case "shuffle":
      return bypass(ir, node);
    default:
      return undefined;
  }
};

function simplifySelect(ir: Builder, { type, args }: Node): Node | undefined {
  const [condition, a, b] = args;
  if (a.type !== type || b.type !== type) return undefined;
  if (a === b || isAllOnes(condition)) return a;
  if (isZero(condition)) return b;
  const inverse = inverseOf(condition);
  if (inverse !== undefined) return ir.select(inverse, b, a);
  if (type === condition.type && a.isConstant && b.isConstant) {
    if (isAllOnes(a) && isZero(b)) return condition;
    if (isZero(a) && isAllOnes(b)) return ir.not(condition);
  }
  const depth = condition.type.lanes > 1 ? MAX_ASSUMED_DEPTH : 0;
  const [ifTrue, ifFalse] = [assuming(ir, a, condition, true, depth), assuming(ir, b, condition, false, depth)];
  return ifTrue === a && ifFalse === b ? undefined : ir.select(condition, ifTrue, ifFalse);
}

const MAX_ASSUMED_DEPTH = 3;

/**
 * A value that equals `node` in the lanes where `condition` is `holds`. The other lanes are dead, so what the same
 * predicate has merged into them, as a MOVPRFX does, need not be.
 */
function assuming(ir: Builder, node: Node, condition: Node, holds: boolean, depth: number): Node {
  const { op, type, args, operation } = node;
  if (op === "select" && args[0] === condition) {
    const arm = args[holds ? 1 : 2];
    return arm.type === type ? arm : node;
  }
  const keepsLanes =
    op === "cast" ? args[0].type.lanes === type.lanes && args[0].type.bits === type.bits : operation.lane !== undefined;
  if (depth === 0 || !keepsLanes || operation.effects !== 0) return node;
  const operands = args.map((arg) =>
    arg.type.lanes === type.lanes ? assuming(ir, arg, condition, holds, depth - 1) : arg,
  );
  return operands.every((operand, at) => operand === args[at]) ? node : ir.node(op, type, operands, node.imm);
}

/** A bitwise select under the mask that a comparison made moves whole lanes. */
function selectByLane(ir: Builder, { type, args: [mask, a, b] }: Node): Node | undefined {
  const source = mask.op === "cast" ? mask.args[0] : mask;
  if (source.op !== "sext" || source.args[0].type.kind !== "bool" || source.type.bytes !== type.bytes) return undefined;
  return ir.cast(type, ir.select(source.args[0], ir.cast(source.type, a), ir.cast(source.type, b)));
}

function isRearrangement({ op }: Node): boolean {
  return op === "cast" || op === "insert" || op === "shuffle";
}

function bypassCast(ir: Builder, node: Node): Node | undefined {
  const inner = node.args[0];
  if (inner.op !== "cast")
    return isRearrangement(inner) && node.type.bytes < inner.type.bytes ? bypass(ir, node) : undefined;
  const source = inner.args[0];
  // The inner cast matters only if it cuts off bytes that the outer one would keep.
  return inner.type.bytes >= Math.min(node.type.bytes, source.type.bytes) ? ir.cast(node.type, source) : undefined;
}

/** A byte of a value that something computed, or undefined for a byte that is known to be zero. */
export type Origin = { readonly node: Node; readonly offset: number } | undefined;

const traced = new WeakMap<Node, readonly Origin[]>();

/** Follows each byte of a value back through any rearrangements. */
export function origins(node: Node): readonly Origin[] {
  const known = traced.get(node);
  // A later pass may have replaced what an earlier one traced to.
  if (known?.every((origin) => origin?.node.replacement === undefined)) return known;
  const operands = isRearrangement(node) ? node.args.map(origins) : [];
  const bytes =
    rearrangement(node)?.map((source) => source && operands[source.operand][source.offset]) ??
    times(node.type.bytes, (offset) => (isZero(node) ? undefined : { node, offset }));
  traced.set(node, bytes);
  return bytes;
}

function bypass(ir: Builder, node: Node): Node | undefined {
  const { type } = node;
  const bytes = origins(node);
  const used = new Set(bytes.flatMap((origin) => origin?.node ?? []));
  if (used.size === 0) return ir.constant(type, 0);

  // The low bytes of one value, and zeros above them.
  const [only] = used;
  const inPlace = (origin: Origin, byte: number): boolean =>
    byte < only.type.bytes ? origin?.offset === byte : !origin;
  if (used.size === 1 && bytes.every(inPlace)) return ir.cast(type, only);

  // Otherwise it is rebuilt only to shed a value of which no byte is left.
  const sheds = node.args.some((arg) => origins(arg).some((origin) => origin && !used.has(origin.node)));
  return sheds ? gatherLanes(ir, node, bytes, [...used]) : undefined;
}

/** A shuffle straight from the origins, if each lane is a whole lane of one of them. */
function gatherLanes(ir: Builder, { type }: Node, bytes: readonly Origin[], used: Node[]): Node | undefined {
  const size = type.laneBytes;
  const isWhole = (origin: Origin, byte: number): boolean => {
    const first = bytes[byte - (byte % size)];
    return first === undefined
      ? origin === undefined
      : origin?.node === first.node && first.offset % size === 0 && origin.offset === first.offset + (byte % size);
  };
  if (!bytes.every(isWhole) || used.some((node) => node.type.bytes % size !== 0)) return undefined;
  const sources = used.map((node) => ir.cast(withLanes(type, node.type.bytes / size), node));
  const lanesBefore = (index: number): number => sources.slice(0, index).reduce((sum, { type }) => sum + type.lanes, 0);
  const indices = times(type.lanes, (lane) => {
    const origin = bytes[lane * size];
    return origin === undefined
      ? lanesBefore(used.length)
      : lanesBefore(used.indexOf(origin.node)) + origin.offset / size;
  });
  return ir.shuffle(bytes.includes(undefined) ? [...sources, ir.constant(withLanes(type, 1), 0)] : sources, indices);
}
