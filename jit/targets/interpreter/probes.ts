/** A tracer's probe in the cold tier. It is one operation ahead of the block's last, so a traced branch keeps its template. */

import { addressAt, highWord } from "../../../runtime/bits.js";
import type { Core } from "../../../runtime/core.js";
import { Offset } from "../../../runtime/registers.js";
import { kindOf, type Probe, ProbeKind } from "../../../runtime/tracing.js";
import { X } from "../../ir/slots.js";
import { Layout, Opcode } from "./micro-ops.js";

const [OP_WORDS, PROBE, CONSTANT] = [Layout.SIZE >> 2, Layout.PROBE >> 2, Layout.CONSTANT >> 2];

export const spOf = ({ i32 }: Core): number => addressAt(i32, X[31].offset >> 2);

/** Puts a probe ahead of the operation that ends at `end`, and returns where that one now ends. */
export function insertProbe(words: Int32Array, end: number, probe: Probe, directTarget: number): number {
  const op = end - OP_WORDS;
  const ending = words[op] & 255;
  const isCount = kindOf(probe) === ProbeKind.Count;
  words.copyWithin(end, op, end);
  words[op] += (isCount ? Opcode.Count + ending - Opcode.Jump : Opcode.Transfer + kindOf(probe) - 1) - ending;
  words[op + PROBE] = probe;
  if (!isCount) {
    const added = ending === Opcode.Jump ? directTarget : 0;
    if (ending === Opcode.Jump) words[op] = (words[op] & 0xffff) | (Offset.ZERO << (8 * Layout.A));
    words[op + CONSTANT] = added;
    words[op + CONSTANT + 1] = highWord(added);
  }
  return end + OP_WORDS;
}

/** If the operation that has failed is a probe, has the tracer do its work, and returns the next. Otherwise returns 0. */
export function finishProbe(core: Core, op: number): number {
  const { words } = core.space.arena;
  const opcode = words[op] & 255;
  if (opcode < Opcode.Transfer || opcode >= Opcode.Inline) return 0;
  const target = addressAt(words, (words[op] >>> (8 * Layout.A)) >> 2) + addressAt(words, op + CONSTANT);
  core.tracing.missed(words[op + PROBE], target, spOf(core), words[Offset.BUDGET >> 2]);
  return op + OP_WORDS;
}
