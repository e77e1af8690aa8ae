/** What the engine's WebAssembly can do. */

import { assemble, finish } from "./assemble.js";
import { instantiateModule, makeModule } from "./module.js";
import { type Expr, Local, shape } from "./template.js";

/** Applies a vector instruction to three numbers. Undefined if the engine refuses. */
function attempt(prefix: string, instruction: string, operands: readonly number[]): number | undefined {
  const lanes = shape(prefix);
  const scalar = shape(prefix.slice(0, 3)).type;
  const parameters = operands.map(() => new Local(scalar));
  const splats = parameters.map((parameter) => lanes`${parameter} .splat`);
  const body = [lanes`${splats} ${lanes.find(instruction) as Expr} .extract_lane 0`];
  const bytes = makeModule({ signatures: [[operands.map(() => scalar), scalar]] }, [
    [0, assemble(finish(parameters, body))],
  ]);
  const module = tryToCompile(bytes);
  return module && instantiateModule<((...values: number[]) => number)[]>(module)[0](...operands);
}

/** `(1 + e) * (1 - e) - 1` is `-e * e`, which a product that is rounded first loses. */
function isFused(prefix: string, e: number): boolean {
  return attempt(prefix, "relaxed_madd", [1 + e, 1 - e, -1]) === -e * e;
}

let prepare: (() => void) | undefined;

/** Lets the owner of the process turn the engine's features on, at the last moment. */
export function beforeFirstUse(callback: () => void): void {
  prepare = callback;
}

/** Undefined if the engine refuses: it may lack SIMD, bar WebAssembly, or limit what its main thread compiles. */
export function tryToCompile(bytes: Uint8Array<ArrayBuffer>): WebAssembly.Module | undefined {
  prepare?.();
  prepare = undefined;
  try {
    return new WebAssembly.Module(bytes);
  } catch {
    return undefined;
  }
}

let fuses: boolean | undefined;

/** Whether `relaxed_madd` exists, and rounds once. */
export function hostFuses(): boolean {
  fuses ??= isFused("f32x4", 2 ** -20) && isFused("f64x2", 2 ** -40);
  return fuses;
}
