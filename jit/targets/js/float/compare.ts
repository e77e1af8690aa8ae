/** Comparisons, and the operations that pick one of their operands. */

import { CONDITION_TABLES } from "../../../../runtime/flags.js";
import { EQUAL, GREATER, LESS } from "../../../../runtime/float/compare.js";
import { AH } from "../../../../runtime/float/environment.js";
import { type Bytes, bytesOf, type Cell, type Extension, intBytes } from "../bytes.js";
import type { Code } from "../code.js";
import { maskOf } from "../integer/words.js";
import type { Lowering, Lowerings } from "../lane.js";
import { type Expr, js } from "../template.js";
import { fast } from "./fast-path.js";

function comparison(compare: (a: Expr, b: Expr) => Expr): Lowering {
  return fast((path) => path.words(compare(path.ordered(0).value, path.ordered(1).value)));
}

function flagsOf(a: Expr, b: Expr): Expr {
  return js`${GREATER} ^ ${maskOf(js`${a} < ${b}`)} & ${GREATER ^ LESS} ^ ${maskOf(js`${a} === ${b}`)} & ${GREATER ^ EQUAL}`;
}

/** The NZCV of two numbers that are known to be ordered. A condition on it compares them instead. */
class OrderCell implements Cell {
  readonly size = 4;
  private readonly flags: Cell;

  constructor(
    code: Code,
    readonly a: Expr,
    readonly b: Expr,
  ) {
    this.flags = intBytes(code, 4, "any", () => flagsOf(a, b))[0].cell;
  }

  int(offset: number, size: number, extension: Extension): Expr {
    return this.flags.int(offset, size, extension);
  }
}

export const conditionOnOrder: Lowering = ({ code, node, operands: [[{ cell }]] }) => {
  if (!(cell instanceof OrderCell) || node.args[0].op !== "fcompare") return undefined;
  const { a, b } = cell;
  const [less, equal, greater] = [LESS, EQUAL, GREATER].map((nzcv) => (CONDITION_TABLES[node.imm] >> nzcv) & 1);
  return intBytes(code, 1, "zero", () => {
    if (less === greater) return less === equal ? equal : equal ? js`${a} === ${b}` : js`${a} !== ${b}`;
    const [low, high] = less ? [a, b] : [b, a];
    return equal ? js`${low} <= ${high}` : js`${low} < ${high}`;
  });
};

/** `Math.min` and `Math.max` order the zeros as Arm does, except for FMIN and FMAX under FPCR.AH. */
function extreme(least: boolean, prefersNumbers: boolean): Lowering {
  return fast((path) => {
    const [x, y] = [path.ordered(0), path.ordered(1)];
    const [a, b] = [x.value, y.value];
    const usual = least ? js`min(${a}, ${b})` : js`max(${a}, ${b})`;
    const alternate = js`${least ? a : b} < ${least ? b : a} ? ${a} : ${b}`;
    return path.number(path.fpcr & AH && !prefersNumbers ? alternate : usual, x.mayBeDenormal || y.mayBeDenormal);
  });
}

export const COMPARISONS: Lowerings = {
  feq: comparison((a, b) => js`${a} === ${b}`),
  fge: comparison((a, b) => js`${a} >= ${b}`),
  fgt: comparison((a, b) => js`${a} > ${b}`),
  fcompare: fast((path): Bytes => {
    const [a, b] = [path.ordered(0).value, path.ordered(1).value];
    if (path.callsReference) return path.words(flagsOf(a, b));
    path.words();
    return bytesOf(new OrderCell(path.code, a, b));
  }),
  fmin: extreme(true, false),
  fmax: extreme(false, false),
  fminnm: extreme(true, true),
  fmaxnm: extreme(false, true),
};
