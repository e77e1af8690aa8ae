import type { Statement } from "estree";
import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import type { HelperWatcher } from "../shared/helpers.js";
import type { Options, SlowPaths } from "../target.js";
import type { Bytes } from "./bytes.js";
import type { Code } from "./code.js";

/** What the lowerings know of the region that they are writing. */
export interface Context {
  readonly code: Code;
  /** Whether FPSR.IXC is known to be set. */
  readonly inexactIsSet: boolean;
  readonly inlinedSlowPaths: SlowPaths;
  /** The address of the current instruction. */
  readonly pc: number;
  readonly watcher?: HelperWatcher;
  /** The results of which one that is not finite makes a later operation exit, before anything has come of it. */
  readonly checkedLater?: ReadonlySet<Node>;
  /** Statements that go back to the last checkpoint, on behalf of the current node. */
  exit(): Statement[];
}

/** One lane of a lane-wise node. */
export interface Lane {
  readonly context: Context;
  readonly code: Code;
  readonly node: Node;
  readonly operands: readonly Bytes[];
}

/** Returns the bytes of the result, or undefined, having written nothing, to leave it to the reference function. */
export type Lowering = (lane: Lane) => Bytes | undefined;

export type Lowerings = Partial<Record<Op, Lowering>>;

export interface ScriptOptions extends Options {
  readonly lowerings: Lowerings;
  readonly watcher?: HelperWatcher;
}
