/**
 * The operations that SVE's predicates need. They keep what the passes reason about in one node each, and
 * `passes/predicates.ts` then lowers them all, so no back end has to know them.
 */

import { ones, signed } from "../../../runtime/bits.js";
import { I16 } from "../types.js";
import { address, booleans, integers, likeFirst, type Operation, type Rule, word } from "./operation.js";

/** What a WHILE instruction asks of each of `lanes` values, which count up from its first operand. */
export interface While {
  readonly lanes: number;
  readonly signed: boolean;
  /** Whether a value may equal the limit. */
  readonly inclusive: boolean;
}

export function whileImmediate({ lanes, signed, inclusive }: While): number {
  return 4 * lanes + 2 * Number(signed) + Number(inclusive);
}

/** The meaning of the `imm` of a `whileCount`. */
export function whileOf(imm: number): While {
  return { lanes: imm >> 2, signed: (imm & 2) !== 0, inclusive: (imm & 1) !== 0 };
}

function whileCount(bits: number, how: While, a: bigint, b: bigint): bigint {
  const lanes = BigInt(how.lanes);
  // The count wraps around, so nothing is ever above the highest value.
  if (how.inclusive && b === ones(how.signed ? bits - 1 : bits)) return lanes;
  const count = (how.signed ? signed(bits, b) - signed(bits, a) : b - a) + BigInt(how.inclusive);
  return count < 0n ? 0n : count < lanes ? count : lanes;
}

const granuleBits: Rule = (type) => type === I16;

export const PREDICATE_OPERATIONS = {
  /** A boolean for each of the bits that `indices` names. */
  unpackBits: { result: booleans, operands: [granuleBits], effects: 0 },
  /** The booleans as bits, evenly spaced from bit 0, with zeros between them. */
  packBits: { result: granuleBits, operands: [booleans], effects: 0 },
  /** How many leading lanes a WHILE instruction makes active. */
  whileCount: {
    result: word,
    operands: [integers, likeFirst],
    effects: 0,
    lane: ({ from, imm }, a, b) => whileCount(from, whileOf(imm), a, b),
    imm: "while",
  },
  /**
   * For each of some neighbouring elements of `imm` bytes, whether a read would neither fault nor reach a device.
   * Its instruction goes on to load them under a mask. Compiled code exits there unless all of them are plain memory,
   * and may therefore take this to be true.
   */
  readable: { result: booleans, operands: [address], effects: 0, imm: "bytes" },
} satisfies Record<string, Operation>;
