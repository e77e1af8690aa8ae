/** The JavaScript back end: from optimised IR to source text. */

import { generate } from "astring";
import { Offset } from "../../../runtime/registers.js";
import type { Graph } from "../../ir/graph.js";
import type { Exit } from "../target.js";
import { Emitter } from "./emit.js";
import { type Source, VIEWS } from "./instantiate.js";
import type { ScriptOptions } from "./lane.js";
import { allocateLocals } from "./locals.js";
import { block, labelled, statement } from "./template.js";

/** Its function takes the budget, leaves the rest of it at `Offset.BUDGET`, and returns an index into `exits`. */
export interface Script extends Source {
  readonly exits: readonly Exit[];
  /** How many nodes its syntax tree has. */
  readonly size: number;
}

/**
 * V8 never optimises a function of more than 61,440 bytes of bytecode, and a node of the tree takes up to three.
 * A larger script is still right, but slow.
 */
export const MAX_SCRIPT_SIZE = 20_000;

const VIEW = new RegExp(`\\b(?:${VIEWS.join("|")})(?=[[.])`, "g");
const UNSPACED = { indent: "", lineEnd: "" };

export function generateScript(graph: Graph, options: ScriptOptions): Script {
  const { body, code, exits } = new Emitter(graph, options);
  const tree = block([
    labelled("region", block(body)),
    statement`i32[${Offset.FPSR / 4}] |= fpsr`,
    statement`i32[${Offset.BUDGET / 4}] = budget`,
    statement`return exit`,
  ]);
  const { names, size } = allocateLocals(tree);
  const locals = `let ${["exit = 0", "fpsr = 0", ...names].join(", ")};`;
  const text = generate(tree, options.isBrief ? UNSPACED : undefined).slice(1);
  // V8 builds a view's address and length into the code only if it is read from the closure outside every loop.
  const views = options.isBrief ? "" : `const { ${[...new Set(text.match(VIEW))].join(", ")} } = views;\n  `;
  return {
    source: `(function (budget) {\n  ${views}${locals}${text})`,
    bindings: code.bindings,
    exits: exits.all,
    size,
  };
}
