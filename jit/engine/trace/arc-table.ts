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
/** Record 0 is no arc's. It is all zeros, and belongs to frame 0, which stands for those that have not been lent. */
const MAX_ARCS = Math.floor((Workspace.TLBS - Workspace.ARCS) / ArcField.SIZE) - 1;
const LOWEST_SP = -(2 ** 63);

export class ArcTable {
  /** In the order of their records. */
  private readonly arcs: Arc[] = [];
  /** The stack whose frames are here, from `base` up. */
  private lender: Stack | undefined = undefined;
  private base = 0;

  constructor(private readonly arena: Arena) {}

  /** Empties the table into the observer's arcs and stack, and readies a workspace that may be new. */
  reset(): void {
    this.takeBack();
    this.flush();
    for (let record = this.arcs.length * ArcField.SIZE; record > 0; record -= ArcField.SIZE) {
      const at = Workspace.ARCS + record;
      const bucket = arcBucketOf(
        this.word(at + ArcField.TARGET),
        this.word(at + ArcField.PROBE),
        this.word(at + ArcField.OWNER),
      );
      this.setWord(Workspace.ARC_INDEX + bucket, 0);
    }
    this.arcs.length = 0;
    this.setDoubleword(Workspace.FRAMES + FrameField.SP, LOWEST_SP);
  }

  /** @param clock what the thread's would be if the slice used up its budget */
  setClock(clock: number): void {
    this.setDoubleword(Workspace.CLOCK, clock);
  }

  /** Lets code work on a stack, and take an arc that a branch has just taken. No frames may be here. */
  lend(stack: Stack, probe: Probe, target: number, arc: Arc | undefined): void {
    if (this.arcs.length + FRAMES_LENT >= MAX_ARCS) this.reset();
    if (arc !== undefined) this.learn(probe, target, arc);
    this.lender = stack;
    this.base = Math.max(stack.depth + 1 - FRAMES_LENT, 0);
    let frame = 0;
    for (let depth = this.base; depth <= stack.depth; depth++) {
      const held = stack.arcs[depth];
      frame += FrameField.SIZE;
      this.setWord(
        Workspace.FRAMES + frame + FrameField.ARC,
        this.arcAt(held.record) === held ? held.record : this.add(held),
      );
      this.setDoubleword(Workspace.FRAMES + frame + FrameField.SP, stack.sps[depth]);
    }
    this.setWord(Workspace.TOP_FRAME, frame);
  }

  /** Brings the frames of the stack up to date. Code must then ask about its next branch. */
  takeBack(): void {
    const stack = this.lender;
    if (stack === undefined) return;
    stack.depth = this.base - 1;
    for (let frame = FrameField.SIZE, top = this.word(Workspace.TOP_FRAME); frame <= top; frame += FrameField.SIZE) {
      stack.arcs[++stack.depth] = this.arcAt(this.word(Workspace.FRAMES + frame + FrameField.ARC)) as Arc;
      stack.sps[stack.depth] = this.doubleword(Workspace.FRAMES + frame + FrameField.SP);
    }
    this.setWord(Workspace.TOP_FRAME, 0);
    this.lender = undefined;
  }

  /** Moves the counts into the arcs. */
  flush(): void {
    for (let index = 0, at = Workspace.ARCS + ArcField.SIZE; index < this.arcs.length; index++, at += ArcField.SIZE) {
      this.arcs[index].add(this.word(at + ArcField.COUNT), this.doubleword(at + ArcField.INSTRUCTIONS));
      this.setWord(at + ArcField.COUNT, 0);
      this.setDoubleword(at + ArcField.INSTRUCTIONS, 0);
    }
  }

  /** Puts an arc at the front of its bucket, where code looks. */
  private learn(probe: Probe, target: number, arc: Arc): void {
    const bucket = Workspace.ARC_INDEX + arcBucketOf(target, probe, arc.owner);
    let pointer = bucket;
    let record = this.word(pointer);
    while (
      record !== 0 &&
      (this.arcAt(record) !== arc || this.word(Workspace.ARCS + record + ArcField.PROBE) !== probe)
    ) {
      pointer = Workspace.ARCS + record + ArcField.NEXT;
      record = this.word(pointer);
    }
    if (record === 0) record = this.add(arc);
    else this.setWord(pointer, this.word(Workspace.ARCS + record + ArcField.NEXT));
    const at = Workspace.ARCS + record;
    this.setDoubleword(at + ArcField.TARGET, target);
    this.setWord(at + ArcField.PROBE, probe);
    this.setWord(at + ArcField.OWNER, arc.owner);
    this.setWord(at + ArcField.NEXT, this.word(bucket));
    this.setWord(bucket, record);
  }

  /** Gives an arc a record that is in no bucket, and returns it. */
  private add(arc: Arc): number {
    arc.record = this.arcs.push(arc) * ArcField.SIZE;
    const at = Workspace.ARCS + arc.record;
    this.setDoubleword(at + ArcField.RETURN, Number.isNaN(arc.returnAddress) ? 0 : 2 * arc.returnAddress + 1);
    this.setWord(at + ArcField.CONTEXT, arc.context);
    this.setWord(at + ArcField.FAMILY, arc.family);
    return arc.record;
  }

  private arcAt(record: number): Arc | undefined {
    const index = record / ArcField.SIZE - 1;
    return index >= 0 && index < this.arcs.length ? this.arcs[index] : undefined;
  }

  // These take offsets in the workspace.

  private word(offset: number): number {
    return this.arena.words[(this.arena.workspace + offset) >> 2];
  }

  private doubleword(offset: number): number {
    return addressAt(this.arena.words, (this.arena.workspace + offset) >> 2);
  }

  private setWord(offset: number, value: number): void {
    this.arena.words[(this.arena.workspace + offset) >> 2] = value;
  }

  private setDoubleword(offset: number, value: number): void {
    this.setWord(offset, value);
    this.setWord(offset + 4, highWord(value));
  }
}
