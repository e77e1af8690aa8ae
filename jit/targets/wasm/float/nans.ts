/** Arm's rules for NaNs, on vectors, for the thorough paths. */

import { AH, DN, IOC } from "../../../../runtime/float/environment.js";
import type { Expr } from "../template.js";
import type { FastPath } from "./fast-path.js";
import type { Lanes } from "./lanes.js";

function hasQuietBit(lanes: Lanes, value: Expr): Expr {
  const quietBit = lanes.pattern(lanes.format.quietBit);
  return lanes.integers`${value} ${quietBit} .and ${quietBit} .eq`;
}

export function isQuiet(lanes: Lanes, value: Expr): Expr {
  return lanes.and(lanes.isNaN(value), hasQuietBit(lanes, value));
}

export function isSignalling(lanes: Lanes, value: Expr): Expr {
  return lanes.andNot(lanes.isNaN(value), hasQuietBit(lanes, value));
}

export function isUnordered(lanes: Lanes, operands: readonly Expr[]): Expr {
  return lanes.or(...operands.map((operand) => lanes.isNaN(operand)));
}

export function defaultNaN({ fpcr }: FastPath, lanes: Lanes): Expr {
  const { format } = lanes;
  return lanes.pattern(format.infinity((fpcr & AH) !== 0) | format.quietBit);
}

/** Arm's FPProcessNaNs: the NaN that comes of some operands. Where none is a NaN, it is the default one. */
export function nanFrom(path: FastPath, operands: readonly Expr[], lanes: Lanes = path.lanes): Expr {
  const signalling = operands.map((operand) => lanes.condition(isSignalling(lanes, operand)));
  path.raiseIf(IOC, lanes.or(...signalling));
  let nan = defaultNaN(path, lanes);
  if (path.fpcr & DN) return nan;
  nan = operands.reduceRight((later, operand) => lanes.select(lanes.isNaN(operand), operand, later), nan);
  if (operands.length > 1 && !(path.fpcr & AH))
    nan = operands.reduceRight<Expr>((later, operand, index) => lanes.select(signalling[index], operand, later), nan);
  return lanes.let(lanes.shape`${nan} ${lanes.pattern(lanes.format.quietBit)} .or`);
}

/** A result, but for the lanes in which an operand is a NaN. The ordinary path has none of those. */
export function propagatingNaNs(path: FastPath, operands: readonly Expr[], result: Expr): Expr {
  const { lanes } = path;
  return path.isThorough ? lanes.select(isUnordered(lanes, operands), nanFrom(path, operands), result) : result;
}

/** Gives Arm's NaN in place of each of the host's. One that no operand has brought is an invalid operation. */
export function correctingNaNs(path: FastPath, operands: readonly Expr[], result: Expr): Expr {
  const { lanes } = path;
  const isHostNaN = lanes.condition(lanes.isNaN(result));
  path.raiseIf(IOC, lanes.andNot(isHostNaN, isUnordered(lanes, operands)));
  return lanes.select(isHostNaN, nanFrom(path, operands), result);
}
