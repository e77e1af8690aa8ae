import type { TableName } from "../../../runtime/tables.js";
import type { Builder } from "../../ir/builder.js";
import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import type { Type } from "../../ir/types.js";
import type { HelperCall } from "../shared/helpers.js";
import type { Options } from "../target.js";
import type { Code, Expr, Label } from "./template.js";

/** A call of `resolve` for an address, which is passed as two words. */
export interface ResolveCall {
  readonly op: "resolve";
  readonly size: number;
  readonly accesses: number;
}

/** A call of `Tracing.missed` with a probe and the budget. The target and SP are at `Offset.DATUM`. */
export interface MissedCall {
  readonly op: "missed";
}

/** A call of `Splices.commit` for a host offset. */
export interface CommitCall {
  readonly op: "commit";
}

/** What a function can ask JavaScript to do. */
export type Call = HelperCall | ResolveCall | CommitCall | MissedCall;

export interface WasmOptions extends Options {
  /** Whether `relaxed_madd` is fused. */
  readonly fuses: boolean;
  readonly lowerings: Lowerings;
}

/** What the lowerings know of the region that they are writing. */
export interface Context {
  readonly code: Code;
  readonly options: WasmOptions;
  /** Compiles each node that is built with it, so that an operation can be lowered in terms of simpler ones. */
  readonly ir: Builder;
  /** The address of the current instruction. */
  readonly pc: number;
  /** Something that is free to repeat. Not for a boolean vector. */
  value(node: Node): Expr;
  /** A node, for `ir` to build on, whose value is computed here. */
  adopt(type: Type, value: Expr): Node;
  /** An operand of a node that has `lanes` lanes: a scalar is splatted if that is more than one. */
  operand(node: Node, lanes: number): Expr;
  /** A boolean, or a vector of them, as a mask whose lanes have `size` bytes. */
  mask(node: Node, size: number): Expr;
  /** The size of the lanes in which a boolean vector is held. */
  maskSize(node: Node): number;
  /** Whether a result that is not finite makes a later operation exit, before anything has come of it. */
  isCheckedLater(node: Node): boolean;
  /** Readies the way back to the last checkpoint, on behalf of the current node, and returns where to branch for it. */
  exit(): Label;
  /** The number by which the function asks for a call. */
  call(call: Call): number;
  /** The host offset of a constant table. */
  table(name: TableName): number;
  /** Sets the bits of an i32 in FPSR. */
  raise(flags: Expr): void;
  /** Sets FPSR.QC if any lane of a boolean holds. */
  saturateIf(condition: Node): void;
}

/** Returns the value, or a node that has it; or undefined, having written nothing, if it does not apply. */
export type Lowering = (context: Context, node: Node) => Expr | Node | undefined;

export type Lowerings = Partial<Record<Op, Lowering>>;

/** What a lowering throws to leave the whole region to JavaScript, which has a fast path where it has none. */
export const UNSUPPORTED: unique symbol = Symbol("UNSUPPORTED");
