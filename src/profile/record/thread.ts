/**
 * A shadow of one thread's stack. Frames are discarded by SP, so it is never deeper than the guest's own. Compiled
 * code repeats by itself whatever has returned an arc here, so the conditions for each are those that `Arc` lists.
 */

import type { Stack } from "../../../jit/engine.js";
import { add } from "../counts.js";
import type { Arc, Arcs } from "./arcs.js";
import type { Context } from "./contexts.js";
import type { Site } from "./sites.js";

/** The highest SP that both a double and a signed doubleword can hold. */
const HIGHEST_SP = 2 ** 63 - 2 ** 10;

export class Thread implements Stack {
  clock = 0;
  depth = 0;
  readonly arcs: Arc[];
  readonly sps: number[] = [HIGHEST_SP];
  /** Where it last paused, or NaN if it has yet to run. */
  pausedAt: number = Number.NaN;
  pausedSp: number = Number.POSITIVE_INFINITY;
  /** Whether the recording has let go of it. */
  isForgotten = false;
  /** By the depth of a frame that the host has made: where the thread was. */
  private readonly interrupted = new Map<number, number>();

  constructor(private readonly known: Arcs) {
    this.arcs = [known.bottom];
  }

  private get top(): Arc {
    return this.arcs[this.depth];
  }

  call(site: Site, to: number, sp: number): Arc {
    if (sp >= this.sps[this.depth]) this.discardAbandoned(site, sp);
    const arc = this.known.call(site.linkTo(to), this.top.callee);
    arc.add(1, 0);
    this.push(arc, sp);
    return arc;
  }

  return(site: Site, to: number, sp: number): undefined {
    if (to !== this.top.returnAddress) return this.land(site, to, sp);
    site.taken++;
    return this.returnFrom(this.depth);
  }

  jump(site: Site, to: number, sp: number): Arc | undefined {
    const { top } = this;
    const topSp = this.sps[this.depth];
    if (site.isIndirect && sp >= topSp && (sp > topSp || site.usesLinkRegister || to === top.returnAddress))
      return this.land(site, to, sp);
    const link = site.linkTo(to);
    const arc = sp === topSp ? this.known.tailCall(link, top) : this.known.jump(link);
    arc.add(1, 0);
    if (sp === topSp) {
      link.isFrameless = true;
      this.replaceTop(arc);
    }
    return arc;
  }

  /**
   * The host has moved the thread from `pausedAt` to `pc`. Returns whether that ends a call, because the host has stood
   * in for a function and gone on at its return address.
   */
  redirect(pc: number, sp: number): boolean {
    const { callee: context } = this.top;
    const within = this.depthAt(sp);
    const isResumed = within < this.depth && this.returnAddressAt(within + 1) === pc;
    this.dropAbove(within);
    if (isResumed) return false;
    if (this.returnAddressAt(within) === pc && this.sps[within] === sp) {
      const isCall = this.siteAt(within) !== undefined;
      this.returnFrom(within);
      return isCall;
    }
    if (sp < this.pausedSp || within === 0) {
      this.goOnIn(within === 0 ? this.known.contexts.root : context);
      this.discardAbandoned(undefined, sp);
      this.push(this.known.interrupt(this.top.callee, pc), sp);
      this.top.add(1, 0);
      this.interrupted.set(this.depth, this.pausedAt);
    } else {
      this.goOnIn(this.known.contexts.enter(this.top.caller, pc));
    }
    return false;
  }

  /** Ends every frame, for a thread that will not be heard of again. */
  forget(): void {
    this.isForgotten = true;
    this.dropAbove(0);
    this.replaceTop(this.known.bottom);
  }

  /** The call that made a frame, or undefined if the host did. */
  siteAt(depth: number): Site | undefined {
    return this.arcs[depth].call.link?.site;
  }

  private returnAddressAt(depth: number): number | undefined {
    return this.siteAt(depth) === undefined ? this.interrupted.get(depth) : this.arcs[depth].returnAddress;
  }

  /** Control has left a function, and not in the usual way: by longjmp, an exception or a change of stack. */
  private land(branch: Site, to: number, sp: number): undefined {
    this.dropAbove(this.depthAt(sp));
    // Functions that push nothing make frames with one SP. The call nearest to the landing is then the likeliest.
    const distanceAt = (depth: number): number => Math.abs(this.arcs[depth].returnAddress - to);
    let ended = 0;
    for (let depth = this.depth; this.sps[depth] === sp && this.siteAt(depth) !== undefined; depth--)
      if (ended === 0 || distanceAt(depth) < distanceAt(ended)) ended = depth;
    const site = this.siteAt(ended);
    if (site === undefined) {
      branch.linkTo(to).add(1);
      return this.goOnIn(this.known.contexts.enter(this.top.caller, to));
    }
    branch.taken++;
    if (distanceAt(ended) === 0) return this.returnFrom(ended);
    site.landings ??= new Map();
    add(site.landings, to, 1);
    return this.dropAbove(ended - 1);
  }

  /** The innermost frame that is not below SP. */
  private depthAt(sp: number): number {
    let { depth } = this;
    while (depth > 0 && this.sps[depth] < sp) depth--;
    return depth;
  }

  /** A call that is made again with the same SP has not returned, and never will. */
  private discardAbandoned(site: Site | undefined, sp: number): void {
    const { callee: context } = this.top;
    this.dropAbove(this.depthAt(sp));
    this.goOnIn(context);
    for (let depth = this.depth; depth > 0 && this.sps[depth] === sp; depth--)
      if (this.siteAt(depth) === site) this.dropAbove(depth - 1);
  }

  private push(arc: Arc, sp: number): void {
    this.arcs[++this.depth] = arc;
    this.sps[this.depth] = sp;
    arc.instructions -= this.clock;
  }

  private replaceTop(arc: Arc): void {
    this.top.instructions += this.clock;
    this.arcs[this.depth] = arc;
    arc.instructions -= this.clock;
  }

  private goOnIn(context: Context): undefined {
    if (context !== this.top.callee) this.replaceTop(this.known.variant(this.top, context));
  }

  private returnFrom(depth: number): undefined {
    this.dropAbove(depth);
    this.arcs[this.depth--].instructions += this.clock;
  }

  /** Ends frames that have not returned. */
  private dropAbove(depth: number): undefined {
    for (; this.depth > depth; this.depth--) {
      const site = this.siteAt(this.depth);
      if (site !== undefined) site.lost++;
      this.top.instructions += this.clock;
    }
  }
}
