import { Builder } from "../ir/builder.js";
import { dominates } from "../ir/control-flow.js";
import { type Block, type Graph, type Node, Notes } from "../ir/graph.js";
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
    if (!block.isLoopHeader) for (let at = 0; at < block.params.length; at++) bypassIfUnanimous(block, at);
    rebuild(block, ir, (node) => {
      const result = ir.emit(node);
      if (result !== node) node.replacement = result;
    });
  }
}

/** A call that is copied into one arm of a branch leaves SP as it was, but that shows only once it is folded. */
function bypassIfUnanimous({ params, predecessors }: Block, at: number): void {
  const value = predecessors[0].terminator.args[at];
  if (predecessors.every(({ terminator }) => terminator.args[at] === value)) params[at].replacement = value;
}

/** One of a list. */
interface User {
  readonly node: Node;
  readonly block: Block;
  readonly next: User | undefined;
}

class Simplifier extends Builder {
  block: Block;
  /** The nodes so far, by their first operand. */
  private readonly users = new Notes<User>();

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
    for (let index = 0; index < this.rules.length; index++) {
      const result = this.rules[index](this, node);
      if (result !== undefined) return result === REMOVED ? node : result;
    }
    if (this.share) {
      const next = this.users.get(node.args[0]);
      for (let user = next; user !== undefined; user = user.next) {
        if (alike(user.node, node) && dominates(user.block, this.block)) return user.node;
      }
      this.users.set(node.args[0], { node, block: this.block, next });
    }
    return super.emit(node);
  }
}

function alike(a: Node, b: Node): boolean {
  return a.op === b.op && a.type === b.type && a.imm === b.imm && same(a.args, b.args) && same(a.indices, b.indices);
}

function same<T>(a: readonly T[], b: readonly T[]): boolean {
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return a.length === b.length;
}
