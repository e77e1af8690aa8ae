/** How WebAssembly calls the reference function of an operation, for all of its lanes at once. */

import { times } from "../../../runtime/bits.js";
import { Area } from "../../../runtime/memory/layout.js";
import type { Node } from "../../ir/graph.js";
import { I128 } from "../../ir/types.js";
import { callOf, mayTrap, operandOffset, RESULT } from "../shared/helpers.js";
import type { Context } from "./context.js";
import { shuffle } from "./shuffle.js";
import { type Expr, wasm } from "./template.js";
import { isVector, load, store } from "./values.js";

/** Makes the call. The result must be read before the next one. */
export function callReference(context: Context, node: Node): Expr {
  const { code, pc } = context;
  const { type, args } = node;
  args.forEach((arg, index) => {
    code.add(store(isVector(arg.type) ? I128 : arg.type, 0, Area.REGISTERS + operandOffset(index), context.value(arg)));
  });
  const call = wasm`${context.call(callOf(node, type.lanes, pc))} 0 0 call 0`;
  code.add(mayTrap(node) ? wasm`${call} br_if ${context.exit()}` : wasm`${call} drop`);
  const result = load(isVector(type) ? I128 : type, 0, Area.REGISTERS + RESULT);
  if (type.kind !== "bool" || type.lanes === 1) return result;
  const size = context.maskSize(node);
  return shuffle(
    [code.let("v128", wasm`${result} i8x16.neg`)],
    times(16, (byte) => Math.floor(byte / size)),
  );
}
