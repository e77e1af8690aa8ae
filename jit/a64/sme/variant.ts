/** SME's part of a variant: whether the core is streaming, whether that is restricted, and the streaming vector length. */

import type { RegisterFile } from "../../../runtime/registers.js";
import { isRestricted, isStreaming, streamingGranulesOf } from "../../../runtime/streaming.js";
import type { Architecture } from "../features.js";

const [STREAMING, RESTRICTED] = [1, 2];
/** Above those two is how many times SMCR_EL1.LEN has halved the length. */
const HALVINGS_SHIFT = 2;

export function smeVariantOf({ streamingGranules }: Architecture, registers: RegisterFile): number {
  const halvings = Math.clz32(streamingGranulesOf(registers, streamingGranules)) - Math.clz32(streamingGranules);
  return (
    (halvings << HALVINGS_SHIFT) | (isStreaming(registers) ? STREAMING : 0) | (isRestricted(registers) ? RESTRICTED : 0)
  );
}

export function withSmeVariant(architecture: Architecture, variant: number): Architecture {
  if (variant === 0) return architecture;
  const streamingGranules = architecture.streamingGranules >> (variant >> HALVINGS_SHIFT);
  const granules = variant & STREAMING ? streamingGranules : architecture.granules;
  return { ...architecture, granules, streamingGranules, isRestricted: (variant & RESTRICTED) !== 0 };
}
