/**
 * The arcs and the frames that WebAssembly works on (see `runtime/tracing.ts`). They are only a cache of the observer's:
 * the table may forget every arc, and holds a thread's innermost frames only between `lend` and `takeBack`.
 */

import { addressAt, highWord } from "../../../runtime/bits.js";
import type { Arena } from "../../../runtime/memory/arena.js";
import { Workspace } from "../../../runtime/memory/layout.js";
import { ArcField, arcBucketOf, FrameField, type Probe } from "../../../runtime/tracing.js";
import type { Arc, Stack } from "./observer.js";

/** A return past the frames that have been lent must ask, and each that is lent must be taken back. */
const FRAMES_LENT = 6;
/** Record 0 is no arc's. It is all zeros, for the frame that stands for those which have not been lent. */
const MAX_RECORDS = Math.floor((Workspace.TLBS - Workspace.ARCS) / ArcField.SIZE);
const LOWEST_HIGH_WORD = -(2 ** 31);

export class ArcTable {
  /** By the numbers of their records, less one. */
  private readonly arcs: Arc[] = [];
  /** The stack whose frames are here, from `base` up. */
  private lender: Stack | undefined = undefined;
  private base = 0;

  constructor(private readonly arena: Arena) {}

  /** Readies a workspace that may be new. */
  reset(): void {
    this.takeBack();
    this.flush();
    const { words, workspace } = this.arena;
    for (let number = 1; number <= this.arcs.length; number++) {
      const at = this.recordAt(number) >> 2;
      const [target, probe, owner] = [ArcField.TARGET, ArcField.PROBE, ArcField.OWNER].map(
        (field) => words[at + field / 4],
      );
      words[(workspace + Workspace.ARC_INDEX + arcBucketOf(target, probe, owner)) >> 2] = 0;
    }
    this.arcs.length = 0;
    const rest = workspace + Workspace.FRAMES;
    words[(workspace + Workspace.TOP_FRAME) >> 2] = rest;
    words[(rest + FrameField.ARC) >> 2] = this.recordAt(0);
    words[((rest + FrameField.SP) >> 2) + 1] = LOWEST_HIGH_WORD;
  }

  /** @param clock what the thread's would be if the slice used up its budget */
  setClock(clock: number): void {
    this.write(this.arena.workspace + Workspace.CLOCK, clock);
  }

  /** Lets code work on a stack, and take an arc that a branch has just taken. No frames may be here. */
  lend(stack: Stack, probe: Probe, target: number, arc: Arc | undefined): void {
    if (this.arcs.length + FRAMES_LENT + 1 >= MAX_RECORDS) this.reset();
    if (arc !== undefined) this.learn(probe, target, arc);
    const { words, workspace } = this.arena;
    this.lender = stack;
    this.base = Math.max(stack.depth + 1 - FRAMES_LENT, 0);
    let frame = workspace + Workspace.FRAMES;
    for (let depth = this.base; depth <= stack.depth; depth++) {
      const held = stack.arcs[depth];
      frame += FrameField.SIZE;
      words[(frame + FrameField.ARC) >> 2] =
        this.arcs[held.record - 1] === held ? this.recordAt(held.record) : this.add(held);
      this.write(frame + FrameField.SP, stack.sps[depth]);
    }
    words[(workspace + Workspace.TOP_FRAME) >> 2] = frame;
  }

  /** Brings the frames of the stack up to date. Code must then ask about its next branch. */
  takeBack(): void {
    const stack = this.lender;
    if (stack === undefined) return;
    const { words, workspace } = this.arena;
    const [rest, top, first] = [
      workspace + Workspace.FRAMES,
      words[(workspace + Workspace.TOP_FRAME) >> 2],
      this.recordAt(1),
    ];
    stack.depth = this.base - 1;
    for (let frame = rest + FrameField.SIZE; frame <= top; frame += FrameField.SIZE) {
      stack.arcs[++stack.depth] = this.arcs[(words[(frame + FrameField.ARC) >> 2] - first) / ArcField.SIZE];
      stack.sps[stack.depth] = addressAt(words, (frame + FrameField.SP) >> 2);
    }
    words[(workspace + Workspace.TOP_FRAME) >> 2] = rest;
    this.lender = undefined;
  }

  /** Moves the counts into the arcs. */
  flush(): void {
    const { words } = this.arena;
    for (let index = 0; index < this.arcs.length; index++) {
      const record = this.recordAt(index + 1);
      const [count, instructions] = [(record + ArcField.COUNT) >> 2, (record + ArcField.INSTRUCTIONS) >> 2];
      this.arcs[index].add(words[count], addressAt(words, instructions));
      words[count] = words[instructions] = words[instructions + 1] = 0;
    }
  }

  private learn(probe: Probe, target: number, arc: Arc): void {
    const { words, workspace } = this.arena;
    const bucket = (workspace + Workspace.ARC_INDEX + arcBucketOf(target, probe, arc.owner)) >> 2;
    for (let other = words[bucket]; other !== 0; other = words[(other + ArcField.NEXT) >> 2]) {
      if (
        words[(other + ArcField.PROBE) >> 2] === probe &&
        words[(other + ArcField.OWNER) >> 2] === arc.owner &&
        addressAt(words, (other + ArcField.TARGET) >> 2) === target
      )
        return;
    }
    const record = this.add(arc);
    this.write(record + ArcField.TARGET, target);
    words[(record + ArcField.PROBE) >> 2] = probe;
    words[(record + ArcField.OWNER) >> 2] = arc.owner;
    words[(record + ArcField.NEXT) >> 2] = words[bucket];
    words[bucket] = record;
  }

  /** Gives an arc a record that is in no bucket, and returns its host offset. */
  private add(arc: Arc): number {
    const { words } = this.arena;
    arc.record = this.arcs.push(arc);
    const record = this.recordAt(arc.record);
    this.write(record + ArcField.RETURN, Number.isNaN(arc.returnAddress) ? 0 : 2 * arc.returnAddress + 1);
    words[(record + ArcField.CONTEXT) >> 2] = arc.context;
    words[(record + ArcField.FAMILY) >> 2] = arc.family;
    return record;
  }

  private recordAt(number: number): number {
    return this.arena.workspace + Workspace.ARCS + number * ArcField.SIZE;
  }

  private write(host: number, doubleword: number): void {
    const { words } = this.arena;
    words[host >> 2] = doubleword;
    words[(host >> 2) + 1] = highWord(doubleword);
  }
}
