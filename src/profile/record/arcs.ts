/** The ways in which frames have come about. All that is known of the cost of calls is counted on these. */

import type { Arc as TracedArc } from "../../../jit/engine.js";
import { obtain } from "../counts.js";
import { type Context, ContextTree } from "./contexts.js";
import type { Link } from "./sites.js";

/** A frame has one arc at a time: that of its call at first, and then that of each tail call that is made in it. */
export class Arc implements TracedArc {
  count = 0;
  /** Those that retired while a frame had it, callees included; less the clock of each frame that has it now. */
  instructions = 0;
  record = 0;
  readonly context: number;
  /** The same for the arcs from which a tail call would lead to the same place. */
  family = 0;
  /** The first arc of its frames. */
  readonly call: Arc;
  readonly returnAddress: number;
  /** Of a frame's first arc: those that its frames have changed to for no branch's sake. */
  variants: Map<Context, Arc> | undefined = undefined;

  /**
   * @param link the branch that takes it, or undefined if the host does, or if SP has moved
   * @param caller the context of the frame below
   */
  constructor(
    readonly link: Link | undefined,
    readonly owner: number,
    readonly caller: Context,
    readonly callee: Context,
    call?: Arc,
  ) {
    this.context = callee.id;
    this.call = call ?? this;
    this.returnAddress = call?.returnAddress ?? (link?.site.kind === "call" ? link.site.pc + 4 : Number.NaN);
  }

  add(count: number, instructions: number): void {
    this.count += count;
    this.instructions += instructions;
    this.link?.add(count);
  }
}

export class Arcs {
  readonly contexts: ContextTree = new ContextTree();
  /** Those that frames have had. */
  readonly all: Arc[] = [];
  /** That of the frame under each thread's first. */
  readonly bottom: Arc = this.make(undefined, 0, this.contexts.root, this.contexts.root);
  /** By `Link.index`: the only arc of a link, or all of them by their owners. */
  private readonly byLink: (Arc | Map<number, Arc>)[] = [];
  private readonly byHost = new Map<string, Arc>();

  call(link: Link, caller: Context): Arc {
    return (
      this.find(link, caller.id) ?? this.keep(this.make(link, caller.id, caller, this.contexts.enter(caller, link.to)))
    );
  }

  /** A tail call takes its caller's place. If it proves to be a jump within a function, the report joins the two. */
  tailCall(link: Link, { family, caller, callee: { origin }, call }: Arc): Arc {
    return (
      this.find(link, family) ??
      this.keep(this.make(link, family, caller, this.contexts.enter(origin.parent, link.to, origin), call))
    );
  }

  /** For a jump within a frame, which only has to be counted. */
  jump(link: Link): Arc {
    return this.find(link, 0) ?? this.keep(new Arc(link, 0, this.contexts.root, this.contexts.root));
  }

  /** For a frame that the host makes, as for a signal's handler. */
  interrupt(caller: Context, pc: number): Arc {
    return obtain(this.byHost, `${caller.id} ${pc}`, () =>
      this.make(undefined, 0, caller, this.contexts.enter(caller, pc)),
    );
  }

  /** For a frame that goes on in another context. */
  variant({ call }: Arc, callee: Context): Arc {
    if (callee === call.callee) return call;
    call.variants ??= new Map();
    return obtain(call.variants, callee, () => this.make(undefined, 0, call.caller, callee, call));
  }

  private make(link: Link | undefined, owner: number, caller: Context, callee: Context, call?: Arc): Arc {
    const arc = new Arc(link, owner, caller, callee, call);
    arc.family = this.all.push(arc);
    if (call !== undefined && callee.origin === call.callee.origin) arc.family = call.family;
    else if (call !== undefined && (link !== undefined || callee !== callee.origin))
      arc.family = this.variant(call, callee.origin).family;
    return arc;
  }

  private find({ index }: Link, owner: number): Arc | undefined {
    if (index < 0) return undefined;
    const known = this.byLink[index];
    return known instanceof Map ? known.get(owner) : known.owner === owner ? known : undefined;
  }

  private keep(arc: Arc): Arc {
    const link = arc.link as Link;
    if (link.index < 0) {
      link.index = this.byLink.push(arc) - 1;
      return arc;
    }
    const known = this.byLink[link.index];
    this.byLink[link.index] = (known instanceof Map ? known : new Map([[known.owner, known]])).set(arc.owner, arc);
    return arc;
  }
}
