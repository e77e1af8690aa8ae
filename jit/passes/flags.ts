/** Keeps NZCV from being computed: a branch compares the operands, and the register file gets a recipe. */

import { CONDITIONS, DEFERRED, SUBTRACT, WIDE } from "../../runtime/flags.js";
import type { Builder } from "../ir/builder.js";
import type { Graph, Node } from "../ir/graph.js";
import { recipeFor } from "../ir/ops/integer.js";
import { FLAGS_A, FLAGS_B, NZCV, type Slot } from "../ir/slots.js";
import { BOOL, I32, I64 } from "../ir/types.js";
import { isZero } from "./fold.js";
import { REMOVED, type Rule, rewrite } from "./rewrite.js";

export const FLAG_SLOTS: readonly Slot[] = [NZCV, FLAGS_A, FLAGS_B];

type Arithmetic = Node & { op: "addFlags" | "subFlags" };

function isArithmetic(node: Node): node is Arithmetic {
  return node.op === "addFlags" || node.op === "subFlags";
}

/** Writes the flags of a sum or a difference as a recipe (see `runtime/flags.ts`), and reads NZCV as one. */
export function deferFlags(graph: Graph): void {
  rewrite(graph, (ir, node) => {
    if (node.slots.length === 0 || node.slots[0] !== NZCV) return undefined;
    if (node.op === "get") {
      const recipe = FLAG_SLOTS.map((slot) => ir.get(slot));
      return ir.node("deferredFlags", I32, recipe);
    }
    const value = node.args[0];
    const conditional = value.op === "select";
    const flags = conditional ? value.args[1] : value;
    if (!isArithmetic(flags)) return undefined;
    const recipe = ir.constant(I32, recipeFor(flags.op, flags.args[0].type.bits));
    ir.set(NZCV, conditional ? ir.select(value.args[0], recipe, value.args[2]) : recipe);
    ir.set(FLAGS_A, ir.cast(I64, flags.args[0]));
    ir.set(FLAGS_B, ir.cast(I64, flags.args[1]));
    return REMOVED;
  });
}

export const fuseFlags: Rule = (ir, node) => {
  if (node.op === "deferredFlags") return followRecipe(ir, node.args[0], node.args[1], node.args[2]);
  if (node.op !== "condition") return undefined;
  const flags = node.args[0];
  const test = (nzcv: Node): Node => ir.node("condition", BOOL, [nzcv], node.imm);
  if (flags.op === "select") return ir.select(flags.args[0], test(flags.args[1]), test(flags.args[2]));
  if (!isArithmetic(flags)) return undefined;
  const holds = comparison(ir, flags, CONDITIONS[node.imm & ~1]);
  return node.imm & 1 ? ir.not(holds) : holds;
};

function followRecipe(ir: Builder, recipe: Node, a: Node, b: Node): Node | undefined {
  if (recipe.op === "get" || recipe.op === "param") return undefined;
  if (recipe.op === "select") {
    const [condition, ...arms] = recipe.args;
    const [ifTrue, ifFalse] = arms.map((arm) => ir.node("deferredFlags", I32, [arm, a, b]));
    return ir.select(condition, ifTrue, ifFalse);
  }
  const code = Number(recipe.value);
  if (!recipe.isConstant || code < DEFERRED) return recipe;
  const type = code & WIDE ? I64 : I32;
  return ir.flagsOf(code & SUBTRACT ? "subFlags" : "addFlags", ir.cast(type, a), ir.cast(type, b));
}

/** What a condition says of the operands that set the flags. */
function comparison(ir: Builder, flags: Arithmetic, condition: string): Node {
  const [a, b] = flags.args;
  const adds = flags.op === "addFlags";
  const result = (): Node => (adds ? ir.add(a, b) : ir.sub(a, b));
  const holds = (other: string): Node => comparison(ir, flags, other);
  switch (condition) {
    case "eq":
      return adds ? ir.eq(result(), 0) : ir.eq(a, b);
    case "cs":
      return adds ? ir.compare("ult", result(), a) : ir.not(ir.compare("ult", a, b));
    case "mi":
      return ir.isNegative(result());
    case "vs":
      return ir.isNegative(ir.and(ir.xor(a, result()), ir.xor(a, adds ? ir.not(b) : b)));
    case "hi":
      return adds ? ir.and(holds("cs"), ir.not(holds("eq"))) : ir.compare("ult", b, a);
    case "ge":
      return ir.not(adds && !isZero(b) ? ir.xor(holds("mi"), holds("vs")) : ir.compare("slt", a, b));
    default:
      return adds && !isZero(b) ? ir.and(holds("ge"), ir.not(holds("eq"))) : ir.compare("slt", b, a);
  }
}
