/**
 * The ways in which a floating-point operation is tried. First comes the ordinary path, and where that gives up, a side
 * exit. Once those have proved common, the same lowering is written again as a thorough path, and only what that
 * cannot do goes to a helper.
 */

import { times } from "../../../../runtime/bits.js";
import { IXC, TRAP_ENABLES } from "../../../../runtime/float/environment.js";
import type { Node } from "../../../ir/graph.js";
import { Effect } from "../../../ir/ops/operation.js";
import { fullOf, I32 } from "../../../ir/types.js";
import { fpcrOf, hasFixedControls, isForZa } from "../../shared/float-controls.js";
import type { Context, Lowering } from "../context.js";
import { callReference } from "../reference.js";
import { type Expr, Label, Local, wasm } from "../template.js";
import { shapeOf } from "../values.js";
import { type Attempt, FastPath, isNews, type Traits } from "./fast-path.js";
import { packHalves } from "./halves.js";

/** Gives the result in the path's form: halves as singles, and other lanes of 16 bits as words. */
type Lower = (path: FastPath) => Expr;

/** From the path's form to that of the node. */
function assemble(paths: readonly FastPath[], results: readonly Expr[], traits: Traits): Expr {
  const [{ node, lanes, isThorough }] = paths;
  const { type, args } = node;
  if (!lanes.isVector) return results[0];
  const parts =
    type.kind === "float" && type.bits === 16
      ? results.map((result) => packHalves(lanes, result, isThorough || !traits.isFinite))
      : results;
  if (type.lanes === 1) {
    if (type.kind === "bool") return lanes.any(parts[0]);
    return shapeOf(fullOf(type.bits === 16 ? I32 : type))`${parts[0]} .extract_lane 0`;
  }
  if ((type.kind === "bool" ? args[0].type : type).bits > 16) return parts[0];
  const [low, high = low] = parts.map((part) => lanes.let(part));
  return type.kind === "bool" ? wasm`${low} ${high} i16x8.narrow_i32x4_s` : wasm`${low} ${high} i16x8.narrow_i32x4_u`;
}

function write(context: Context, node: Node, lower: Lower, traits: Traits, attempt: Attempt): Expr {
  const { code } = context;
  const paths = times(Math.ceil(node.type.lanes / 4), (part) => new FastPath(context, node, traits, attempt, part));
  const results = paths.map((path) => path.keep(lower(path)));
  const result = code.let(shapeOf(node.type).type, assemble(paths, results, traits));
  for (const exceptions of new Set(attempt.flags.map(([flags]) => flags))) {
    const raised = attempt.flags
      .flatMap(([flags, condition]) => (flags === exceptions ? [condition] : []))
      .reduce((a, b) => wasm`${a} ${b} .or`);
    code.rarely(exceptions === IXC ? raised : isNews(exceptions, raised), () => context.raise(exceptions));
  }
  return result;
}

export function fast(lower: Lower, traits: Traits = {}): Lowering {
  return (context, node) => {
    if (!hasFixedControls(node)) return callReference(context, node);
    const { code, options } = context;
    const mayExit = node.has(Effect.MayExit);
    if (mayExit && !options.inlinedSlowPaths.float)
      return write(context, node, lower, traits, { isThorough: false, slow: () => context.exit(), flags: [] });

    const result = new Local(shapeOf(node.type).type);
    const done = new Label();
    /** Writes an attempt, and says whether anything can get past it. */
    const tries = (isThorough: boolean): boolean => {
      let next: Label | undefined;
      const slow = (): Label => {
        next ??= new Label();
        return next;
      };
      const body = code.nested(() =>
        code.assign(result, write(context, node, lower, traits, { isThorough, slow, flags: [] })),
      );
      code.add(next === undefined ? body : wasm`block ${next} ${body} br ${done} end`);
      return next !== undefined;
    };
    const hasThorough = isForZa(node.op) || (mayExit && !options.isTraced && (fpcrOf(node) & TRAP_ENABLES) === 0);
    const attempts = code.nested(() => {
      if (tries(false) && (!hasThorough || tries(true))) code.assign(result, callReference(context, node));
    });
    code.add(wasm`block ${done} ${attempts} end`);
    return result;
  };
}
