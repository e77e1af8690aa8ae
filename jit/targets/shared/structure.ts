/** Control flow as labelled blocks and loops. The graph's order already has each loop's blocks together. */

import type { Block, Graph, Loop, Node } from "../../ir/graph.js";

/** How a back end spells it. */
export interface Syntax<Statement> {
  /** To the start of a loop, or to the end of a block. */
  jump(label: string, isLoop: boolean): Statement;
  block(label: string, body: Statement[]): Statement;
  /** Control never comes to the end of the body. */
  loop(label: string, body: Statement[]): Statement;
}

export class Structure<Statement> {
  /** The blocks that something breaks to. */
  private readonly labelled = new Set<Block>();

  constructor(private readonly syntax: Syntax<Statement>) {}

  /** What takes control from the end of one block to another: nothing, if it falls through. */
  goTo(from: Block, to: Block): Statement[] {
    if (to.index <= from.index) return [this.syntax.jump(`loop${to.index}`, true)];
    if (to.index === from.index + 1 && (from.loop === undefined || from.loop.blocks.has(to))) return [];
    return this.breakTo(to);
  }

  breakTo(to: Block): Statement[] {
    return [this.syntax.jump(this.labelOf(to), false)];
  }

  /** The label to break out of, to arrive at a later block. */
  labelOf(to: Block): string {
    this.labelled.add(to);
    return `b${to.index}`;
  }

  /** The arm of a branch that is jumped to, the one that comes next, and whether the jump is for a false condition. */
  arms({ targets }: Node): { far: Block; near: Block; isInverted: boolean } {
    const isInverted = targets[0].index < targets[1].index;
    return { far: targets[isInverted ? 1 : 0], near: targets[isInverted ? 0 : 1], isInverted };
  }

  /** Everything before a block is wrapped in its label. */
  arrange({ blocks }: Graph, bodyOf: (block: Block) => Statement[]): Statement[] {
    const { syntax } = this;
    const level = (loop: Loop | undefined): Statement[] => {
      let body: Statement[] = [];
      for (const member of blocks) {
        const inner = member.isLoopHeader && member.loop?.parent === loop;
        if (member.loop !== loop && !inner) continue;
        if (this.labelled.has(member) && body.length > 0) body = [syntax.block(`b${member.index}`, body)];
        if (inner) body.push(syntax.loop(`loop${member.index}`, level(member.loop)));
        else body.push(...bodyOf(member));
      }
      return body;
    };
    return level(undefined);
  }
}
