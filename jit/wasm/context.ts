import type { Addressing } from "../../runtime/memory/page-table.js";
import type { TableName } from "../../runtime/tables.js";
import type { Builder } from "../ir/builder.js";
import type { Node } from "../ir/graph.js";
import type { Op } from "../ir/ops/index.js";
import type { Type } from "../ir/types.js";
import type { Helper, HelperWatcher } from "../reference.js";
import type { Careful } from "../regions/region.js";
import type { Code, Expr, Label } from "./template.js";

/** What generated code reaches beyond itself. */
export interface Imports {
  /** The number by which it calls a helper. Helpers with one name and one owner are one. */
  helper(name: string, make: () => Helper, owner?: object): number;
  /** The number of the helper that does `resolve`, for the address that it is given as two words. */
  resolver(size: number, write: boolean): number;
  /** The host offset of a constant table. */
  table(name: TableName): number;
}

export interface Options {
  /** Whether FPSR.IXC is known to be set. */
  readonly inexactIsSet: boolean;
  readonly careful: Careful;
  readonly addressing: Addressing;
  /** Whether `relaxed_madd` is fused. */
  readonly fuses: boolean;
  readonly imports: Imports;
  readonly lowerings: Lowerings;
  readonly watcher?: HelperWatcher;
}

/** What the lowerings know of the region that they are writing. */
export interface Context {
  readonly code: Code;
  readonly options: Options;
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
