import type { Core } from "../../runtime/core.js";
import { AccessTrap } from "../../runtime/faults.js";
import { CONDITION_TABLES, DEFERRED, resolveFlags, SUBTRACT, WIDE } from "../../runtime/flags.js";
import { load, probe, requireAlignment, store } from "../../runtime/memory/transfer.js";
import { Offset } from "../../runtime/registers.js";
import type { GuestBlock } from "../block.js";
import { Layout, lengthOf, Opcode } from "./bytecode.js";

const ALIGNED = ["read", "write", "stack"] as const;

/**
 * Runs a block, or its first `limit` instructions, and returns how many it retired. An instruction that cannot
 * complete throws, with the PC at it.
 *
 * @param trapped the register banks that may not be used
 */
export function interpret(core: Core, block: GuestBlock, limit: number, trapped: number): number {
  const { i32 } = core;
  let count = limit < block.length ? limit : block.length;
  if (block.banks & trapped) {
    const first = block.instructions.findIndex(({ banks }) => banks & trapped);
    if (first === 0) throw new AccessTrap(block.instructions[0].banks);
    count = Math.min(count, first);
  }
  const retired = execute(core, block, count);
  if (retired < block.length || (block.outcome < 0 && block.target === block.end)) {
    core.pc = block.pc + 4 * retired;
  } else if (block.isIndirect) {
    i32[Offset.PC >> 2] = i32[block.outcome >> 2];
    i32[(Offset.PC >> 2) + 1] = i32[(block.outcome >> 2) + 1];
  } else {
    core.pc = block.outcome < 0 || core.u8[block.outcome] !== 0 ? block.target : block.end;
  }
  return retired;
}

/** Whether one word is below another, both unsigned, as 0 or 1. */
function below(a: number, b: number): number {
  return a >>> 0 < b >>> 0 ? 1 : 0;
}

/** The upper word of the product of two unsigned words. The rounded product is within 2 ** 11 of the true one. */
function upperProduct(a: number, b: number): number {
  return Math.round(((a >>> 0) * (b >>> 0) - (Math.imul(a, b) >>> 0)) / 2 ** 32) | 0;
}

