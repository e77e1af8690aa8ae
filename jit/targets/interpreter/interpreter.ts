/** Runs decoded blocks: in the cold tier where it can, and in the evaluator whatever that leaves. */

import type { Core } from "../../../runtime/core.js";
import { Offset } from "../../../runtime/registers.js";
import type { SystemCore } from "../../../runtime/system/core.js";
import { NO_PROBE, type Probe } from "../../../runtime/tracing.js";
import { trappedBanksOf } from "../../a64/mode.js";
import { Transfer } from "../../blocks/instruction.js";
import { ATTENTION, type BlockRecords, Field } from "../../blocks/records.js";
import type { Code, Interruption, Stop } from "../target.js";
import { takeSideExit } from "../wasm/target.js";
import type { ColdTier } from "./cold-tier.js";
import { Evaluator } from "./evaluator.js";
import type { InstructionSet } from "./instruction-set.js";
import { Layout, MISS_SIZE_SHIFT, Opcode } from "./micro-ops.js";
import { spOf } from "./probes.js";
import type { Routine } from "./routine.js";

const [BUDGET, BLOCK, MISS, DATUM] = [Offset.BUDGET >> 2, Offset.BLOCK >> 2, Offset.MISS >> 2, Offset.DATUM >> 2];
/** The evaluator takes about as long as this many runs of a block in the cold tier would gain by compiling it. */
const EVALUATOR_HEAT = 24;

/** The core whose blocks are run. */
export interface Host {
  readonly core: Core;
  readonly instructions: InstructionSet;
  readonly owner: number;
  readonly records: BlockRecords;
  /** Undefined where every instruction is the evaluator's. */
  readonly coldTier: ColdTier | undefined;
  mode(): number;
  /** That of the branch which ends a block, if it has one. */
  probeOf(block: number): Probe;
  /** Has the embedder carry out the instruction at the PC, if it has asked to. */
  serve(word: number): boolean;
  /** Told that the instruction at an address has reached a device or a hook. */
  reached(pc: number): void;
}

export class Interpreter implements Code {
  /** How many instructions the cold tier has left to the evaluator. Each counts by its `cost`. */
  leftOver = 0;
  private block = 0;
  private readonly evaluator: Evaluator;

  constructor(private readonly host: Host) {
    this.evaluator = new Evaluator(host.core);
  }

  /** Readies it to run from the start of a block, which must be at the PC. */
  at(block: number): this {
    this.block = block;
    return this;
  }

  /** The instruction that it has been readied for, if that one stands alone. */
  get lone(): Routine | undefined {
    return this.host.records.standsAlone(this.block) ? this.host.instructions.routine(this.firstWord) : undefined;
  }

  private get firstWord(): number {
    return this.host.core.space.arena.words[this.host.records.get(this.block, Field.HOST) >> 2];
  }

  run(budget: number): Interruption | undefined {
    const { host, block } = this;
    const { core, records } = host;
    core.i32[BUDGET] = budget;
    if (records.standsAlone(block)) return this.runAlone();
    const { coldTier } = host;
    if (coldTier === undefined || records.get(block, Field.FORBIDDEN) & host.mode() & ~ATTENTION)
      return this.evaluate(block, 0, Math.min(budget, records.get(block, Field.LENGTH)));
    return this.runCold(coldTier, block);
  }

  /** An instruction that stops the run comes between any two system calls, so it skips all that it does not need. */
  private runAlone(): Stop | undefined {
    const { host, firstWord: word } = this;
    if (host.serve(word)) return undefined;
    const routine = host.instructions.routine(word);
    return routine.stop === undefined ? this.evaluate(this.block, 0, 1) : this.evaluator.run(routine, 0);
  }

