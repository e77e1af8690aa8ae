import { lift } from "../a64/decode.js";
import type { Architecture } from "../a64/features.js";
import type { Flow } from "../a64/lifter.js";
import { Constants, type Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";
import type { Program } from "./bytecode.js";
import { Schedule } from "./schedule.js";

/** A word, ready to be interpreted at any address and on any core. */
export interface Instruction extends Program {
  readonly word: number;
  readonly flow: Flow;
  /** Where the program leaves the condition or the target of a branch. */
  readonly outcome: number;
  readonly banks: number;
  /** It stops the run or changes the mode, so compiled code never holds it. */
  readonly interpreted: boolean;
  /** Roughly how many statements it compiles to. */
  readonly weight: number;
  /** Roughly how long it takes to interpret, where an addition is 1. */
  readonly cost: number;
}

const MAX_REMEMBERED = 100_000;

function weigh(node: Node): number {
  if (node.operation.lane === undefined) return node.has(Effect.MayExit) ? 2 + node.type.bytes / 4 : 0;
  const perLane = node.operation.control ? 4 : node.op === "mul" ? 2 : 1;
  return perLane * Math.max(node.type.lanes, node.type.bytes / 4) * (node.op === "select" ? 0.25 : 1);
}

/** A reference function is called for each lane, and one that rounds is by far the slowest. */
function costOf({ operation, type }: Node): number {
  if (operation.control) return 30 * type.lanes;
  return operation.lane !== undefined && type.lanes > 1 ? 2 * type.lanes : 0;
}

function prepare(architecture: Architecture, word: number, constants: Constants): Instruction {
  const { nodes, flow, banks } = lift(architecture, word, constants);
  const decider = flow.kind === "conditional" ? flow.condition : flow.kind === "indirect" ? flow.target : undefined;
  const { code, steps, outcome } = new Schedule(nodes, decider);
  let interpreted = flow.kind === "svc" || flow.kind === "breakpoint" || flow.kind === "undefined";
  let weight = 1;
  let cost = 1;
  for (let index = 0; index < nodes.length; index++) {
    interpreted ||= nodes[index].has(Effect.Interpreted);
    weight += weigh(nodes[index]);
    cost += costOf(nodes[index]);
  }
  return { word, code, steps, flow, outcome, banks, interpreted, weight: Math.ceil(weight), cost };
}

/** The instructions of one architecture. Programs repeat their words, so each is prepared once. */
export class InstructionSet {
  private static latest: { key: string; set: InstructionSet } | undefined;
  private readonly prepared = new Map<number, Instruction>();

  private constants = new Constants();

  private constructor(readonly architecture: Architecture) {}

  /** Cores that are made one after another with the same architecture share a set. */
  static of(architecture: Architecture): InstructionSet {
    const key = JSON.stringify(architecture);
    if (InstructionSet.latest?.key !== key) InstructionSet.latest = { key, set: new InstructionSet(architecture) };
    return InstructionSet.latest.set;
  }

  /** @param word as an int32 */
  get(word: number): Instruction {
    let instruction = this.prepared.get(word);
    if (instruction === undefined) {
      if (this.prepared.size === MAX_REMEMBERED) {
        this.prepared.clear();
        this.constants = new Constants();
      }
      instruction = prepare(this.architecture, word, this.constants);
      this.prepared.set(word, instruction);
    }
    return instruction;
  }
}
