/** Halves, which WebAssembly lacks, as the singles with the same values. No step makes a denormal single, which is slow. */

import type { Expr } from "../template.js";
import type { Lanes } from "./lanes.js";

export const SMALLEST_NORMAL_HALF: number = 2 ** -14;
export const LARGEST_HALF = 65504;

/** How many more bits of fraction a single has, and the difference between the biases in its exponent field. */
export const EXTRA_BITS = 13;
const REBIAS = (127 - 15) << 23;

/**
 * From the bits of halves, extended by their signs. A NaN keeps its payload, and a signalling one stays so.
 *
 * @param isAlternative whether they are in the format of FPCR.AHP, which has no infinities or NaNs
 */
export function widenHalves(singles: Lanes, bits: Expr, isAlternative: boolean): Expr {
  const { shape, integers } = singles;
  const moved = singles.let(integers`${bits} ${EXTRA_BITS} .shl`);
  const normal = singles.let(
    integers`${moved} ${singles.pattern(0x7fff << EXTRA_BITS)} .and ${singles.pattern(REBIAS)} .add`,
  );
  // This takes away the leading one that a denormal does not have, and is the lesser only for a denormal.
  const denormal = shape`${normal} ${normal} .add ${singles.constant(SMALLEST_NORMAL_HALF)} .sub`;
  const finite = integers`${normal} ${denormal} .min_s ${singles.sign(moved)} .or`;
  if (isAlternative) return singles.let(finite);
  const isSpecial = integers`${normal} ${singles.constant(LARGEST_HALF)} .gt_s`;
  return singles.let(shape`${finite} ${isSpecial} ${singles.constant(Number.POSITIVE_INFINITY)} .and .or`);
}

/** The bits, in words, of the halves that some singles are exactly. */
export function packHalves(singles: Lanes, value: Expr, mayBeSpecial: boolean): Expr {
  const { shape, integers } = singles;
  const magnitude = singles.let(shape`${value} .abs`);
  const denormal = shape`${magnitude} ${singles.constant(SMALLEST_NORMAL_HALF)} .add ${singles.constant(0.5)} .mul`;
  let bits = integers`${magnitude} ${denormal} .max_s ${singles.pattern(REBIAS)} .sub`;
  if (mayBeSpecial)
    bits = singles.select(singles.isFinite(value), bits, shape`${value} ${singles.pattern(0x7fff << EXTRA_BITS)} .and`);
  return integers`${bits} ${EXTRA_BITS} .shr_u ${singles.sign(value)} 16 .shr_u .or`;
}
