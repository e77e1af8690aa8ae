import type { Statement } from "estree";
import {
  AH,
  FIZ,
  FZ,
  FZ16,
  IDC,
  IXC,
  IXE,
  type Rounding,
  roundingMode,
  UFE,
} from "../../../../runtime/float/environment.js";
import { Effect } from "../../../ir/ops/operation.js";
import { PASSED_ON } from "../../shared/deferred-checks.js";
import { controlsFor, fpcrOf, hasFixedControls, isSilent, roundingOperand } from "../../shared/float-controls.js";
import { type Bytes, bytesOf, intBytes, readInt } from "../bytes.js";
import type { Code } from "../code.js";
import type { Lane, Lowering } from "../lane.js";
import { type Float, FloatCell, numberBytes, readFloat, smallestNormal } from "../numbers.js";
import { callReference } from "../reference.js";
import { anyOf, type Expr, js, statement } from "../template.js";

/**
 * One lane of a floating-point operation, done with JavaScript's numbers. A lowering computes the ordinary result,
 * and lists the cases in which that may be wrong or may raise more than Inexact. Those take the slow path.
 */
export class FastPath {
  readonly code: Code;
  readonly imm: number;
  /** The width of the result. */
  readonly bits: number;
  private unusual: Expr | undefined = undefined;
  /** What sets FPSR's flags in the ordinary case. The slow path sets its own. */
  private readonly flags: Statement[] = [];

  constructor(
    private readonly lane: Lane,
    readonly fpcr: number,
    /** Whether it raises nothing. */
    private readonly isSilent: boolean,
  ) {
    this.code = lane.code;
    this.imm = lane.node.imm;
    this.bits = lane.node.type.bits;
  }

  /** The rounding mode: an operand's, for the operations that take it as one, or else FPCR's. */
  get rounding(): Rounding {
    const operand = roundingOperand(this.lane.node);
    return operand === undefined ? roundingMode(this.fpcr) : (Number(operand.value) as Rounding);
  }

  /** Whether anything depends on knowing if the result is inexact. */
  get reportsInexact(): boolean {
    return !this.isSilent && (!this.lane.context.inexactIsSet || (this.fpcr & IXE) !== 0);
  }

  /** Whether slow paths have proved common here, so that the milder ones are worth code of their own. */
  get inlinesSlowPath(): boolean {
    return this.lane.context.inlinedSlowPaths.float;
  }

  /** Whether a result that is not finite may be left for a later operation to find. */
  get isCheckedLater(): boolean {
    return this.lane.context.checkedLater?.has(this.lane.node) === true;
  }

  /** Whether FPCR gives denormals of this width any treatment other than IEEE 754's default. */
  mindsDenormals(bits: number): boolean {
    return (this.fpcr & (UFE | (bits === 16 ? FZ16 : FZ | FIZ | AH | (IDC << 8)))) !== 0;
  }

  bytes(index: number): Bytes {
    return this.lane.operands[index];
  }

  /** An operand as a number. A denormal that FPCR has something to say about is unusual. */
  operand(index: number): Float {
    const bytes = this.bytes(index);
    const float = readFloat(this.code, bytes);
    if (!this.inlinesSlowPath && index < (PASSED_ON[this.lane.node.op] ?? 0)) this.code.ordered.add(float.value);
    if (float.mayBeDenormal && this.mindsDenormals(8 * bytes.length)) {
      this.slowIf(js`abs(${float.value}) < ${smallestNormal(bytes.length)} && ${float.value}`);
      return { ...float, mayBeDenormal: false };
    }
    return float;
  }

  /** An operand for an operation through which a NaN would not come out as one. */
  ordered(index: number): Float {
    const float = this.operand(index);
    if (float.mayBeNaN) this.slowIf(js`${float.value} !== ${float.value}`);
    return float;
  }

  /**
   * V8 throws optimised code away on reaching an operator that has never run, so what follows a `&&` in a condition
   * should be no more than a variable, tested for not being zero.
   */
  slowIf(condition: Expr): void {
    this.unusual = anyOf(this.unusual, condition);
  }

  raiseIf(exception: number, condition: Expr): void {
    if (this.fpcr & (exception << 8)) this.slowIf(condition);
    else if (!this.isSilent) this.flags.push(statement`fpsr |= ${condition} << ${Math.log2(exception)}`);
  }

  inexactIf(condition: Expr): void {
    if (this.reportsInexact) this.raiseIf(IXC, condition);
  }

  /** Ends with a floating-point result, which the ordinary case never makes a NaN. */
  number(value: Expr, mayBeDenormal: boolean): Bytes {
    const { code } = this;
    const size = this.bits / 8;
    if (!this.callsReference) {
      const result = code.let(value);
      this.settle(() => {});
      return numberBytes(code, size, result, mayBeDenormal);
    }
    const result = code.variable(value);
    const side = (size === 8 ? [0, 0] : [0]).map((zero) => code.variable(zero));
    this.settle((exact) => {
      code.assign(result, readFloat(code, exact).value);
      this.assignWords(side, exact);
    });
    const float = (): Float => ({ value: result, mayBeNaN: true, mayBeDenormal: true });
    return bytesOf(new FloatCell(code, size, float, this.wordBytes(side, size)));
  }

  /** Ends with a result given as bits: one word, or two. */
  words(...values: Expr[]): Bytes {
    const { code } = this;
    const results = values.map((value) => (this.callsReference ? code.variable(value) : code.let(value)));
    this.settle((exact) => this.assignWords(results, exact));
    return this.wordBytes(results, this.lane.node.type.laneBytes);
  }

  get callsReference(): boolean {
    return this.unusual !== undefined && (this.inlinesSlowPath || !this.lane.node.has(Effect.MayExit));
  }

  private assignWords(variables: readonly Expr[], bytes: Bytes): void {
    variables.forEach((variable, word) => {
      this.code.assign(variable, readInt(this.code, bytes.slice(4 * word, 4 * word + 4), "zero"));
    });
  }

  private wordBytes(words: readonly Expr[], size: number): Bytes {
    return words.flatMap((word) => intBytes(this.code, Math.min(size, 4), size === 1 ? "zero" : "any", () => word));
  }

  /** Writes the test for the slow path, and the flags of the fast one. */
  private settle(adopt: (exact: Bytes) => void): void {
    const { code, lane, unusual, flags } = this;
    if (unusual === undefined) {
      code.add(...flags);
    } else if (this.callsReference) {
      const slow = code.nested(() => adopt(callReference(lane)));
      code.add(
        flags.length === 0 ? statement`if (${unusual}) ${slow}` : statement`if (${unusual}) ${slow}; else ${flags}`,
      );
    } else {
      code.add(statement`if (${unusual}) ${lane.context.exit()}`, ...flags);
    }
  }
}

/** A lowering that applies where FPCR and any rounding operand are constants. */
export function fast(lower: (path: FastPath) => Bytes): Lowering {
  return (lane) => {
    const { node } = lane;
    if (!hasFixedControls(node)) return undefined;
    const fpcr = fpcrOf(node);
    return lower(new FastPath(lane, controlsFor(node.op, fpcr), isSilent(node.op, fpcr)));
  };
}
