/** A shadow of one thread's stack. Frames are discarded by SP, so it is never deeper than the guest's own. */

import { add } from "../counts.js";
import type { Context, ContextTree } from "./contexts.js";
import type { Link, Site } from "./sites.js";

/** Frames are kept for the next call at the same depth, so that a call allocates nothing. */
class Frame {
  /** The call that made it, or undefined if the host did, as for a signal handler. */
  site: Site | undefined = undefined;
  returnAddress = Number.NaN;
  /** SP as the callee found it. */
  sp = Number.POSITIVE_INFINITY;
  inner: Frame | undefined = undefined;
  readonly outer: Frame;

  constructor(
    public caller: Context,
    outer?: Frame,
  ) {
    this.outer = outer ?? this;
  }
}

export class Thread {
  context: Context;
  /** Where it last paused, or NaN if it has yet to run. */
  pausedAt: number = Number.NaN;
  pausedSp: number = Number.POSITIVE_INFINITY;
  /** Whether the recording has let go of it. */
  isForgotten = false;
  private top: Frame;

  constructor(private readonly tree: ContextTree) {
    this.context = tree.root;
    this.top = new Frame(tree.root);
  }

  call(site: Site, to: number, sp: number): void {
    const link = site.linkTo(to);
    link.count++;
    if (sp >= this.top.sp) this.discardAbandoned(site, sp);
    this.push(site, site.pc + 4, sp);
    this.follow(link, this.context, undefined);
  }

  return(site: Site, to: number, sp: number): void {
    const { top } = this;
    if (to !== top.returnAddress || top.site === undefined) {
      this.land(site, to, sp);
      return;
    }
    top.site.returns++;
    this.leave(top);
  }

  jump(site: Site, to: number, sp: number): void {
    const { top, context } = this;
    if (site.isIndirect && sp >= top.sp && (sp > top.sp || site.usesLinkRegister || to === top.returnAddress)) {
      this.land(site, to, sp);
      return;
    }
    const link = site.linkTo(to);
    link.count++;
    if (sp !== top.sp) return;
    // A tail call takes its caller's place. If it proves to be a jump within a function, the report joins the two.
    link.isFrameless = true;
    this.follow(link, context.parent, context.origin);
  }

  /**
   * The host has moved the thread from `pausedAt` to `pc`. Returns the call that this ends, if the host has stood in
   * for a function and gone on at its return address.
   */
  redirect(pc: number, sp: number): Site | undefined {
    const abandoned = this.unwind(sp);
    const { top, tree } = this;
    if (abandoned?.returnAddress === pc) {
      this.context = abandoned.caller;
    } else if (top.returnAddress === pc && top.sp === sp) {
      this.leave(top);
      return top.site;
    } else if (sp < this.pausedSp || top.outer === top) {
      if (top.outer === top) this.context = tree.root;
      this.discardAbandoned(undefined, sp);
      this.push(undefined, this.pausedAt, sp);
      this.context = tree.enter(this.context, pc);
    } else {
      this.context = tree.enter(top.caller, pc);
    }
    return undefined;
  }

  private follow(link: Link, caller: Context, origin: Context | undefined): void {
    if (link.caller !== caller) {
      link.caller = caller;
      link.callee = this.tree.enter(caller, link.to, origin);
    }
    this.context = link.callee as Context;
  }

  /** Control has left a function, and not in the usual way: by longjmp, an exception or a change of stack. */
  private land(branch: Site, to: number, sp: number): void {
    this.unwind(sp);
    // Functions that push nothing make frames with one SP. The call nearest to the landing is then the likeliest.
    let ended: Frame | undefined;
    for (let frame = this.top; frame.sp === sp && frame.site !== undefined; frame = frame.outer) {
      if (ended === undefined || Math.abs(frame.returnAddress - to) < Math.abs(ended.returnAddress - to)) ended = frame;
    }
    if (ended?.site === undefined) {
      const link = branch.linkTo(to);
      link.count++;
      this.follow(link, this.top.caller, undefined);
      return;
    }
    const { site } = ended;
    if (to === ended.returnAddress) {
      site.returns++;
    } else {
      site.landings ??= new Map();
      add(site.landings, to, 1);
    }
    this.leave(ended);
  }

  /** Drops the frames that are below SP, and returns the outermost of them. */
  private unwind(sp: number): Frame | undefined {
    let dropped: Frame | undefined;
    for (; this.top.sp < sp; this.top = this.top.outer) dropped = this.top;
    return dropped;
  }

  /** A call that is made again with the same SP has not returned, and never will. */
  private discardAbandoned(site: Site | undefined, sp: number): void {
    this.unwind(sp);
    for (let frame = this.top; frame.sp === sp; frame = frame.outer) if (frame.site === site) this.leave(frame);
  }

  private push(site: Site | undefined, returnAddress: number, sp: number): void {
    const { top, context } = this;
    top.inner ??= new Frame(context, top);
    const frame = top.inner;
    frame.site = site;
    frame.returnAddress = returnAddress;
    frame.sp = sp;
    frame.caller = context;
    this.top = frame;
  }

  private leave(frame: Frame): void {
    this.context = frame.caller;
    this.top = frame.outer;
  }
}
