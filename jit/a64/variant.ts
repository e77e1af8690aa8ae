/**
 * Some controls change what instructions mean. Lifters see them as part of the `Architecture`, so each combination
 * that a core meets is a variant of its architecture, with translations of its own. A variant has a small number.
 */

import { Offset, type RegisterFile } from "../../runtime/registers.js";
import type { Architecture } from "./features.js";
import { enabledKeysOf } from "./pointers.js";

/** The variant that a core's controls select. */
export function variantOf(_base: Architecture, { i32 }: RegisterFile): number {
  return enabledKeysOf(i32[Offset.SCTLR_EL1 >> 2]);
}

export function architectureOf(base: Architecture, variant: number): Architecture {
  return variant === 0 ? base : { ...base, enabledKeys: variant };
}
