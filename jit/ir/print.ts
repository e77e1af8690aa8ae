import { hex } from "../../runtime/bits.js";
import { CONDITIONS } from "../../runtime/flags.js";
import { TABLE_NAMES } from "../../runtime/tables.js";
import type { Block, Graph, Node } from "./graph.js";
import { whileOf } from "./ops/predicate.js";

/** The graph as text. Values are numbered in order of appearance, so equal graphs print alike. */
export function printGraph(graph: Graph): string {
  const names = new Map<Node, string>();
  const name = (node: Node): string => {
    if (node.isConstant) return `${node.value < 10n ? node.value : hex(node.value)}:${node.type.name}`;
    if (!names.has(node)) names.set(node, `%${names.size}`);
    return names.get(node) as string;
  };
  const label = (block: Block): string => `b${graph.blocks.indexOf(block)}`;

  const printNode = (node: Node): string => {
    const result = node.type.kind === "void" ? node.op : `${name(node)} = ${node.op}.${node.type.name}`;
    const operands =
      node.op === "checkpoint"
        ? node.slots.map((slot, index) => `${slot.name}=${name(node.args[index])}`)
        : [...node.slots.map((slot) => slot.name), ...node.targets.map(label), ...node.args.map(name)];
    if (node.indices.length > 0) operands.push(`[${node.indices.join(" ")}]`);
    if (node.operation.imm !== undefined) operands.push(printImmediate(node.operation.imm, node.imm));
    if (node.count > 0) operands.push(`retired=${node.count}`);
    return `  ${result} ${operands.join(", ")}`.trimEnd();
  };

  return graph.blocks
    .flatMap((block) => {
      const params = block.params.map((param) => `${name(param)}:${param.type.name}`);
      return [`${label(block)}${params.length > 0 ? `(${params.join(", ")})` : ""}:`, ...block.nodes.map(printNode)];
    })
    .join("\n");
}

function printImmediate(meaning: string, imm: number): string {
  if (meaning === "condition") return CONDITIONS[imm];
  if (meaning === "while") {
    const { lanes, signed, inclusive } = whileOf(imm);
    return `${(signed ? ["lt", "le"] : ["lo", "ls"])[Number(inclusive)]}, lanes=${lanes}`;
  }
  if (meaning === "table") return TABLE_NAMES[imm];
  return `${meaning}=${meaning === "pc" ? hex(imm) : imm}`;
}
