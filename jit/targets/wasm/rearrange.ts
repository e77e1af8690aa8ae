/** Casts, inserts and shuffles: a value from the bytes of others. */

import { ones, times } from "../../../runtime/bits.js";
import { rearrangement } from "../../ir/evaluate.js";
import type { Node } from "../../ir/graph.js";
import { fullOf, I32, I64, int, type Type } from "../../ir/types.js";
import { type Origin, origins } from "../../passes/merge.js";
import type { Context } from "./context.js";
import { ANY, shuffle, ZERO } from "./shuffle.js";
import { type Expr, wasm } from "./template.js";
import { asBits, constantOf, fromBits, isVector, shapeOf, vectorConstant } from "./values.js";

type Bytes = readonly Origin[];

function sourcesOf(bytes: Bytes): Node[] {
  const sources: Node[] = [];
  for (const origin of bytes)
    if (origin && !origin.node.isConstant && !sources.includes(origin.node)) sources.push(origin.node);
  return sources;
}

/** The bytes that are constants, in their places. */
function constantPart(bytes: Bytes): bigint {
  return bytes.reduce(
    (bits, origin, byte) =>
      origin?.node.isConstant
        ? bits | (((origin.node.value >> BigInt(8 * origin.offset)) & 255n) << BigInt(8 * byte))
        : bits,
    0n,
  );
}

export function rearrange(context: Context, node: Node): Expr {
  const { type, args } = node;
  // Between a register and a word or less: by far the commonest.
  if (type === I32 && args[0].type === I64 && node.op === "cast") return wasm`${context.value(args[0])} i32.wrap_i64`;
  if (
    type === I64 &&
    node.op === "cast" &&
    args[0].type.kind === "int" &&
    args[0].type.bytes <= 4 &&
    !isVector(args[0].type)
  )
    return wasm`${context.value(args[0])} i64.extend_i32_u`;
  if (node.op === "cast" && isVector(type) && isVector(args[0].type) && type.bytes <= args[0].type.bytes)
    return context.value(args[0]);

  // Going straight to the origins saves the steps between, unless it means gathering from more places.
  const traced = origins(node);
  const direct = (rearrangement(node) ?? []).map(
    (source) => source && { node: args[source.operand], offset: source.offset },
  );
  const bytes = sourcesOf(traced).length <= sourcesOf(direct).length ? traced : direct;
  return isVector(type) ? gatherVector(context, bytes) : gatherScalar(context, type, bytes);
}

/** How many bytes from `start` on are neighbours within one doubleword of one value. */
function runAt(bytes: Bytes, start: number): number {
  const { node, offset } = bytes[start] as NonNullable<Origin>;
  let length = 1;
  while (
    (offset + length) % 8 !== 0 &&
    bytes[start + length]?.node === node &&
    bytes[start + length]?.offset === offset + length
  )
    length++;
  return length;
}

function extractLane(type: Type, vector: Expr, offset: number): Expr {
  const extract = shapeOf(fullOf(type)).find(type.bytes < 4 ? "extract_lane_u" : "extract_lane") as Expr;
  return [vector, extract, offset / type.bytes];
}

function gatherScalar(context: Context, type: Type, bytes: Bytes): Expr {
  const [first] = bytes;
  if (first && !first.node.isConstant && runAt(bytes, 0) === type.bytes) {
    const { node, offset } = first;
    if (node.type === type) return context.value(node);
    if (isVector(node.type) && offset % type.bytes === 0) return extractLane(type, context.value(node), offset);
  }
  const word = type.bytes > 4 ? I64 : I32;
  const own = shapeOf(word);
  const constant = constantPart(bytes);
  const parts = constant === 0n ? [] : [constantOf(word, constant)];
  for (let start = 0; start < bytes.length; ) {
    const origin = bytes[start];
    const length = origin === undefined || origin.node.isConstant ? 0 : runAt(bytes, start);
    if (origin !== undefined && length > 0) {
      const part = field(context, origin.node, origin.offset, length, word);
      parts.push(start === 0 ? part : own`${part} ${constantOf(word, BigInt(8 * start))} .shl`);
    }
    start += Math.max(length, 1);
  }
  return fromBits(
    type,
    parts.length === 0 ? constantOf(word, 0n) : parts.reduce((sum, part) => own`${sum} ${part} .or`),
  );
}

/** Some bytes of a value, at the bottom of an integer. */
function field(context: Context, node: Node, offset: number, length: number, word: Type): Expr {
  let size = node.type.bytes;
  let bits = asBits(node.type, context.value(node));
  if (isVector(node.type)) {
    size = (length & (length - 1)) === 0 && offset % length === 0 ? length : 8;
    bits = extractLane(int(8 * size), bits, offset - (offset % size));
  }
  const held = size > 4 ? I64 : I32;
  const own = shapeOf(held);
  const below = offset % size;
  if (below > 0) bits = own`${bits} ${constantOf(held, BigInt(8 * below))} .shr_u`;
  if (below + length < size && length < word.bytes) bits = own`${bits} ${constantOf(held, ones(8 * length))} .and`;
  return held === word ? bits : word === I32 ? wasm`${bits} i32.wrap_i64` : wasm`${bits} i64.extend_i32_u`;
}

/** The one lane that a scalar fills, if it appears in no other way. */
function onlyLane(bytes: Bytes, scalar: Node): number | undefined {
  const size = scalar.type.bytes;
  const start = bytes.findIndex((origin) => origin?.node === scalar);
  const count = bytes.filter((origin) => origin?.node === scalar).length;
  return count === size && start % size === 0 && runAt(bytes, start) === size ? start / size : undefined;
}

function gatherVector(context: Context, bytes: Bytes): Expr {
  const vectors: Node[] = [];
  const inserts: Expr[] = [];
  for (const node of sourcesOf(bytes)) {
    const lane = isVector(node.type) ? undefined : onlyLane(bytes, node);
    if (lane === undefined) vectors.push(node);
    else inserts.push(shapeOf(fullOf(node.type))`${context.value(node)} .replace_lane ${lane}`);
  }
  const constant = constantPart(bytes);
  if (vectors.length === 0) return [vectorConstant(constant), inserts];

  const pattern = times(16, (byte) => {
    if (byte >= bytes.length) return ANY;
    const origin = bytes[byte];
    if (origin === undefined || origin.node.isConstant) return ZERO;
    const { node, offset } = origin;
    const index = vectors.indexOf(node);
    // A scalar is splatted, so that each of its bytes is near where it is wanted.
    return index < 0 ? ANY : 16 * index + offset + (isVector(node.type) ? 0 : byte - (byte % node.type.bytes));
  });
  const sources = vectors.map((node) =>
    isVector(node.type) ? context.value(node) : shapeOf(fullOf(node.type))`${context.value(node)} .splat`,
  );
  const gathered = shuffle(sources, pattern);
  return [constant === 0n ? gathered : wasm`${gathered} ${vectorConstant(constant)} v128.or`, inserts];
}
