/** From source text to a function. */

import type { Core } from "../../../runtime/core.js";
import { resolve } from "../../../runtime/memory/guest-access.js";

export interface Source {
  /** A function expression. */
  readonly source: string;
  /** What it refers to, beyond the names that all code has. */
  readonly bindings: ReadonlyMap<string, unknown>;
}

export const VIEWS = [
  "u8",
  "u16",
  "i32",
  "u64",
  "f32",
  "f64",
  "memory",
  "words",
  "za",
  "delta",
  "tag",
  "readable",
  "writable",
] as const;
const MATH = ["abs", "ceil", "clz32", "floor", "fround", "imul", "max", "min", "sign", "sqrt", "trunc"] as const;
const FUNCTIONS = MATH.map((name) => Math[name]);

/** The names that every template may use, and their values. */
const NAMES = `core,space,resolve,views,${VIEWS},${MATH}`;

function environment(core: Core): unknown[] {
  const { space, u8, u16, i32, u64, f32, f64, zaPlace: za } = core;
  const { delta, tag, readable, writable } = space.arena.table;
  const views = {
    u8,
    u16,
    i32,
    u64,
    f32,
    f64,
    memory: space.arena.view,
    words: space.arena.words,
    za,
    delta,
    tag,
    readable,
    writable,
  };
  return [core, space, resolve, views, ...VIEWS.map((name) => views[name]), ...FUNCTIONS];
}

let scripts = 0;

/**
 * V8 compiles what a closure captures into its code as constants, but only while its source has made just that one
 * closure. The serial number keeps V8's cache from sharing a source.
 *
 * The function holds views of the registers, so the core must be the running one, here and when it is called.
 */
export function instantiate<Made>({ source, bindings }: Source, core: Core): Made {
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
