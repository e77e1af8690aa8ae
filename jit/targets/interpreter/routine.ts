/** The IR of one instruction, sorted into what the evaluator does with it. It holds at any address and on any core. */

import { lift } from "../../a64/decode.js";
import type { Architecture } from "../../a64/features.js";
import { Bank, type Flow, stopsRun } from "../../a64/lifter.js";
import { changesMode } from "../../blocks/instruction.js";
import { Constants, isCheck, isLoad, isStore, type Node, Notes } from "../../ir/graph.js";
import { Effect } from "../../ir/ops/operation.js";
import { canReach } from "../../regions/instrument/call-outs.js";
import { type EdgeWatch, watchEdgeAlone } from "../../regions/instrument/edges.js";
import type { Stop } from "../target.js";

/** A node, and where its value is kept while the instruction runs. */
export interface Step {
  readonly node: Node;
  readonly operands: readonly Step[];
  readonly index: number;
}

export class Routine {
  readonly flow: Flow;
  readonly banks: number;
  readonly changesMode: boolean;
  /** Whether compiled code can call out for its accesses. */
  readonly canReach: boolean;
  /** How many steps it has. */
  readonly size: number;
  /** Roughly how many times as long as a plain instruction the evaluator takes over it. */
  readonly cost: number;
  /** The registers that are read first, since an access's callback or a return from an exception may change them. */
  readonly inputs: Step[] = [];
  /** What may keep it from starting: its traps, and the alignment of its addresses. */
  readonly checks: Step[] = [];
  /** An instruction that faults has made no access at all, so one that makes several tries them all first. */
  readonly probed: readonly Step[];
  /** What must happen, in order, apart from the checks above and the writes to registers. */
  readonly effects: Step[] = [];
  readonly sets: Step[] = [];
  /** The condition or the target of a branch. */
  readonly decider: Step | undefined;
  readonly stop: Stop | undefined;

  constructor(
    architecture: Architecture,
    readonly word: number,
    edges?: EdgeWatch,
  ) {
    const lifted = lift(architecture, word, new Constants());
    const { flow, banks, nodes } = lifted;
    if (edges !== undefined) watchEdgeAlone(lifted, edges);
    const mayLoseInputs = nodes.some((node) => isLoad(node) || isStore(node) || node.op === "exceptionReturn");
    const steps = new Notes<Step>();
    const stepOf = (node: Node): Step => steps.get(node) ?? { node, operands: [], index: -1 };
    nodes.forEach((node, index) => {
      const step = { node, operands: node.args.map(stepOf), index };
      steps.set(node, step);
      if (node.op === "set") this.sets.push(step);
      else if (node.op === "get" && mayLoseInputs) this.inputs.push(step);
      else if (isCheck(node)) this.checks.push(step);
      else if (node.has(Effect.Observable) || node.op === "getZa") this.effects.push(step);
    });
    const accesses = this.effects.filter(({ node }) => isLoad(node) || isStore(node));
    const isSingle = accesses.length === 1 && !accesses[0].node.op.endsWith("Masked");
    const decider = flow.kind === "conditional" ? flow.condition : flow.kind === "indirect" ? flow.target : undefined;
    this.flow = flow;
    this.banks = banks;
    this.changesMode = changesMode(nodes);
    // In system mode, a call-out takes an access to need the alignment of its whole size.
    this.canReach = canReach(nodes) && (architecture.system === undefined || banks === 0);
    this.size = nodes.length;
    const granules = banks & (Bank.Sve | Bank.Za) ? architecture.granules : 1;
    this.cost = granules * (nodes.find(({ op }) => op === "repeat")?.imm ?? 1);
    this.probed = isSingle ? [] : accesses;
    this.decider = decider && stepOf(decider);
    this.stop = stopsRun(flow) ? { kind: "stop", word, flow } : undefined;
  }
}
