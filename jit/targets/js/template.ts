/** JavaScript templates. acorn parses each once; using one copies its tree, with nodes in place of the holes. */

import { parse } from "acorn";
import type { Expression, ExpressionStatement, Identifier, Node, Statement } from "estree";

/** A number stands for itself, so that a lowering can tell a constant by its type. No text ever fills a hole. */
export type Expr = Expression | number;

type Filling = Expr | readonly Statement[];
type Instantiate<Result> = (fillings: readonly Filling[]) => Result;

const parsed = new Map<TemplateStringsArray, Instantiate<never>>();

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

/**
 * Returns a function that makes a copy of a tree. Each kind of node has a literal of its own here: one generic copy
 * would see every shape, and take several times as long.
 */
function compile(node: Node): Instantiate<never>;
function compile(node: Node): Instantiate<Node> {
  switch (node.type) {
    case "Identifier": {
      const [index, plain] = [holeIndex(node), identifier(node.name)];
      return index < 0 ? () => plain : (fillings) => toNode(fillings[index] as Expr);
    }
    case "Literal": {
      const plain = { type: node.type, value: node.value, raw: node.raw } as Node;
      return () => plain;
    }
    case "UnaryExpression": {
      const [{ type, operator }, argument] = [node, compile(node.argument)];
      return (fillings) => ({ type, operator, prefix: true, argument: argument(fillings) });
    }
    case "BinaryExpression":
    case "LogicalExpression":
    case "AssignmentExpression": {
      const [{ type, operator }, left, right] = [node, compile(node.left), compile(node.right)];
      return (fillings) => ({ type, operator, left: left(fillings), right: right(fillings) }) as Node;
    }
    case "MemberExpression": {
      const [{ type, computed }, object, property] = [node, compile(node.object), compile(node.property)];
      return (fillings) => ({
        type,
        object: object(fillings),
        property: property(fillings),
        computed,
        optional: false,
      });
    }
    case "CallExpression": {
      const [{ type }, callee, args] = [node, compile(node.callee), node.arguments.map(compile)];
      return (fillings) => ({
        type,
        callee: callee(fillings),
        arguments: args.map((arg) => arg(fillings)),
        optional: false,
      });
    }
    case "ConditionalExpression":
    case "IfStatement": {
      const [{ type }, test, consequent] = [node, compile(node.test), compile(node.consequent)];
      const alternate = node.alternate ? compile(node.alternate) : () => null;
      return (fillings) =>
        ({ type, test: test(fillings), consequent: consequent(fillings), alternate: alternate(fillings) }) as Node;
    }
    case "ExpressionStatement": {
      const [{ type }, index, expression] = [node, holeIndex(node.expression), compile(node.expression)];
      if (index >= 0) return (fillings) => block(fillings[index] as Statement[]);
      return (fillings) => ({ type, expression: expression(fillings) });
    }
    case "ForStatement": {
      const body = compile(node.body);
      return (fillings) => ({ ...node, body: body(fillings) });
    }
    case "ReturnStatement":
      return () => node;
    default:
      throw new Error(`a template cannot hold a ${node.type}`);
  }
}

function holeIndex(node: Node): number {
  return node.type === "Identifier" && node.name.startsWith("$") ? Number(node.name.slice(1)) : -1;
}

function prepare(text: TemplateStringsArray, part: (tree: Statement) => Node): Instantiate<never> {
  const source = text.reduce((code, piece, index) => `${code}$${index - 1}${piece}`);
  const [tree] = parse(source, { ecmaVersion: 2022, allowReturnOutsideFunction: true }).body;
  const instantiate = compile(part(tree as Statement));
  parsed.set(text, instantiate);
  return instantiate;
}

/** One statement. A hole that is a statement by itself takes a list of statements. */
export function statement(text: TemplateStringsArray, ...fillings: Filling[]): Statement {
  return (parsed.get(text) ?? prepare(text, (tree) => tree))(fillings);
}

/** One expression. */
export function js(text: TemplateStringsArray, ...fillings: Expr[]): Expression {
  return (parsed.get(text) ?? prepare(text, (tree) => (tree as ExpressionStatement).expression))(fillings);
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
