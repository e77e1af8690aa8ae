/** The JavaScript back end: from optimised IR to source text, and from that to a function. */

import { generate } from "astring";
import type { Core } from "../../runtime/core.js";
import { resolve } from "../../runtime/memory/guest-access.js";
import { Offset } from "../../runtime/registers.js";
import type { Graph } from "../ir/graph.js";
import type { Region, Run } from "../regions/region.js";
import { Emitter, type Options } from "./emit.js";
import { allocateLocals } from "./locals.js";
import { block, labelled, statement } from "./template.js";

export interface Script extends Pick<Region, "exits" | "size"> {
  /** A function expression. */
  readonly source: string;
  readonly bindings: ReadonlyMap<string, unknown>;
}

/**
 * V8 never optimises a function of more than 61,440 bytes of bytecode, and a node of the tree takes up to three.
 * A larger script is still right, but slow.
 */
export const MAX_SCRIPT_SIZE = 20_000;

const UNSPACED = { indent: "", lineEnd: "" };

export function generateScript(graph: Graph, options: Options): Script {
  const { body, code, exits } = new Emitter(graph, options);
  const tree = block([
    labelled("region", block(body)),
    statement`i32[${Offset.FPSR / 4}] |= fpsr`,
    statement`i32[${Offset.BUDGET / 4}] = budget`,
    statement`return exit`,
  ]);
  const { names, size } = allocateLocals(tree);
  const locals = `let ${["exit = 0", "fpsr = 0", ...names].join(", ")};`;
  const text = generate(tree, options.brief ? UNSPACED : undefined).slice(1);
  // V8 builds a view's address and length into the code only if it is read from the closure outside every loop.
  const views = options.brief ? "" : `const { ${[...new Set(text.match(VIEW))].join(", ")} } = views;\n  `;
  return { source: `(function (budget) {\n  ${views}${locals}${text})`, bindings: code.bindings, exits, size };
}

const VIEWS = ["u8", "u16", "i32", "f32", "f64", "memory", "delta", "tag", "readable", "writable"] as const;
const VIEW = new RegExp(`\\b(?:${VIEWS.join("|")})(?=[[.])`, "g");
const MATH = ["abs", "ceil", "clz32", "floor", "fround", "imul", "max", "min", "sign", "sqrt", "trunc"] as const;
const FUNCTIONS = MATH.map((name) => Math[name]);

/** The names that every template may use, and their values. */
const NAMES = `core,space,resolve,views,${VIEWS},${MATH}`;

function environment(core: Core): unknown[] {
  const { space, u8, u16, i32, f32, f64 } = core;
  const { delta, tag, readable, writable } = space.arena.table;
  const views = { u8, u16, i32, f32, f64, memory: space.arena.view, delta, tag, readable, writable };
  return [core, space, resolve, views, ...VIEWS.map((name) => views[name]), ...FUNCTIONS];
}

let scripts = 0;

/**
 * V8 compiles what a closure captures into its code as constants, but only while its source has made just that one
 * closure. The serial number keeps V8's cache from sharing a source.
 */
export function instantiate({ source, bindings }: Script, core: Core): Run {
  const make = new Function(NAMES, ...bindings.keys(), `"use strict"; return ${source}; // ${scripts++}`);
  return make(...environment(core), ...bindings.values());
}

/** Whether the host lets code be made from text. A Content Security Policy can forbid it. */
export function canCompile(): boolean {
  try {
    return new Function("return true")();
  } catch (error) {
    if (error instanceof EvalError) return false;
    throw error;
  }
}
