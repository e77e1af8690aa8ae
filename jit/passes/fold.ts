/** Constant folding, and the identities of integer arithmetic. */

import { ones, replicate } from "../../runtime/bits.js";
import { TRAP_ENABLES } from "../../runtime/float/environment.js";
import type { Builder } from "../ir/builder.js";
import { evaluate, laneContext, laneValue } from "../ir/evaluate.js";
import type { Node } from "../ir/graph.js";
import type { Op } from "../ir/ops/index.js";
import { Effect } from "../ir/ops/operation.js";
import { BOOL, VOID } from "../ir/types.js";
import { foldPredicate } from "./predicates.js";
import { REMOVED, type Rule } from "./rewrite.js";

const isConstant = (node: Node): boolean => node.isConstant;

export function isZero(node: Node): boolean {
  return node.isConstant && node.value === 0n;
}

export function isAllOnes({ op, value, type }: Node): boolean {
  return op === "const" && value === replicate(ones(type.bits), type.laneBytes * 8, type.lanes);
}

/** The value that every lane of a constant has. */
export function uniformValue({ isConstant, type, value }: Node): bigint | undefined {
  const first = laneValue(type, value, 0);
  return isConstant && value * ones(type.bits) === first * ones(type.bits * type.lanes) ? first : undefined;
}

/** The operand of a bitwise NOT. */
export function inverseOf(node: Node): Node | undefined {
  return node.op === "xor" && isAllOnes(node.args[1]) && node.args[0].type === node.type ? node.args[0] : undefined;
}

/** A value as a base and a constant that is added to it. */
export function splitOffset(node: Node): { base: Node; offset: bigint } {
  const isSum = node.op === "add" && node.args[1].isConstant;
  return isSum ? { base: node.args[0], offset: node.args[1].value } : { base: node, offset: 0n };
}

export const fold: Rule = (ir, node) => {
  const { op, type, args, operation } = node;
  if (op === "guard") return isAllOnes(args[0]) ? REMOVED : undefined;
  if (op === "trapIf" || op === "yieldIf") return isZero(args[0]) ? REMOVED : undefined;
  if (op === "alignedStack") return foldAlignment(ir, node);
  if (operation.effects !== 0 && !operation.control) return undefined;
  const predicate = foldPredicate(ir, node);
  if (predicate !== undefined) return predicate;
  if (args[0].isConstant && args.every(isConstant)) return foldConstants(ir, node);
  if (op === "select" && type === BOOL) return foldChoice(ir, args[0], args[1], args[2]);
  if (op === "fneg" && args[0].op === "fneg" && args[0].args[0].type === type) return args[0].args[0];
  if (args.length !== 2 || args[0].type !== args[1].type) return undefined;
  if (operation.commutative && args[0].isConstant) args.reverse();
  return identity(ir, node, args[0], args[1]);
};

/** A floating-point operation folds only if it raises nothing, as in a granule whose lanes are all inactive. */
function foldConstants(ir: Builder, node: Node): Node | undefined {
  const values = node.args.map(({ value }) => value);
  if (node.has(Effect.MayExit) && Number(values[values.length - 1]) & TRAP_ENABLES) return undefined;
  const context = laneContext(node);
  const bits = evaluate(node, values, context);
  return context.fpsr === 0 ? ir.bits(node.type, bits) : undefined;
}

/** A conditional comparison chooses between a test and a constant, which is cheaper as logic. */
function foldChoice(ir: Builder, condition: Node, ifTrue: Node, ifFalse: Node): Node | undefined {
  if (!ifFalse.isConstant || ifTrue.isConstant) return undefined;
  return isZero(ifFalse) ? ir.and(condition, ifTrue) : ir.or(ir.not(condition), ifTrue);
}

/** Frames move SP by multiples of 16, so one check of the SP that they started from does for them all. */
function foldAlignment(ir: Builder, { op, args, imm }: Node): Node | undefined {
  const { base, offset } = splitOffset(args[0]);
  return base !== args[0] && offset % BigInt(imm) === 0n ? ir.node(op, VOID, [base], imm) : undefined;
}

/** `(x op c) op d` is `x op (c op d)`. */
function reassociate(ir: Builder, op: Op, a: Node, b: Node): Node | undefined {
  const applies =
    a.op === op && b.isConstant && a.args[1].isConstant && a.args[0].type === a.type && a.args[1].type === a.type;
  return applies ? ir.binary(op, a.args[0], ir.binary(op, a.args[1], b)) : undefined;
}

function identity(ir: Builder, { op, type }: Node, a: Node, b: Node): Node | undefined {
  switch (op) {
    case "add":
      return isZero(b) ? a : reassociate(ir, op, a, b);
    case "sub":
      return a === b ? ir.constant(type, 0) : b.isConstant ? ir.add(a, ir.neg(b)) : undefined;
    case "mul":
      return isZero(b) ? b : b === ir.constant(type, 1) ? a : undefined;
    case "and":
      return isZero(b) ? b : a === b || isAllOnes(b) ? a : reassociate(ir, op, a, b);
    case "or":
      return isAllOnes(b) ? b : a === b || isZero(b) ? a : reassociate(ir, op, a, b);
    case "xor":
      return a === b ? ir.constant(type, 0) : isZero(b) ? a : reassociate(ir, op, a, b);
    case "shl":
    case "lshr":
    case "ashr":
      return isZero(a) || isZero(b) ? a : undefined;
    case "eq":
      return a === b ? ir.constant(type, 1) : undefined;
    default:
      return undefined;
  }
}
