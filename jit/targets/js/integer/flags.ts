/** NZCV as a value, for the rare flags that the passes could not fuse with their readers. */

import { CONDITION_TABLES, resolveFlags } from "../../../../runtime/flags.js";
import { recipeFor } from "../../../ir/ops/integer.js";
import { type Bytes, intBytes, readInt, readPair, ZEROS } from "../bytes.js";
import type { Code } from "../code.js";
import type { Lowering, Lowerings } from "../lane.js";
import { type Expr, js } from "../template.js";

function resolved(code: Code, recipe: () => Expr, operands: readonly Bytes[]): Bytes {
  return intBytes(code, 4, "any", () => {
    const [a, b] = operands.map((bytes) => readPair(code, [...bytes, ...ZEROS.slice(bytes.length, 8)]));
    return js`${code.bind("resolveFlags", resolveFlags)}(${recipe()}, ${a[0]}, ${a[1]}, ${b[0]}, ${b[1]})`;
  });
}

function arithmetic(op: "addFlags" | "subFlags"): Lowering {
  return ({ code, node, operands }) => resolved(code, () => recipeFor(op, node.args[0].type.bits), operands);
}

export const FLAGS: Lowerings = {
  addFlags: arithmetic("addFlags"),
  subFlags: arithmetic("subFlags"),
  deferredFlags: ({ code, operands: [recipe, ...rest] }) => resolved(code, () => readInt(code, recipe, "any"), rest),
  condition: ({ code, node, operands: [nzcv] }) =>
    intBytes(code, 1, "zero", () => js`${CONDITION_TABLES[node.imm]} >> ${readInt(code, nzcv, "any")} & 1`),
};
