/** The reference meaning of the nodes that only compute, for constant folding and for the evaluator. */

import { big, ones, times, wordOf } from "../../runtime/bits.js";
import type { Node } from "./graph.js";
import type { LaneContext } from "./ops/operation.js";
import type { Type } from "./types.js";

export function laneContext(node: Node): LaneContext {
  return { from: node.args[0].type.bits, to: node.type.bits, imm: node.imm, fpcr: 0, fpsr: 0 };
}

/** One lane of a value's bits. Every lane of a scalar is the scalar. */
export function laneValue(type: Type, bits: bigint, lane: number): bigint {
  return type.lanes === 1 ? bits : (bits >> big(lane * type.laneBytes * 8)) & ones(type.bits);
}

/** Where a byte of a rearranged value comes from: an operand and an offset in it, or nowhere, for a zero. */
export type ByteSource = { readonly operand: number; readonly offset: number } | undefined;

/** For a `cast`, an `insert` or a `shuffle`, the source of each byte. It is all that those three mean. */
export function rearrangement(node: Node): ByteSource[] | undefined {
  const { op, type, args } = node;
  const size = type.laneBytes;
  if (op === "cast") {
    return times(type.bytes, (offset) => (offset < args[0].type.bytes ? { operand: 0, offset } : undefined));
  }
  if (op === "insert") {
    return times(type.bytes, (offset) => {
      const inner = offset - node.imm * size;
      return inner >= 0 && inner < args[1].type.bytes ? { operand: 1, offset: inner } : { operand: 0, offset };
    });
  }
  if (op !== "shuffle") return undefined;
  return times(type.bytes, (byte) => {
    let offset = node.indices[Math.floor(byte / size)] * size + (byte % size);
    let operand = 0;
    while (offset >= args[operand].type.bytes) offset -= args[operand++].type.bytes;
    return { operand, offset };
  });
}

/** Values are taken apart and put together in memory, since each shift of a `bigint` makes another. A `gather` uses both halves. */
const doublewords = new BigUint64Array(4);
const bytes = new Uint8Array(doublewords.buffer);
const NARROW_LANES = { 1: bytes, 2: new Uint16Array(bytes.buffer), 4: new Uint32Array(bytes.buffer) };

/** Every lane of a value. A scalar has one. */
function split({ lanes, laneBytes, bits }: Type, value: bigint): bigint[] {
  if (lanes === 1) return [value];
  doublewords[0] = value;
  doublewords[1] = value >> 64n;
  if (laneBytes === 8) return [doublewords[0], doublewords[1]];
  const [narrow, mask] = [NARROW_LANES[laneBytes as 1 | 2 | 4], -1 >>> (32 - bits)];
  return times(lanes, (lane) => big((narrow[lane] & mask) >>> 0));
}

function join(values: readonly bigint[], laneBytes: number): bigint {
  if (laneBytes === 8) return values[0] | (values[1] << 64n);
  const narrow = NARROW_LANES[laneBytes as 1 | 2 | 4];
  bytes.fill(0, 0, 16);
  for (let lane = 0; lane < values.length; lane++) narrow[lane] = wordOf(values[lane]);
  return values.length * laneBytes > 8 ? doublewords[0] | (doublewords[1] << 64n) : doublewords[0];
}

function gather(sources: readonly ByteSource[], operands: readonly bigint[]): bigint {
  bytes.fill(0, 0, 16);
  for (let operand = 0; operand < operands.length; operand++) {
    doublewords[2] = operands[operand];
    doublewords[3] = operands[operand] >> 64n;
    for (let byte = 0; byte < sources.length; byte++) {
      const source = sources[byte];
      if (source?.operand === operand) bytes[byte] = bytes[16 + source.offset];
    }
  }
  return sources.length > 8 ? doublewords[0] | (doublewords[1] << 64n) : doublewords[0];
}

/** Between a predicate's 16 bits and a lane for each element. */
function moveBits({ op, args, indices }: Node, operand: bigint): bigint {
  if (op === "unpackBits") {
    const packed = wordOf(operand);
    return join(
      indices.map((position) => ((packed >> position) & 1 ? 1n : 0n)),
      1,
    );
  }
  const { lanes } = args[0].type;
  return big(
    split(args[0].type, operand).reduce((packed, lane, index) => packed | (lane ? 1 << ((16 * index) / lanes) : 0), 0),
  );
}

/** The bits of a node, given those of its operands. The flags that it raises go to `context`. */
export function evaluate(node: Node, operands: readonly bigint[], context: LaneContext = laneContext(node)): bigint {
  const { type, args, operation } = node;
  const { lane } = operation;
  if (node.op === "cast") return operands[0] & ones(type.bytes * 8);
  if (node.op === "unpackBits" || node.op === "packBits") return moveBits(node, operands[0]);
  if (lane === undefined) return gather(rearrangement(node) as ByteSource[], operands);
  if (operation.control) context.fpcr = Number(operands[operands.length - 1]);
  const mask = ones(type.bits);
  const first = (at: number): bigint => (at < args.length ? laneValue(args[at].type, operands[at], 0) : 0n);
  if (type.lanes === 1) return lane(context, first(0), first(1), first(2)) & mask;
  const lanesOf = (at: number): bigint[] => (at < args.length ? split(args[at].type, operands[at]) : [0n]);
  const [a, b, c] = [lanesOf(0), lanesOf(1), lanesOf(2)];
  // Every lane of a scalar is the scalar.
  const compute = (index: number): bigint =>
    lane(context, a[index % a.length], b[index % b.length], c[index % c.length]) & mask;
  return join(times(type.lanes, compute), type.laneBytes);
}
