import { dominates, latches } from "./control-flow.js";
import type { Block, Graph, Node } from "./graph.js";
import { Effect } from "./ops/operation.js";
import { printGraph } from "./print.js";

/** Throws if an analysed graph breaks a rule of the IR. */
export function verify(graph: Graph): void {
  const definedIn = new Map<Node, Block>();
  for (const block of graph.blocks) {
    const fail = (node: Node, problem: string): never => {
      throw new Error(`invalid IR: ${node.op} in b${block.index} ${problem}\n${printGraph(graph)}`);
    };
    for (const param of block.params) definedIn.set(param, block);
    for (const node of block.nodes) {
      if (definedIn.has(node)) fail(node, "appears twice");
      for (const arg of node.args) {
        const home = definedIn.get(arg);
        if (!arg.isConstant && !(home && dominates(home, block))) fail(node, "uses a value that does not dominate it");
      }
      if (node.has(Effect.Terminates) !== (node === block.terminator)) fail(node, "is misplaced: a terminator is last");
      const problem = typeProblem(node) ?? edgeProblem(node);
      if (problem !== undefined) fail(node, problem);
      definedIn.set(node, block);
    }
    if (!latches(block).every((latch) => dominates(block, latch))) fail(block.terminator, "is in an irreducible loop");
  }
}

/** What is wrong with the types of a node, if anything. */
export function typeProblem(node: Node): string | undefined {
  const { type, args, operation } = node;
  const { operands } = operation;
  if (type.bytes > 16 || !operation.result(type, node)) return `cannot yield ${type.name}`;
  if (typeof operands !== "function" && operands.length !== args.length) return `takes ${operands.length} operands`;
  const wrong = args.findIndex(
    (arg, at) => !(typeof operands === "function" ? operands : operands[at])(arg.type, node),
  );
  if (wrong >= 0) return `cannot take ${args[wrong].type.name} as operand ${wrong} for a result of ${type.name}`;
  if (node.op === "insert" && node.imm + args[1].type.lanes > type.lanes) return "reaches past the last lane";
  if (node.op === "shuffle") {
    const available = args.reduce((total, arg) => total + arg.type.lanes, 0);
    if (node.indices.some((index) => !(index >= 0 && index < available))) return "picks a lane that is not there";
  }
  return undefined;
}

function edgeProblem({ op, args, targets, slots }: Node): string | undefined {
  const match = (expected: readonly { type: unknown }[]): boolean =>
    expected.length === args.length && expected.every(({ type }, index) => type === args[index].type);
  if (op === "jump" && !match(targets[0].params)) return "does not match the parameters of its target";
  if (op === "checkpoint" && !match(slots)) return "does not match its registers";
  if (op === "branch" && targets.some((target) => target.predecessors.length > 1 || target.params.length > 0)) {
    return "leads straight to a merge";
  }
  return undefined;
}
