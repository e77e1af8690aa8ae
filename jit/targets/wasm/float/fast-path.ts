/**
 * A floating-point operation done with WebAssembly's numbers. A lowering computes the ordinary result, and branches to
 * the slow path wherever that may be wrong. WebAssembly does not say which NaN an instruction yields, so no NaN is ever
 * an ordinary result.
 */

import {
  AH,
  AHP,
  FIZ,
  FZ,
  FZ16,
  IDC,
  IXC,
  IXE,
  Rounding,
  roundingMode,
  UFE,
} from "../../../../runtime/float/environment.js";
import { Area } from "../../../../runtime/memory/layout.js";
import { Offset } from "../../../../runtime/registers.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { producerOf } from "../../shared/deferred-checks.js";
import { controlsFor, fpcrOf, isSilent, roundingOperand } from "../../shared/float-controls.js";
import type { Context } from "../context.js";
import { repeat } from "../shuffle.js";
import { type Code, type Expr, type Label, shape, wasm } from "../template.js";
import { SMALLEST_NORMAL_HALF, widenHalves } from "./halves.js";
import { Lanes } from "./lanes.js";

/** The operations whose result is never a denormal under FPCR.FZ, and is a NaN only by the slow path. */
const ROUNDED: ReadonlySet<Op> = new Set([
  "fadd",
  "fsub",
  "fmul",
  "fdiv",
  "fsqrt",
  "fma",
  "fcvt",
  "frint",
  "scvtf",
  "ucvtf",
]);

const isRounded = (value: Node): boolean => value.type.bits > 16 && ROUNDED.has(producerOf(value).op);

const KEPT = new WeakMap<Context, Map<Node, Expr[]>>();

/** For each node of a function whose halves are at hand as singles, those of each part. */
function keptSingles(context: Context): Map<Node, Expr[]> {
  if (!KEPT.has(context)) KEPT.set(context, new Map());
  return KEPT.get(context) as Map<Node, Expr[]>;
}

/** What sets an operation apart from the simplest. */
export interface Traits {
  /** When a scalar is computed in every lane of a vector, to have masks and its bits at hand. A half always is. */
  readonly inVectors?: "always" | "if directed";
  /** Whether even under FPCR.AH it does not report a denormal operand. */
  readonly ignoresDenormals?: boolean;
  /** Whether its ordinary path gives only finite numbers. */
  readonly isFinite?: boolean;
}

/** One writing of a lowering. */
export interface Attempt {
  /** Whether it is the one that special values come to, which gives NaNs, infinities and denormals their results. */
  readonly isThorough: boolean;
  /** Where to branch with what it cannot do. */
  slow(): Label;
  /** The flags to raise, and the i32s that say whether to, once nothing more can branch away. */
  readonly flags: [exceptions: number, condition: Expr][];
}

export class FastPath {
  readonly code: Code;
  /** Those of the result, or of the first operand if the result is not a float. Halves are computed as singles. */
  readonly lanes: Lanes;
  /** The controls that this operation obeys. */
  readonly fpcr: number;
  /** The rounding mode: an operand's, for the operations that take it as one, or else FPCR's. */
  readonly rounding: Rounding;
  readonly isThorough: boolean;
  /** Whether anything depends on knowing if the result is inexact. */
  readonly reportsInexact: boolean;
  private readonly isSilent: boolean;
  private readonly inVectors: boolean;
  /** Where operands have been denormals that FPCR.AH reports only if they take part. */
  private readonly denormals: Expr[] = [];

  /** @param part which four of eight halves it computes */
  constructor(
    readonly context: Context,
    readonly node: Node,
    private readonly traits: Traits,
    readonly attempt: Attempt,
    private readonly part: number,
  ) {
    const { op, type, args } = node;
    const fpcr = fpcrOf(node);
    this.code = context.code;
    this.isSilent = isSilent(op, fpcr);
    this.fpcr = controlsFor(op, fpcr);
    const operand = roundingOperand(node);
    this.rounding = operand === undefined ? roundingMode(this.fpcr) : (Number(operand.value) as Rounding);
    this.isThorough = attempt.isThorough;
    this.reportsInexact = !this.isSilent && (!context.options.inexactIsSet || (fpcr & IXE) !== 0);
    this.inVectors =
      type.lanes > 1 ||
      type.bits === 16 ||
      args[0].type.bits === 16 ||
      attempt.isThorough ||
      traits.inVectors === "always" ||
      (traits.inVectors === "if directed" && !this.roundsToNearest);
    this.lanes = this.lanesOf(type.kind === "float" ? type.bits : args[0].type.bits);
  }

  get roundsToNearest(): boolean {
    return this.rounding === Rounding.TiesEven;
  }

  get givesHalves(): boolean {
    return this.node.type.bits === 16;
  }

  /** Whether a tiny result becomes a zero. */
  get flushes(): boolean {
    return (this.fpcr & (this.givesHalves ? FZ16 : FZ)) !== 0;
  }

  lanesOf(bits: number): Lanes {
    return new Lanes(this.code, Math.max(bits, 32), this.inVectors);
  }

