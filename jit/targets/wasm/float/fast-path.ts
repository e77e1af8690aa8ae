/**
 * A floating-point operation done with WebAssembly's numbers. A lowering computes the ordinary result, and branches to
 * the slow path wherever that may be wrong or may raise more than Inexact. WebAssembly does not say which NaN an
 * instruction yields, so no NaN is ever an ordinary result.
 */

import { AH, FIZ, FZ, IDC, IXC, IXE, Rounding, roundingMode, UFE } from "../../../../runtime/float/environment.js";
import type { Node } from "../../../ir/graph.js";
import type { Op } from "../../../ir/ops/index.js";
import { producerOf } from "../../shared/deferred-checks.js";
import { type Context, type Lowering, UNSUPPORTED } from "../context.js";
import { callReference } from "../reference.js";
import { repeat } from "../shuffle.js";
import { type Code, type Expr, Label, Local, wasm } from "../template.js";
import { shapeOf } from "../values.js";
import { Lanes } from "./lanes.js";

/** The controls that leave a region to JavaScript. */
const EXOTIC = AH | FIZ | UFE | IXE | (IDC << 8);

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

export class FastPath {
  readonly code: Code;
  /** Those of the result, or of the first operand if the result is not a float. */
  readonly lanes: Lanes;
  readonly flushes: boolean;
  /** Whether anything depends on knowing if the result is inexact. */
  readonly reportsInexact: boolean;
  /** Whether slow paths have proved common here. They then call the reference function, and do not exit. */
  readonly inlinesSlowPath: boolean;
  readonly slow: Label = new Label();

  constructor(
    readonly context: Context,
    readonly node: Node,
    readonly fpcr: number,
  ) {
    const { code, options } = context;
    this.code = code;
    this.lanes = this.lanesOf(node.type.kind === "float" ? node : node.args[0]);
    this.flushes = (fpcr & FZ) !== 0;
    this.reportsInexact = !options.inexactIsSet;
    this.inlinesSlowPath = options.inlinedSlowPaths.float;
  }

  /** The rounding mode: an operand's, for the operations that take it as one, or else FPCR's. */
  get rounding(): Rounding {
    const operand = roundingOperand(this.node);
    return operand === undefined ? roundingMode(this.fpcr) : (Number(operand.value) as Rounding);
  }

  requireNearest(): void {
    if (this.rounding !== Rounding.TiesEven) throw UNSUPPORTED;
  }

  lanesOf({ type }: Node): Lanes {
    return new Lanes(this.code, type.bits, this.node.type.lanes);
  }

  /** An operand, repeated to fill a vector so that no lane can look unusual by accident. */
  filled(index: number): Expr {
    const { type, args } = this.node;
    const value = this.context.operand(args[index], type.lanes);
    return args[index].type.lanes === 1 ? value : this.code.let("v128", repeat(value, args[index].type.bytes));
  }

  /** An operand as numbers. Under FPCR.FZ a denormal is unusual. */
  operand(index: number): Expr {
    const arg = this.node.args[index];
    const value = this.filled(index);
    if (this.flushes && !ROUNDED.has(producerOf(arg).op)) {
      const lanes = this.lanesOf(arg);
      const isTiny = lanes.condition(lanes.isBelow(value, lanes.smallestNormal));
      this.code.rarely(lanes.any(isTiny), () => this.slowIf(lanes.and(isTiny, lanes.isNonZero(value))));
    }
    return value;
  }

  /** Operands for an operation through which a NaN would not come out as one. */
  ordered(count: number): Expr[] {
    const { args } = this.node;
    const values = args.slice(0, count).map((_, index) => this.operand(index));
    const lanes = this.lanesOf(args[0]);
    const doubtful = values.filter((_, index) => this.inlinesSlowPath || !ROUNDED.has(producerOf(args[index]).op));
    if (doubtful.length > 0) this.slowIf(lanes.or(...doubtful.map((value) => lanes.shape`${value} ${value} .ne`)));
    return values;
  }

  slowIf(condition: Expr): void {
    const target = this.inlinesSlowPath ? this.slow : this.context.exit();
    this.code.add(wasm`${this.lanes.any(condition)} unlikely br_if ${target}`);
  }

  /** To be called after the last `slowIf`. The slow path sets its own flags. */
  raiseIf(exception: number, condition: Expr): void {
    this.code.rarely(this.lanes.any(condition), () => this.context.raise(exception));
  }

  inexactIf(condition: () => Expr): void {
    if (this.reportsInexact) this.raiseIf(IXC, condition());
  }
}

function roundingOperand({ args }: Node): Node | undefined {
  return args.length === 3 && args[1].type.kind === "int" ? args[1] : undefined;
}

/** The FPCR of a node that this back end has fast paths for: one on singles and doubles, under ordinary controls. */
export function ordinaryFpcr(node: Node): number {
  const { type, args } = node;
  const fpcr = args[args.length - 1];
  const isFixed = fpcr.isConstant && roundingOperand(node)?.isConstant !== false;
  if (!isFixed || Number(fpcr.value) & EXOTIC || args[0].type.bits < 32 || (type.bits < 32 && type.kind !== "bool"))
    throw UNSUPPORTED;
  return Number(fpcr.value);
}

/** Where `applies` disagrees, a vector is done a lane at a time. */
export function fast(lower: (path: FastPath) => Expr, applies: (path: FastPath) => boolean = () => true): Lowering {
  return (context, node) => {
    const { code } = context;
    const path = new FastPath(context, node, ordinaryFpcr(node));
    if (!applies(path)) return undefined;
    if (!path.inlinesSlowPath) return lower(path);
    const result = new Local(shapeOf(node.type).type);
    const done = new Label();
    const ordinary = code.nested(() => code.assign(result, lower(path)));
    const slow = code.nested(() => code.assign(result, callReference(context, node)));
    code.add(wasm`block ${done} block ${path.slow} ${ordinary} br ${done} end ${slow} end`);
    return result;
  };
}
