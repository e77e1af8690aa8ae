/** Control flow as labelled blocks and loops. The graph's order already has each loop's blocks together. */

import type { Statement } from "estree";
import type { Block, Graph, Loop } from "../ir/graph.js";
import { block, jump, labelled, statement } from "./template.js";

export class Structure {
  /** The blocks that something breaks to. */
  private readonly labelled = new Set<Block>();

  /** What takes control from the end of one block to another: nothing, if it falls through. */
  goTo(from: Block, to: Block): Statement[] {
    if (to.index <= from.index) return [jump("ContinueStatement", `loop${to.index}`)];
    if (to.index === from.index + 1 && (from.loop === undefined || from.loop.blocks.has(to))) return [];
    return this.breakTo(to);
  }

  breakTo(to: Block): Statement[] {
    this.labelled.add(to);
    return [jump("BreakStatement", `b${to.index}`)];
  }

  /** Everything before a block is wrapped in its label, so that breaking out of that arrives at it. */
  arrange({ blocks }: Graph, bodyOf: (block: Block) => Statement[]): Statement[] {
    const level = (loop: Loop | undefined): Statement[] => {
      let body: Statement[] = [];
      for (const member of blocks) {
        const inner = member.isLoopHeader && member.loop?.parent === loop;
        if (member.loop !== loop && !inner) continue;
        if (this.labelled.has(member) && body.length > 0) body = [labelled(`b${member.index}`, block(body))];
        if (inner) body.push(labelled(`loop${member.index}`, statement`for (;;) ${level(member.loop)}`));
        else body.push(...bodyOf(member));
      }
      return body;
    };
    return level(undefined);
  }
}
