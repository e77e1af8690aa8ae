/** Gathering and scattering the bits of each lane under a mask. */

import type { Bits, Encoding } from "../encoding.js";
import { type Compute, lanewise } from "../simd/operations.js";
import { unpredicated } from "../sve/forms.js";

/** Where the mask is all ones the count wraps, but there is then nothing to shift. */
const grouped: Compute = (ir, n, mask) =>
  ir.or(ir.op("bext", n, mask), ir.shl(ir.op("bext", n, ir.not(mask)), ir.op("popcount", mask)));

function permute(name: string, opc: Bits, compute: Compute): Encoding {
  return unpredicated(name, "01000101 size:2 0", `1011${opc}`, "BHSD", compute).requiring("sve_bitperm");
}

export const bitPermutes = (): Encoding[] => [
  permute("BEXT", "00", lanewise("bext")),
  permute("BDEP", "01", lanewise("bdep")),
  permute("BGRP", "10", grouped),
];
