/** The reference meaning of the nodes that only compute, for constant folding and for the evaluator. */

import { ones, times } from "../../runtime/bits.js";
import type { Node } from "./graph.js";
import type { LaneContext } from "./ops/operation.js";
import type { Type } from "./types.js";

export function laneContext(node: Node): LaneContext {
  return { from: node.args[0].type.bits, to: node.type.bits, imm: node.imm, fpcr: 0, fpsr: 0 };
}

/** One lane of a value's bits. Every lane of a scalar is the scalar. */
export function laneValue(type: Type, bits: bigint, lane: number): bigint {
  return type.lanes === 1 ? bits : (bits >> BigInt(lane * type.laneBytes * 8)) & ones(type.bits);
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

function join(values: readonly bigint[], bytes: number): bigint {
  return values.reduceRight((high, value) => (high << BigInt(bytes * 8)) | value, 0n);
}

/** The result of a `gather`, and then the operand that it is reading. */
const doublewords = new BigUint64Array(4);
const bytes = new Uint8Array(doublewords.buffer);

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

function moveBits({ op, args, indices }: Node, operand: bigint): bigint {
  const bit = (position: number): bigint => (operand >> BigInt(position)) & 1n;
  if (op === "unpackBits") return join(indices.map(bit), 1);
  const { lanes } = args[0].type;
  return times(lanes, (lane) => bit(8 * lane) << BigInt((16 * lane) / lanes)).reduce((a, b) => a | b);
}

/** The bits of a node, given those of its operands. The flags that it raises go to `context`. */
export function evaluate(node: Node, operands: readonly bigint[], context: LaneContext = laneContext(node)): bigint {
  const { type, args, operation } = node;
  const { lane } = operation;
  if (node.op === "cast") return operands[0] & ones(type.bytes * 8);
  if (node.op === "unpackBits" || node.op === "packBits") return moveBits(node, operands[0]);
  if (lane === undefined) return gather(rearrangement(node) as ByteSource[], operands);
  if (operation.control) context.fpcr = Number(operands[operands.length - 1]);
  const operand = (at: number, index: number): bigint =>
    at < args.length ? laneValue(args[at].type, operands[at], index) : 0n;
  const compute = (index: number): bigint =>
    lane(context, operand(0, index), operand(1, index), operand(2, index)) & ones(type.bits);
  return type.lanes === 1 ? compute(0) : join(times(type.lanes, compute), type.laneBytes);
}
