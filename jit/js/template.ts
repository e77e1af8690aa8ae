/** JavaScript templates. acorn parses each once; using one copies its tree, with nodes in place of the holes. */

import { parse } from "acorn";
import type { Expression, ExpressionStatement, Identifier, Node, Statement } from "estree";

/** A number stands for itself, so that a lowering can tell a constant by its type. No text ever fills a hole. */
export type Expr = Expression | number;

type Filling = Expr | readonly Statement[];
type Instantiate = (fillings: readonly Filling[]) => unknown;

const parsed = new WeakMap<TemplateStringsArray, Instantiate>();

export function identifier(name: string): Identifier {
  return { type: "Identifier", name };
}

export function toNode(expr: Expr): Expression {
  if (typeof expr !== "number") return expr;
  if (expr < 0 || Object.is(expr, -0)) {
    return { type: "UnaryExpression", operator: "-", prefix: true, argument: toNode(-expr) };
  }
  return { type: "Literal", value: expr, raw: String(expr) };
}

/** Returns a function that makes a copy of a tree. Parts without holes are shared, not copied. */
function compile(tree: unknown): Instantiate | undefined {
  if (typeof tree !== "object" || tree === null) return undefined;
  const node = tree as Node;
  if (node.type === "Identifier" && node.name.startsWith("$")) {
    const index = Number(node.name.slice(1));
    return (fillings) => toNode(fillings[index] as Expr);
  }
  if (node.type === "ExpressionStatement" && node.expression.type === "Identifier") {
    const index = Number(node.expression.name.slice(1));
    return (fillings) => ({ type: "BlockStatement", body: fillings[index] });
  }
  const parts = Object.entries(tree).flatMap(([key, child]) => {
    const instantiate = compile(child);
    return instantiate === undefined ? [] : [{ key, instantiate }];
  });
  if (parts.length === 0) return undefined;
  return (fillings) => {
    const copy = (Array.isArray(tree) ? [...tree] : { ...tree }) as Record<string, unknown>;
    for (const { key, instantiate } of parts) copy[key] = instantiate(fillings);
    return copy;
  };
}

/** One statement. A hole that is a statement by itself takes a list of statements. */
export function statement(text: TemplateStringsArray, ...fillings: Filling[]): Statement {
  let instantiate = parsed.get(text);
  if (instantiate === undefined) {
    const source = text.reduce((code, part, index) => `${code}$${index - 1}${part}`);
    const [tree] = parse(source, { ecmaVersion: 2022, allowReturnOutsideFunction: true }).body;
    instantiate = compile(tree) ?? (() => tree);
    parsed.set(text, instantiate);
  }
  return instantiate(fillings) as Statement;
}

/** One expression. */
export function js(text: TemplateStringsArray, ...fillings: Expr[]): Expression {
  return (statement(text, ...fillings) as ExpressionStatement).expression;
}

export function labelled(label: string, body: Statement): Statement {
  return { type: "LabeledStatement", label: identifier(label), body };
}

export function block(body: Statement[]): Statement {
  return { type: "BlockStatement", body };
}

export function jump(type: "BreakStatement" | "ContinueStatement", label: string): Statement {
  return { type, label: identifier(label) };
}

/** The conditions joined with `||`. Those that are undefined are left out. */
export function anyOf(...conditions: (Expr | undefined)[]): Expr | undefined {
  const present = conditions.filter((condition) => condition !== undefined);
  return present.length === 0 ? undefined : present.reduce((a, b) => js`${a} || ${b}`);
}
