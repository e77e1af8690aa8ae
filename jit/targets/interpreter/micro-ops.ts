/**
 * What the cold tier runs. An instruction is one or a few micro-operations, whose operands are offsets into the
 * register file. An operation that cannot finish hands its whole instruction to the evaluator, so none writes a register
 * until all that can fail has passed.
 */

import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { word } from "../../ir/ops/operation.js";
import { I32, I64, type Type } from "../../ir/types.js";

/** The bytes of a micro-operation. Fields that overlap are for different opcodes. */
export enum Layout {
  OPCODE = 0,
  /** Which instruction of its block it belongs to. */
  INDEX = 1,
  A = 2,
  /** The destination; or what a store writes. */
  D = 4,
  B = 6,
  /** How far a direct branch goes, as a word. */
  OFFSET = D,
  /** Of an operation that traces a branch. */
  PROBE = D,
  /** A doubleword. */
  CONSTANT = 8,
  /** A third operand; or the second register of a pair. */
  C = CONSTANT,
  /** Of a `Call`. */
  HANDLER = 10,
  /** An access is at `A + (B << SHIFT) + DISPLACEMENT`, and fails if `A` has any of the bits of `ALIGNMENT`. */
  SHIFT = HANDLER,
  ALIGNMENT = 11,
  DISPLACEMENT = 12,
  SIZE = 16,
}

/** The commonest operations, which the cold tier's loop has in line. Each computes `D = A op (B + CONSTANT)`. */
const INLINE_OPS: readonly Op[] = [
  "add",
  "sub",
  "mul",
  "and",
  "or",
  "xor",
  "shl",
  "lshr",
  "ashr",
  "eq",
  "ult",
  "slt",
  "addFlags",
  "subFlags",
];

export const INLINE: readonly (readonly [op: Op, operands: Type])[] = INLINE_OPS.flatMap((op) => [
  [op, I64],
  [op, I32],
]);

/** `Offset.MISS` has the size from here up, and the kinds of access below. */
export const MISS_SIZE_SHIFT = 4;

/** The sizes of the accesses that have opcodes, which are in this order. */
export const SIZES: readonly number[] = [1, 2, 4, 8, 16];
export const PAIR_SIZES: readonly number[] = [4, 8, 16];

/** A scalar integer result fills a doubleword, and any other result a whole vector, with zeros above it. */
export enum Opcode {
  /** Has the evaluator run the instruction. */
  Evaluate,
  /** Calls the handler that the build has made for an operation and its types: `D = op(A, B, C)`. */
  Call,
  /** `D = A ? B : C`, on doublewords. */
  Select,
  /** `D` is bit NZCV of the constant. */
  Condition,
  /** `D` is `A`, shifted left by the constant and then arithmetically back. */
  SignExtend,
  /** `D` is the doubleword `A & CONSTANT`, as a vector. */
  Widen,
  MoveVector,
  MovePredicate,
  /** `D` is the doubleword `A`, ORed with the bytes of vector `B` that the bytes of the constant pick. */
  Pick,
  /** Adds `D` to the byte at host offset `A + DISPLACEMENT`. */
  Tally,
  /** Fails if `A` has any of the bits of the constant. */
  CheckAlignment,
  /** Fails unless the `D` bytes of an access could be written. */
  CheckWrite,
  /** Adds one to the word `A`, and unless that makes it `C`, goes back by `DISPLACEMENT` bytes. */
  EndRepeat,
  /** `D` is the sixteen bytes of ZA at `A + DISPLACEMENT`. */
  GetZa,
  SetZa,
  Load = SetZa + 5,
  Store = Load + 5,
  LoadPair = Store + 5,
  StorePair = LoadPair + 3,
  /** At EL1, with the rights of EL0. */
  LoadUser = StorePair + 3,
  StoreUser = LoadUser + 5,

  // These end a block.
  Next = StoreUser + 5,
  Jump,
  /** Taken if `A` has any of the bits of the constant, or if it has none. */
  BranchIfAny,
  BranchIfNone,
  /** Taken if bit NZCV of the constant is set. */
  BranchOnFlags,
  /** To the address `A`. A return is not counted. */
  Indirect,
  Return,

  /** For each ending from `Jump` to `BranchOnFlags`, a copy that stands ahead of it, and counts it if it is taken. */
  Count,
  /** For each `ProbeKind` but the first, one that follows a branch to `A + CONSTANT`. It fails where the table misses. */
  Transfer = Count + 4,

  /** The first of `INLINE`. */
  Inline = Transfer + 3,
}

export function inlineOpcode(op: Op, operands: Type): Opcode | undefined {
  const index = INLINE_OPS.indexOf(op);
  if (index < 0 || (operands !== I64 && operands !== I32)) return undefined;
  return Opcode.Inline + 2 * index + Number(operands === I32);
}

/** Whether an operand of a node is built into its handler: FPCR, which is zero, and a rounding mode. */
export function isBuiltIn({ operation }: Node, index: number): boolean {
  return operation.control === true && typeof operation.operands !== "function" && operation.operands[index] === word;
}

/** Nodes with the same signature share a handler. */
export function signatureOf(node: Node): string {
  const operands = node.args.map((arg, index) => (isBuiltIn(node, index) ? arg.value : arg.type.name));
  return `${node.op},${node.type.name},${operands},${node.imm}`;
}

/** Whether a value is written as a doubleword, rather than as a vector. */
export function isWordLike({ kind, lanes, bits }: Type): boolean {
  return kind !== "float" && lanes === 1 && bits <= 64;
}
