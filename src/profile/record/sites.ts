/** What is counted of each branch instruction. */

import type { Branch } from "../../../jit/engine.js";
import type { Context } from "./contexts.js";

const RECENT = 64;

/** One place that a branch has gone to. */
export class Link {
  count = 0;
  /** Whether it has been taken with SP as it was at the latest call, as a tail call is. */
  isFrameless = false;
  /** The latest answer of the context tree: under `caller`, the target is `callee`. */
  caller: Context | undefined = undefined;
  callee: Context | undefined = undefined;

  constructor(readonly to: number) {}
}

const NOWHERE = new Link(Number.NaN);

export class Site {
  readonly pc: number;
  readonly kind: Branch["kind"];
  readonly isIndirect: boolean;
  taken = 0;
  /** Where it has gone. A return to a caller that the stack knows is counted at the call instead. */
  readonly links: Map<number, Link> = new Map();
  /** Of a call: how often it has returned to the next instruction. */
  returns = 0;
  /** Of a call: how often it has ended elsewhere, by longjmp or an exception, for each address. */
  landings: Map<number, number> | undefined = undefined;
  private latest = NOWHERE;
  /** A direct-mapped cache in front of `links`, for a branch with several targets. */
  private recent: Link[] | undefined = undefined;

  /** @param usesLinkRegister whether it is BR X30, with which longjmp returns */
  constructor(
    { pc, kind, target }: Branch,
    readonly usesLinkRegister: boolean,
  ) {
    this.pc = pc;
    this.kind = kind;
    this.isIndirect = target < 0;
  }

  linkTo(to: number): Link {
    const { latest, recent } = this;
    if (latest.to === to) return latest;
    const link = recent === undefined ? NOWHERE : recent[(to >>> 2) % RECENT];
    return link.to === to ? link : this.lookUp(to);
  }

  private lookUp(to: number): Link {
    const link = this.links.get(to) ?? new Link(to);
    this.links.set(to, link);
    this.latest = link;
    if (this.links.size > 1) {
      this.recent ??= new Array(RECENT).fill(NOWHERE);
      for (const cached of this.links.size === 2 ? this.links.values() : [link])
        this.recent[(cached.to >>> 2) % RECENT] = cached;
    }
    return link;
  }
}
