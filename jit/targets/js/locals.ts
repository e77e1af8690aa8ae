/**
 * Finishes the tree: dissolves places, and lets variables that are never live together share a name. V8 gives each
 * name a slot in the frame, and the time that it takes to optimise a function grows with their number.
 */

import type { Node, Statement } from "estree";
import { Place, Variable } from "./code.js";

export interface Locals {
  readonly names: readonly string[];
  /** How many nodes the tree has. */
  readonly size: number;
}

function flatten(statements: readonly Statement[], into: Statement[]): Statement[] {
  for (const statement of statements) {
    if (statement instanceof Place) flatten(statement.body, into);
    else into.push(statement);
  }
  return into;
}

export function allocateLocals(root: Node): Locals {
  const variables: Variable[] = [];
  let position = 0;

  const visit = (node: Node | null | undefined): void => {
    if (!node) return;
    position++;
    switch (node.type) {
      case "Identifier":
        if (!(node instanceof Variable)) break;
        if (node.first < 0) {
          node.first = position;
          variables.push(node);
        }
        node.last = position;
        break;
      case "BlockStatement":
        node.body = flatten(node.body, []);
        node.body.forEach(visit);
        break;
      case "ForStatement": {
        const start = position;
        visit(node.body);
        // What comes into a loop and is used there must last through every iteration.
        for (const variable of variables) if (variable.first < start && variable.last > start) variable.last = position;
        break;
      }
      case "LabeledStatement":
        visit(node.body);
        break;
      case "ExpressionStatement":
        visit(node.expression);
        break;
      case "IfStatement":
      case "ConditionalExpression":
        visit(node.test);
        visit(node.consequent);
        visit(node.alternate);
        break;
      case "AssignmentExpression":
        visit(node.right);
        visit(node.left);
        break;
      case "BinaryExpression":
      case "LogicalExpression":
        visit(node.left);
        visit(node.right);
        break;
      case "UnaryExpression":
        visit(node.argument);
        break;
      case "MemberExpression":
        visit(node.object);
        visit(node.property);
        break;
      case "CallExpression":
        visit(node.callee);
        node.arguments.forEach(visit);
        break;
    }
  };
  visit(root);

  const busyUntil: number[] = [];
  for (const variable of variables) {
    let index = busyUntil.findIndex((last) => last < variable.first);
    if (index < 0) index = busyUntil.length;
    busyUntil[index] = variable.last;
    variable.name = `t${index}`;
  }
  return { names: busyUntil.map((_, index) => `t${index}`), size: position };
}
