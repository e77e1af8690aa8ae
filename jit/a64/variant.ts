/**
 * Some controls change what instructions mean. Lifters see them as part of the `Architecture`, so each combination
 * that a core meets is a variant of its architecture, with translations of its own. A variant has a small number.
 */

import type { Core } from "../../runtime/core.js";
import { Offset, Sys } from "../../runtime/registers.js";
import { SystemCore } from "../../runtime/system/core.js";
import type { Architecture } from "./features.js";
import { enabledKeysOf } from "./keys.js";
import { smeVariantOf, withSmeVariant } from "./sme/variant.js";

/** Where each field is in that number, which is 0 for the architecture as it was given. */
enum Shift {
  SYSTEM,
  LEVEL,
  STACK,
  STRICT,
  /** Three bits: how many times the vector length is halved. */
  HALVINGS,
  /** Four bits: the keys of pointer authentication that are enabled. */
  KEYS = HALVINGS + 3,
  /** The rest are SME's. */
  SME = KEYS + 4,
}

/** How many times some granules must be halved to be within the LEN field of a control such as ZCR_EL1. */
function halvingsFor(granules: number, control: number): number {
  return Math.max(Math.clz32((control & 15) + 1) - Math.clz32(granules), 0);
}

/** The variant that a core's controls select. */
export function variantOf(base: Architecture, core: Core): number {
  const common =
    (smeVariantOf(base, core) << Shift.SME) | (enabledKeysOf(core.i32[Offset.SCTLR_EL1 >> 2]) << Shift.KEYS);
  if (!(core instanceof SystemCore)) return common;
  const { i32, mmu } = core;
  return (
    common |
    (1 << Shift.SYSTEM) |
    (i32[Offset.EL >> 2] << Shift.LEVEL) |
    (i32[2 * Sys.SPSEL] << Shift.STACK) |
    (Number(mmu.isStrict) << Shift.STRICT) |
    (halvingsFor(base.granules, i32[2 * Sys.ZCR_EL1]) << Shift.HALVINGS)
  );
}

export function architectureOf(base: Architecture, variant: number): Architecture {
  return withSmeVariant(outsideSme(base, variant % 2 ** Shift.SME), variant >> Shift.SME);
}

function outsideSme(base: Architecture, variant: number): Architecture {
  if (variant === 0) return base;
  const bit = (shift: Shift): 0 | 1 => ((variant >> shift) & 1) as 0 | 1;
  const enabledKeys = variant >> Shift.KEYS;
  if (bit(Shift.SYSTEM) === 0) return { ...base, enabledKeys };
  return {
    ...base,
    enabledKeys,
    granules: base.granules >> ((variant >> Shift.HALVINGS) & 7),
    system: { level: bit(Shift.LEVEL), stack: bit(Shift.STACK), isStrict: bit(Shift.STRICT) === 1 },
  };
}
