/** From the arguments of a hook to the hook. Each function returns one that removes it. */

import { selectorOf } from "../jit/architecture.js";
import type { MemoryAccess } from "../runtime/core.js";
import type { Range } from "../runtime/range-index.js";
import { describe, type Integer, oneOf, toFunction, toRegister } from "./arguments.js";
import { toPermissions } from "./memory.js";
import type { Machine } from "./system-registers.js";

/** Serves a system register. An access for which it has no method goes on as it would without. */
export interface SystemRegisterHandler {
  read?(): Integer;
  write?(value: bigint): void;
}

/** @internal */
export function hookCode(
  { dispatcher: { seat } }: Machine,
  ranges: readonly Range[],
  isForBlocks: boolean,
  callback: (pc: bigint) => void,
): () => void {
  const removers = ranges.map((range) => seat.barriers.addHook(range, isForBlocks, callback));
  seat.updateEdges();
  return () => {
    for (const remove of removers) remove();
    seat.updateEdges();
  };
}

/** @internal */
export function hookMemory(
  { core }: Machine,
  ranges: readonly Range[],
  kinds: unknown,
  callback: (access: MemoryAccess) => void,
): () => void {
  const accesses = toPermissions(oneOf("accesses", kinds, ["r", "w", "rw", "wr"]));
  const removers = ranges.map((range) => core.onMemory({ ...range, accesses }, callback));
  return () => {
    for (const remove of removers) remove();
  };
}

function toSelector(name: unknown): number {
  if (typeof name !== "string") throw new TypeError(`name must be a string, not ${describe(name)}`);
  const selector = selectorOf(name.toUpperCase());
  if (selector !== undefined) return selector;
  throw new RangeError(`name ${describe(name)} is not a known system register, nor like "S3_0_C15_C2_0"`);
}

/** @internal */
export function hookSystemRegister({ dispatcher }: Machine, name: unknown, handler: SystemRegisterHandler): () => void {
  const selector = toSelector(name);
  if (handler?.read === undefined && handler?.write === undefined)
    throw new TypeError(`handler must have a read or a write method, and ${describe(handler)} has none`);
  for (const key of ["read", "write"] as const)
    if (handler[key] !== undefined) toFunction(`handler.${key}`, handler[key]);
  return dispatcher.seat.services.onRegister(selector, {
    read: handler.read && (() => toRegister("what handler.read returns", handler.read?.(), 64)),
    write: handler.write && ((value) => handler.write?.(value)),
  });
}
