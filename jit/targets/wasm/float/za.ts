/**
 * The arithmetic of SME's outer products. It raises nothing, so where FPCR asks for IEEE 754's defaults, the host's
 * result is right for any operands, once its NaNs are made the default one.
 */

import { times } from "../../../../runtime/bits.js";
import { FIZ, FZ, RMODE } from "../../../../runtime/float/environment.js";
import { fpcrOf } from "../../shared/float-controls.js";
import type { Lowering, Lowerings } from "../context.js";
import type { Expr } from "../template.js";
import { ARITHMETIC } from "./arithmetic.js";
import { fast } from "./attempts.js";
import { demoted, promoted } from "./doubles.js";
import type { FastPath } from "./fast-path.js";
import { defaultNaN } from "./nans.js";
import { products } from "./outcomes.js";
import { sticky, sumOf } from "./rounding.js";

function byHost(compute: (path: FastPath, ...operands: Expr[]) => Expr): Lowering {
  const lower = (path: FastPath): Expr => {
    const { lanes, node } = path;
    const result = lanes.let(compute(path, ...times(node.args.length - 1, (index) => path.filled(index))));
    return lanes.select(lanes.isNaN(result), defaultNaN(path, lanes), result);
  };
  return fast(lower, { inVectors: "always" });
}

const fused = byHost(({ lanes }, c, a, b) => lanes.shape`${a} ${b} ${c} .relaxed_madd`);

/** A product of singles is exact as a double, and a sum that is rounded to odd may be rounded again. */
const fusedAsDoubles = byHost((path, c, a, b) => {
  const doubles = path.lanesOf(64);
  const addends = promoted(path, c);
  const sums = products(path, a, b).map((product, index) => sticky(doubles, sumOf(doubles, product, addends[index])));
  return demoted(path, sums);
});

/** @param general takes what `plain` declines, and any other FPCR */
function lowering(general: Lowering | undefined, plain: Lowering): Lowering {
  return (context, node) =>
    (fpcrOf(node) & (RMODE | FZ | FIZ) ? undefined : plain(context, node)) ?? general?.(context, node);
}

export const FOR_ZA: Lowerings = {
  faddZa: lowering(
    ARITHMETIC.fadd,
    byHost(({ lanes }, a, b) => lanes.shape`${a} ${b} .add`),
  ),
  fmulZa: lowering(
    ARITHMETIC.fmul,
    byHost(({ lanes }, a, b) => lanes.shape`${a} ${b} .mul`),
  ),
  fmaZa: lowering(ARITHMETIC.fma, (context, node) => {
    if (context.options.fuses) return fused(context, node);
    return node.type.bits === 32 ? fusedAsDoubles(context, node) : undefined;
  }),
};