  private runCold(coldTier: ColdTier, first: number): Interruption | undefined {
    const { core, records, owner } = this.host;
    const { words } = records;
    // The budget at the last instruction that was given a second try.
    for (let block = first, index = 0, retried = -1; ; ) {
      const op = firstOpOf(words, block, index);
      const budget = core.i32[BUDGET];
      const after = budget - (words[block + Field.LENGTH] - index);
      // The loop charges whole blocks. To end within one, the instruction there is made to look like the evaluator's.
      const fence = after < 0 ? firstOpOf(words, block, index + budget) : 0;
      const fenced = words[fence];
      if (after < 0) words[fence] = (fenced & ~255) | Opcode.Evaluate;
      const failed = coldTier.run(core, op, block, after, this.host.mode(), owner);
      if (after < 0) words[fence] = fenced;
      if (failed === 0) return takeSideExit(core, coldTier.linker);

      block = core.i32[BLOCK] >>> 2;
      const length = words[block + Field.LENGTH];
      index = Math.min(indexOf(words, failed), length + core.i32[BUDGET]);
      core.pc = records.pcOf(block) + 4 * index;
      core.i32[BUDGET] += length - index;
      if (core.i32[BUDGET] === 0) return undefined;
      if (core.i32[MISS] !== 0 && refill(core as SystemCore) && retried !== core.i32[BUDGET]) {
        retried = core.i32[BUDGET];
        continue;
      }
      this.evaluate(block, index, ++index);
      if (index === length || core.i32[BUDGET] === 0 || this.isDisturbed(records, block)) return undefined;
    }
  }

  /** Has the evaluator run the instructions of a block from `start` up to `end`. */
  private evaluate(block: number, start: number, end: number): Stop | undefined {
    const { host, evaluator } = this;
    const { core, records, instructions } = host;
    const length = records.get(block, Field.LENGTH);
    const code = records.get(block, Field.HOST) >> 2;
    const trappedBanks = trappedBanksOf(host.mode());
    const slow = host.coldTier === undefined ? 0 : 1;
    for (let index = start; index < end; index++) {
      const routine = instructions.routine(core.space.arena.words[code + index]);
      const weight = slow * routine.cost;
      this.leftOver += weight;
      records.heat(block, weight * EVALUATOR_HEAT);
      core.calledOut = false;
      const stop = evaluator.run(routine, trappedBanks);
      if (core.calledOut && routine.canReach) host.reached(core.pc - 4);
      if (stop !== undefined || this.isDisturbed(records, block)) return stop;
    }
    if (end === length) this.countBranch(block);
    return undefined;
  }

  /** Does for a block that the evaluator has finished what the cold tier does for its own. */
  private countBranch(block: number): void {
    const { core, records } = this.host;
    const { pc } = core;
    records.countSuccessor(block, pc);
    const probe = this.host.probeOf(block);
    if (probe === NO_PROBE) return;
    const end = records.pcOf(block) + 4 * records.get(block, Field.LENGTH);
    if (pc !== end || records.transferOf(block) !== Transfer.Conditional)
      core.tracing.took(probe, pc, spOf(core), core.i32[BUDGET]);
  }

  /** A store may overwrite the rest of the block, and a callback may do anything. */
  private isDisturbed(records: BlockRecords, block: number): boolean {
    return this.host.core.calledOut || records.get(block, Field.OWNER) === 0;
  }
}

/** Fills the TLB for the access that has missed it, and returns whether that will now hit. */
function refill({ i32, mmu }: SystemCore): boolean {
  const miss = i32[MISS];
  i32[MISS] = 0;
  return mmu.fill(i32[DATUM], i32[DATUM + 1], miss >> MISS_SIZE_SHIFT, miss & ((1 << MISS_SIZE_SHIFT) - 1));
}

function indexOf(words: Int32Array, op: number): number {
  return (words[op] >> (8 * Layout.INDEX)) & 255;
}

/** The first micro-operation of an instruction, or of the next that has any. */
function firstOpOf(words: Int32Array, block: number, index: number): number {
  let op = block + Field.SIZE;
  while (indexOf(words, op) < index) op += Layout.SIZE >> 2;
  return op;
}
