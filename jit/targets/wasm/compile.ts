/** The WebAssembly back end: from optimised IR to a function. */

import type { Graph } from "../../ir/graph.js";
import type { Exit, ExitCause } from "../target.js";
import { type Assembled, assemble, type Func, finish, flatten } from "./assemble.js";
import { type Call, UNSUPPORTED, type WasmOptions } from "./context.js";
import { Emitter } from "./emit.js";
import { hoistConstants } from "./hoist.js";
import { printFunc } from "./print.js";

/** A region's function, as plain data that belongs to no memory: another thread or an earlier run may have made it. */
export interface WasmFunction extends Assembled {
  /** `EXIT_FIELDS` numbers for each side exit. */
  readonly exits: Float64Array;
  /** What it asks JavaScript to do, by number. */
  readonly calls: readonly Call[];
  readonly callsOut?: boolean;
  /** The constant tables that it reads: a bit for each of `TABLE_NAMES`. */
  readonly tables: number;
}

const EXIT_FIELDS = 3;
const CAUSES: readonly ExitCause[] = ["budget", "branch", "float", "memory", "control"];
/** An exit's counts share a number with its cause, and each is below this. */
const COUNT_LIMIT = 2 ** 20;

function packExits(exits: readonly Exit[]): Float64Array {
  const packed = new Float64Array(EXIT_FIELDS * exits.length);
  for (let index = 0; index < exits.length; index++) {
    const { pc, origin, retired, replay, cause } = exits[index];
    packed[EXIT_FIELDS * index] = pc;
    packed[EXIT_FIELDS * index + 1] = origin;
    packed[EXIT_FIELDS * index + 2] =
      (CAUSES.indexOf(cause as ExitCause) * COUNT_LIMIT + replay) * COUNT_LIMIT + retired;
  }
  return packed;
}

export function exitOf({ exits }: Pick<WasmFunction, "exits">, index: number): Exit {
  const pc = exits[EXIT_FIELDS * index];
  const origin = exits[EXIT_FIELDS * index + 1];
  const rest = exits[EXIT_FIELDS * index + 2];
  const replay = (rest / COUNT_LIMIT) & (COUNT_LIMIT - 1);
  return { pc, origin, retired: rest & (COUNT_LIMIT - 1), replay, cause: CAUSES[Math.floor(rest / COUNT_LIMIT ** 2)] };
}

function emit(graph: Graph, options: WasmOptions): { emitter: Emitter; func: Func } | undefined {
  try {
    const emitter = new Emitter(graph, options);
    return { emitter, func: finish([emitter.budget], hoistConstants(flatten(emitter.body), options.fuses)) };
  } catch (thrown) {
    if (thrown === UNSUPPORTED) return undefined;
    throw thrown;
  }
}

/** Undefined for a graph that is better left to JavaScript. The graph is not changed. */
export function generateFunction(graph: Graph, options: WasmOptions): WasmFunction | undefined {
  const emitted = emit(graph, options);
  if (emitted === undefined) return undefined;
  const { exits, calls, tables, callOuts } = emitted.emitter;
  return { ...assemble(emitted.func), exits: packExits(exits.all), calls, tables, callsOut: callOuts.areUsed };
}

/** The same function as text. */
export function printFunction(graph: Graph, options: WasmOptions): string | undefined {
  const emitted = emit(graph, options);
  return emitted && printFunc(emitted.func);
}
