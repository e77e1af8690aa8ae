/**
 * Some controls change what instructions mean. Lifters see them as part of the `Architecture`, so each combination
 * that a core meets is a variant of its architecture, with translations of its own. A variant has a small number.
 */

import type { RegisterFile } from "../../runtime/registers.js";
import type { Architecture } from "./features.js";

/** The variant that a core's controls select. */
export function variantOf(_base: Architecture, _registers: RegisterFile): number {
  return 0;
}

export function architectureOf(base: Architecture, _variant: number): Architecture {
  return base;
}