function execute(core: Core, block: GuestBlock, count: number): number {
  const { i32 } = core;
  const { words, start } = block.code;
  const pc = block.pc | 0;
  let retired = count;
  let end = count === block.length ? block.code.end : start + lengthOf(block.instructions, count);
  core.calledOut = false;
  for (let at = start; at < end; at += Layout.Size) {
    const head = words[at];
    const opcode: Opcode = head & 31;
    const index = (head >> Layout.IndexShift) & 63;
    const to = (head >> Layout.ToShift) & Layout.OffsetMask;
    const wide = -(head >> Layout.WideShift) | 0;
    const a = words[at + 1] & Layout.OffsetMask;
    const b = words[at + 1] >> Layout.OffsetBits;
    const constant = words[at + 2];
    const size = words[at + 3];
    i32[Offset.PC >> 2] = pc + 4 * index; // A block stays in its page, so the high word stands.
    i32[Offset.CONSTANT >> 2] = constant;
    i32[(Offset.CONSTANT >> 2) + 1] = size;
    const aLow = i32[a];
    const bLow = i32[b];
    const aHigh = i32[a + 1] & wide;
    const bHigh = i32[b + 1] & wide;
    // The bits that cross between the words of a shift move in two steps, so that a count of 0 moves none.
    const isFar = bLow & 32 & wide;
    let low = aLow;
    let high = 0;
    switch (opcode) {
      case Opcode.Move:
        high = aHigh;
        break;
      case Opcode.Add:
        low = (aLow + bLow) | 0;
        high = (aHigh + bHigh + below(low, aLow)) | 0;
        break;
      case Opcode.Sub:
        low = (aLow - bLow) | 0;
        high = (aHigh - bHigh - below(aLow, bLow)) | 0;
        break;
      case Opcode.Mul:
        low = Math.imul(aLow, bLow);
        high = (upperProduct(aLow, bLow) + Math.imul(aLow, bHigh) + Math.imul(aHigh, bLow)) | 0;
        break;
      case Opcode.And:
        low = aLow & bLow;
        high = aHigh & bHigh;
        break;
      case Opcode.Or:
        low = aLow | bLow;
        high = aHigh | bHigh;
        break;
      case Opcode.Xor:
        low = aLow ^ bLow;
        high = aHigh ^ bHigh;
        break;
      case Opcode.Shl:
        low = isFar ? 0 : aLow << bLow;
        high = isFar ? aLow << bLow : (aHigh << bLow) | ((aLow >>> 1) >>> ~bLow);
        break;
      case Opcode.Lshr:
        low = isFar ? (aHigh >>> bLow) | 0 : (aLow >>> bLow) | ((aHigh << 1) << ~bLow);
        high = isFar ? 0 : (aHigh >>> bLow) | 0;
        break;
      case Opcode.Ashr: {
        const top = wide ? aHigh : aLow >> 31;
        low = isFar ? top >> bLow : (aLow >>> bLow) | ((top << 1) << ~bLow);
        high = top >> (isFar ? 31 : bLow);
        break;
      }
      case Opcode.Eq:
        low = aLow === bLow && aHigh === bHigh ? 1 : 0;
        break;
      case Opcode.Ult:
        low = aHigh === bHigh ? below(aLow, bLow) : below(aHigh, bHigh);
        break;
      case Opcode.Slt:
        low = (wide ? aHigh < bHigh || (aHigh === bHigh && below(aLow, bLow)) : aLow < bLow) ? 1 : 0;
        break;
      case Opcode.Condition:
        low = (CONDITION_TABLES[bLow] >> aLow) & 1;
        break;
      case Opcode.Extend:
        low = (aLow << (32 - bLow)) >> (32 - bLow);
        high = low >> 31;
        break;
      case Opcode.MoveWord:
        i32[to] = aLow;
        continue;
      case Opcode.AddFlags:
      case Opcode.SubFlags: {
        const recipe = DEFERRED | (opcode === Opcode.SubFlags ? SUBTRACT : 0) | (WIDE & wide);
        i32[to] = resolveFlags(recipe, aLow, aHigh, bLow, bHigh);
        continue;
      }
      case Opcode.MoveIf:
        if ((bLow & 1) === 0) continue;
        high = aHigh;
        break;
      default:
        low = (aLow + constant) | 0;
        high = (aHigh + (constant >> 31) + below(low, aLow)) | 0;
        if (opcode === Opcode.Step) block.instructions[index].steps[constant](core);
        else access(core, opcode, low, high, size, opcode === Opcode.Store ? b : to);
        // A store may overwrite the rest of the block, and a callback may do anything.
        if (core.calledOut || !block.valid) {
          retired = index + 1;
          end = start + lengthOf(block.instructions, retired);
        }
        continue;
    }
    i32[to] = low;
    i32[to + 1] = high & wide;
  }
  return retired;
}

/** @param value where it is or goes, in words */
function access(core: Core, opcode: Opcode, low: number, high: number, size: number, value: number): void {
  const { i32 } = core;
  if (opcode === Opcode.Load) {
    // The destination may be a register, which a hook must find unchanged.
    i32[Offset.SCRATCH >> 2] = 0;
    i32[(Offset.SCRATCH >> 2) + 1] = 0;
    load(core, low, high, size, Offset.SCRATCH);
    i32[value] = i32[Offset.SCRATCH >> 2];
    i32[value + 1] = i32[(Offset.SCRATCH >> 2) + 1];
  } else if (opcode === Opcode.Store) {
    store(core, low, high, size, value << 2);
  } else if (opcode === Opcode.LoadAny) {
    load(core, low, high, size, value << 2);
  } else if (opcode <= Opcode.ProbeWrite) {
    probe(core, low, high, size, opcode === Opcode.ProbeWrite);
  } else {
    requireAlignment(low, high, size, ALIGNED[opcode - Opcode.AlignedRead]);
  }
}
