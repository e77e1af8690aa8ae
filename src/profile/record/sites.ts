/** What is counted of each branch instruction. */

import type { Branch } from "../../../jit/engine.js";

const BR_X30 = 0xd61f03c0 | 0;

/** One place that a branch has gone to. */
export class Link {
  count = 0;
  /** Whether it has been taken with SP as it was at the latest call, as a tail call is. */
  isFrameless = false;
  /** Its place among all the links that have arcs, or -1. */
  index = -1;

  constructor(
    readonly site: Site,
    readonly to: number,
  ) {}

  add(count: number): void {
    this.count += count;
    this.site.taken += count;
  }
}

export class Site {
  readonly pc: number;
  readonly kind: Branch["kind"];
  readonly target: number;
  /** Whether it is BR X30, with which longjmp returns. */
  readonly usesLinkRegister: boolean;
  taken = 0;
  /** Where it has gone. A return to a caller that the stack knows is counted at the call instead. */
  readonly links: Link[] = [];
  /** Of a call: how many of its frames have ended in some other way than by a return to the next instruction. */
  lost = 0;
  /** Of a call: how often it has ended elsewhere, by longjmp or an exception, for each address. */
  landings: Map<number, number> | undefined = undefined;
  /** For a branch that has gone to several places. */
  private linksByTarget: Map<number, Link> | undefined = undefined;

  /** @param next another branch that has been at the same address */
  constructor(
    { pc, word, kind, target }: Branch,
    readonly next: Site | undefined,
  ) {
    this.pc = pc;
    this.kind = kind;
    this.target = target;
    this.usesLinkRegister = word === BR_X30;
  }

  get isIndirect(): boolean {
    return this.target === -1;
  }

  linkTo(to: number): Link {
    const { links } = this;
    let link = links.length > 0 && links[0].to === to ? links[0] : this.linksByTarget?.get(to);
    if (link === undefined) {
      link = new Link(this, to);
      if (links.push(link) > 1) this.linksByTarget = (this.linksByTarget ?? new Map()).set(to, link);
    }
    return link;
  }
}
