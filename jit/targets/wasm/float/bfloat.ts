/** BFloat16, which is the upper half of a single. */

import { IXC, OFC, Rounding, UFC } from "../../../../runtime/float/environment.js";
import type { Lowerings } from "../context.js";
import type { Expr } from "../template.js";
import { fast } from "./attempts.js";
import { defaultNaN, propagatingNaNs } from "./nans.js";
import { roundsOutwards, sticky, sumOf } from "./rounding.js";

/** The bits are rounded as an integer, whose carry goes on into the exponent. */
const toBfloat = fast((path) => {
  const { lanes } = path;
  const { integers } = lanes;
  const x = path.operand(0);
  const lower = lanes.pattern(0xffff);
  let increment = lanes.and(roundsOutwards(path, x), lower);
  if (path.rounding === Rounding.TiesEven)
    increment = integers`${x} 16 .shr_u ${lanes.pattern(1)} .and ${lanes.pattern(0x7fff)} .add`;
  const result = lanes.let(integers`${x} ${increment} .add ${lower} .andnot`);
  const isInexact = lanes.and(lanes.isFinite(x), lanes.compare("ne", result, x));
  if (path.isThorough) {
    path.raiseIf(OFC | IXC, lanes.and(isInexact, lanes.isInfinite(result)));
    path.raiseIf(UFC, lanes.and(isInexact, lanes.isBelow(x, lanes.smallestNormal)));
  } else {
    path.slowIf(lanes.and(lanes.isOutside(x, lanes.smallestNormal, 2 ** 127), lanes.isNonZero(x)));
  }
  path.inexactIf(() => isInexact);
  return integers`${propagatingNaNs(path, [x], result)} 16 .shr_u`;
});

/** Every step flushes, rounds to odd and raises nothing. A product is exact unless it overflows or is flushed. */
const dot = fast(
  (path) => {
    const { lanes, code } = path;
    const { shape, integers } = lanes;
    const [a, b] = [1, 2].map((index) => {
      const pairs = path.filled(index);
      const halves = code.let("v128", shape`${pairs} ${lanes.pattern(0x7f807f80)} .and`);
      return lanes.let(integers`${pairs} ${halves} ${lanes.constant(0)} i16x8.eq 1 i16x8.shr_u .andnot`);
    });
    const product = (single: (pairs: Expr) => Expr): Expr =>
      lanes.flushed(lanes.let(shape`${single(a)} ${single(b)} .mul`));
    const add = (x: Expr, y: Expr): Expr => {
      const sum = sumOf(lanes, x, y);
      // The host overflows half a last place sooner than rounding to odd does.
      const isInfinite = lanes.condition(lanes.isInfinite(sum.nearest));
      path.slowIf(lanes.and(isInfinite, lanes.isFinite(x), lanes.isFinite(y)));
      return lanes.flushed(sticky(lanes, sum));
    };
    const low = product((pairs) => integers`${pairs} 16 .shl`);
    const high = product((pairs) => integers`${pairs} ${lanes.pattern(0xffff0000)} .and`);
    const result = add(lanes.flushed(path.filled(0)), add(low, high));
    return lanes.select(lanes.isNaN(result), defaultNaN(path, lanes), result);
  },
  { inVectors: "always" },
);

export const BFLOATS: Lowerings = { bfcvt: toBfloat, bfdot: dot };
