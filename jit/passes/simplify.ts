import { Builder } from "../ir/builder.js";
import { dominates } from "../ir/control-flow.js";
import type { Block, Graph, Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";
import { REMOVED, type Rule, rebuild } from "./rewrite.js";

/**
 * Applies rules to every node and to every node that they make, so that one walk finishes the job. With `share`, a
 * node that repeats one which dominates it gives way to that one.
 */
export function simplify(graph: Graph, rules: readonly Rule[], share: boolean): void {
  const ir = new Simplifier(graph, rules, share);
  for (const block of graph.blocks) {
    ir.block = block;
    rebuild(block, ir, (node) => {
      const result = ir.emit(node);
      if (result !== node) node.replacement = result;
    });
  }
}

class Simplifier extends Builder {
  block: Block;
  /** The nodes so far, by their first operand. */
  private readonly users = new Map<Node, { node: Node; block: Block }[]>();

  constructor(
    graph: Graph,
    private readonly rules: readonly Rule[],
    private readonly share: boolean,
  ) {
    super(graph.constants);
    this.block = graph.blocks[0];
  }

  override emit(node: Node): Node {
    if (node.args.length === 0 || node.has(Effect.Pinned | Effect.Reads)) return super.emit(node);
    for (const rule of this.rules) {
      const result = rule(this, node);
      if (result !== undefined) return result === REMOVED ? node : result;
    }
    if (this.share) {
      const users = this.users.get(node.args[0]) ?? [];
      const twin = users.find((user) => alike(user.node, node) && dominates(user.block, this.block));
      if (twin !== undefined) return twin.node;
      users.push({ node, block: this.block });
      this.users.set(node.args[0], users);
    }
    return super.emit(node);
  }
}

function alike(a: Node, b: Node): boolean {
  return a.op === b.op && a.type === b.type && a.imm === b.imm && same(a.args, b.args) && same(a.indices, b.indices);
}

function same<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}
