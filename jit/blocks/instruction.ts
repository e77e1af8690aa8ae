/** What the engine needs to know of an instruction in order to group it with others, without its IR. */

import { lift } from "../a64/decode.js";
import type { Architecture } from "../a64/features.js";
import { type Flow, type Lifter, stopsRun } from "../a64/lifter.js";
import { Constants, type Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";

/** Where control goes after an instruction. */
export enum Transfer {
  Next,
  Conditional,
  Jump,
  Call,
  // The rest go to an address in a register.
  IndirectJump,
  IndirectCall,
  Return,
}

export const isIndirect = (transfer: Transfer): boolean => transfer >= Transfer.IndirectJump;
export const isCall = (transfer: Transfer): boolean => transfer === Transfer.Call || transfer === Transfer.IndirectCall;

export interface Summary {
  readonly transfer: Transfer;
  /** The register banks that it uses. */
  readonly banks: number;
  /** Whether it stops the run, calls the embedder or changes the mode. It is then a block by itself, and the evaluator's. */
  readonly standsAlone: boolean;
  /** Roughly how many statements it compiles to. */
  readonly weight: number;
}

export interface Instruction extends Summary {
  readonly word: number;
  readonly isUndefined: boolean;
  readonly isUncompilable: boolean;
  /** How far a direct or conditional branch goes. */
  readonly offset: number;
}

export function transferOf(flow: Flow): Transfer {
  switch (flow.kind) {
    case "conditional":
      return Transfer.Conditional;
    case "direct":
      return flow.call ? Transfer.Call : Transfer.Jump;
    case "indirect":
      return flow.returns ? Transfer.Return : flow.call ? Transfer.IndirectCall : Transfer.IndirectJump;
    default:
      return Transfer.Next;
  }
}

function weigh(node: Node): number {
  if (node.operation.lane === undefined) return node.has(Effect.MayExit) ? 2 + node.type.bytes / 4 : 0;
  const perLane = node.operation.control ? 4 : node.op === "mul" ? 2 : 1;
  return perLane * Math.max(node.type.lanes, node.type.bytes / 4) * (node.op === "select" ? 0.25 : 1);
}

export function summarise({ nodes, flow, banks }: Lifter): Summary {
  let standsAlone = stopsRun(flow);
  let weight = 1;
  for (let index = 0; index < nodes.length; index++) {
    standsAlone ||= nodes[index].has(Effect.Interpreted | Effect.ChangesMode);
    weight += weigh(nodes[index]);
  }
  return { transfer: transferOf(flow), banks, standsAlone, weight: Math.ceil(weight) };
}

export const changesMode = (nodes: readonly Node[]): boolean => nodes.some((node) => node.has(Effect.ChangesMode));

export function describeWord(architecture: Architecture, word: number): Instruction {
  const lifted = lift(architecture, word, new Constants());
  const { flow } = lifted;
  const summary = summarise(lifted);
  return {
    ...summary,
    isUncompilable: summary.standsAlone && !changesMode(lifted.nodes),
    word,
    isUndefined: flow.kind === "undefined",
    offset: "offset" in flow ? flow.offset : 0,
  };
}

/** The addresses that the instruction at `pc` can go on to. An indirect branch has none. */
export function directTargets({ transfer, offset }: Pick<Instruction, "transfer" | "offset">, pc: number): number[] {
  if (isIndirect(transfer)) return [];
  if (transfer === Transfer.Jump || transfer === Transfer.Call) return [pc + offset];
  return transfer === Transfer.Conditional && offset !== 4 ? [pc + offset, pc + 4] : [pc + 4];
}