  /** An operand, repeated to fill a vector so that no lane can look unusual by accident. Lanes of 16 bits become words. */
  filled(index: number, isSigned: boolean = false): Expr {
    const { code, context } = this;
    const arg = this.node.args[index];
    if (!this.inVectors) return context.value(arg);
    const full = arg.type.lanes === 1 ? context.operand(arg, 2) : repeat(context.value(arg), arg.type.bytes);
    if (arg.type.bits > 16) return code.let("v128", full);
    const extend = `extend_${this.part === 0 ? "low" : "high"}_i16x8_${isSigned ? "s" : "u"}`;
    return code.let("v128", [full, shape("i32x4").find(extend) as Expr]);
  }

  /** An operand as numbers. A denormal that FPCR has something to say about is flushed, or is unusual. */
  operand(index: number): Expr {
    const { fpcr } = this;
    const arg = this.node.args[index];
    if (arg.type.bits === 16) return this.halves(index);
    const lanes = this.lanesOf(arg.type.bits);
    const value = this.filled(index);
    const flushesLoudly = (fpcr & (FZ | AH)) === FZ;
    const flushes = flushesLoudly || (fpcr & FIZ) !== 0;
    const isMinded = flushes || fpcr & UFE || (fpcr & AH && !this.traits.ignoresDenormals);
    if (!isMinded || (fpcrOf(this.node) & FZ && isRounded(arg))) return value;
    if (flushes && !flushesLoudly && lanes.isVector) return lanes.flushed(value);
    const isDenormal = lanes.isDenormal(value);
    if (!this.isThorough) this.slowIf(isDenormal);
    else if (flushes) this.raiseIf(IDC, isDenormal);
    else this.denormals.push(isDenormal);
    return this.isThorough && flushes ? lanes.flushed(value) : value;
  }

  private halves(index: number): Expr {
    const singles = this.lanesOf(32);
    const isAlternative = (this.fpcr & AHP) !== 0;
    const arg = this.node.args[index];
    const isAlike = !isAlternative && arg.type.lanes === this.node.type.lanes;
    const kept = isAlike ? keptSingles(this.context).get(arg)?.[this.part] : undefined;
    const value = kept ?? widenHalves(singles, this.filled(index, true), isAlternative);
    if (this.fpcr & FZ16) return singles.flushed(value, SMALLEST_NORMAL_HALF);
    if (this.fpcr & UFE && this.node.op !== "fwiden") this.slowIf(singles.isDenormal(value, SMALLEST_NORMAL_HALF));
    return value;
  }

  /** Takes the result. Halves that only this path can have made are noted, so that their users need not widen them. */
  keep(result: Expr): Expr {
    const { node, context } = this;
    if (node.type.kind !== "float" || !this.givesHalves) return result;
    const singles = this.lanes.let(result);
    if (!context.options.inlinedSlowPaths.float && !(this.fpcr & AHP)) {
      const kept = keptSingles(context);
      kept.set(node, this.part === 0 ? [singles] : [...(kept.get(node) as Expr[]), singles]);
    }
    return singles;
  }

  /** Operands for an operation through which a NaN would not come out as one. Only the thorough path gets NaNs. */
  ordered(count: number): Expr[] {
    const { args } = this.node;
    const values = args.slice(0, count).map((_, index) => this.operand(index));
    const lanes = this.lanesOf(args[0].type.bits);
    const inlines = this.context.options.inlinedSlowPaths.float;
    const doubtful = values.filter((_, index) => inlines || !isRounded(args[index]));
    if (doubtful.length > 0 && !this.isThorough) this.slowIf(lanes.or(...doubtful.map((value) => lanes.isNaN(value))));
    return values;
  }

  /** Arm's FPProcessDenorms, for all but some lanes. */
  reportDenormals(except: Expr): void {
    const { lanes, denormals } = this;
    if (denormals.length > 0) this.raiseIf(IDC, lanes.andNot(lanes.or(...denormals), except));
  }

  slowIf(condition: Expr): void {
    this.code.add(wasm`${this.lanes.any(condition)} unlikely br_if ${this.attempt.slow()}`);
  }

  /** Has what `write` adds run only where a condition holds and a flag is not yet set. */
  untilRaised(exception: number, condition: Expr, write: () => void): void {
    if (!this.isSilent) this.code.rarely(isNews(exception, this.lanes.any(condition)), write);
  }

  raiseIf(exceptions: number, condition: Expr): void {
    if (this.fpcr & (exceptions << 8)) this.slowIf(condition);
    else if (!this.isSilent) this.attempt.flags.push([exceptions, this.code.let("i32", this.lanes.any(condition))]);
  }

  inexactIf(condition: () => Expr): void {
    if (this.reportsInexact) this.raiseIf(IXC, condition());
  }
}

/** Whether a condition, which is 0 or 1, would change FPSR. The flags are sticky, so a branch on this is well predicted. */
export function isNews(exceptions: number, condition: Expr): Expr {
  return wasm`0 ${condition} .sub 0 .load ${Area.REGISTERS + Offset.FPSR} -1 .xor .and ${exceptions} .and`;
}
