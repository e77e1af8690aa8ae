/**
 * Decoded blocks, as records in a typed array. A large program has hundreds of thousands, so they are not objects:
 * the garbage collector never sees them, and WebAssembly goes from one to the next by itself.
 *
 * A block is known by the index of its first word. Within the records, a pointer is a byte offset, and 0 is none.
 */

import { addressAt, highWord } from "../../runtime/bits.js";
import type { Successor } from "./block.js";
import { isIndirect, type Summary, Transfer } from "./instruction.js";

/** The words of a record's header. The block's micro-operations follow it. */
export enum Field {
  PC_LOW,
  PC_HIGH,
  /** The number of its edition, or in system mode a pointer to its page's lease. It is 0 once its code has changed. */
  OWNER,
  /** The next record in its bucket of the index. */
  NEXT,
  /** The host offset of its instructions. */
  HOST,
  WEIGHT,
  /** Its `Transfer`, its banks and its `Flag`s, a byte each. */
  KIND,
  /** How far its branch goes; or for an indirect one, a pointer to its table of targets. */
  OFFSET,
  /** The bits of the mode that must be clear for its micro-operations to be right, and perhaps `ATTENTION`. */
  FORBIDDEN,
  /** How many more times it runs before the engine is told that it is getting hot. */
  COUNTDOWN,
  LENGTH,
  /** How often an indirect branch has run. */
  EXECUTIONS,
  /** Each of the two edges has the fields of `Edge`. */
  NOT_TAKEN,
  TAKEN = NOT_TAKEN + 2,
  SIZE = TAKEN + 2,
}

export enum Edge {
  /** The record that it leads to, once that has been looked up. */
  BLOCK,
  COUNT,
}

/**
 * An entry of an indirect branch's table. Targets that share an entry vote for it: another's visit lowers the count,
 * and takes the entry when that is zero.
 */
export enum Target {
  PC_LOW,
  PC_HIGH,
  COUNT,
  SIZE,
  ENTRIES = 16,
}

export const TARGET_SCATTER: number = 0x9e3779b1 | 0;
export const TARGET_SHIFT: number = 32 - Math.log2(Target.ENTRIES);

/** No mode has this bit. It marks a block that is not simply to be interpreted: it has compiled code, or is a barrier. */
export const ATTENTION: number = 1 << 31;

enum Flag {
  Uncompilable = 1,
  Barrier = 2,
  StandsAlone = 4,
}

export interface Header extends Summary {
  readonly pc: number;
  readonly host: number;
  readonly owner: number;
  readonly length: number;
  readonly offset: number;
  readonly forbidden: number;
  /** Whether it has a stop or a hook ahead of it. */
  readonly isBarrier: boolean;
  readonly isUncompilable: boolean;
  readonly countdown: number;
}

/** What `takeWord` uses up, which keeps the records aligned. */
export const SPARE_WORDS = 4;

export const hasTargetTable = (transfer: Transfer): boolean => isIndirect(transfer) && transfer !== Transfer.Return;

export class BlockRecords {
  /** Where the next record goes. */
  free: number;

  /**
   * @param index where the hash table starts in `words`. The records follow it, to the end
   * @param buckets a power of two
   */
  constructor(
    readonly words: Int32Array,
    private readonly index: number,
    private readonly buckets: number,
  ) {
    this.free = index + buckets;
  }

  get room(): number {
    return this.words.length - this.free;
  }

  /** Frees all the records, which must have been removed. */
  reset(): void {
    this.free = this.index + this.buckets;
  }

  /** A pointer to a word of zero that lasts as the records do, or 0 if there is no room. */
  takeWord(): number {
    if (this.room < SPARE_WORDS) return 0;
    this.words[this.free] = 0;
    this.free += SPARE_WORDS;
    return 4 * (this.free - SPARE_WORDS);
  }

  /** Returns 0 if there is none. */
  find(pc: number, owner: number): number {
    const { words } = this;
    const low = pc | 0;
    const high = highWord(pc);
    let block = words[this.bucketOf(low)] >>> 2;
    while (
      block !== 0 &&
      (words[block + Field.PC_LOW] !== low ||
        words[block + Field.PC_HIGH] !== high ||
        words[block + Field.OWNER] !== (owner | 0))
    )
      block = words[block + Field.NEXT] >>> 2;
    return block;
  }

  /** Makes a record of the micro-operations that have been written after `free` and a header, up to `end`. */
  add(header: Header, end: number): number {
    const { words, free: block } = this;
    const { pc, transfer, standsAlone, isUncompilable, isBarrier } = header;
    const bucket = this.bucketOf(pc | 0);
    const flags =
      (isUncompilable ? Flag.Uncompilable : 0) | (isBarrier ? Flag.Barrier : 0) | (standsAlone ? Flag.StandsAlone : 0);
    words[block + Field.PC_LOW] = pc;
    words[block + Field.PC_HIGH] = highWord(pc);
    words[block + Field.OWNER] = header.owner;
    words[block + Field.NEXT] = words[bucket];
    words[block + Field.HOST] = header.host;
    words[block + Field.WEIGHT] = header.weight;
    words[block + Field.KIND] = transfer | (header.banks << 8) | (flags << 16);
    words[block + Field.OFFSET] = hasTargetTable(transfer) ? end << 2 : header.offset;
    words[block + Field.FORBIDDEN] = header.forbidden | (flags === 0 ? 0 : ATTENTION);
    words[block + Field.COUNTDOWN] = header.countdown;
    words[block + Field.LENGTH] = header.length;
    for (let field = Field.EXECUTIONS; field < Field.SIZE; field++) words[block + field] = 0;
    words[bucket] = block << 2;
    this.free = hasTargetTable(transfer) ? end + Target.ENTRIES * Target.SIZE : end;
    if (this.free > end) words.fill(0, end, this.free);
    return block;
  }

  /** Edges may still lead to the record, so it stays, marked as dead. */
  remove(block: number): void {
    const { words } = this;
    let link = this.bucketOf(words[block + Field.PC_LOW]);
    while (words[link] >>> 2 !== block) link = (words[link] >>> 2) + Field.NEXT;
    words[link] = words[block + Field.NEXT];
    words[block + Field.OWNER] = 0;
    words[block + Field.FORBIDDEN] |= ATTENTION;
  }

  /** With an owner of 0, a record is passed over as a removed one is, until it is given its owner back. */
  setOwner(block: number, owner: number): void {
    this.words[block + Field.OWNER] = owner;
    this.words[block + Field.FORBIDDEN] |= ATTENTION;
  }

  get(block: number, field: Field): number {
    return this.words[block + field];
  }

  pcOf(block: number): number {
    return addressAt(this.words, block + Field.PC_LOW);
  }

  transferOf(block: number): Transfer {
    return this.words[block + Field.KIND] & 255;
  }

  banksOf(block: number): number {
    return (this.words[block + Field.KIND] >> 8) & 255;
  }

  isUncompilable(block: number): boolean {
    return (this.words[block + Field.KIND] & (Flag.Uncompilable << 16)) !== 0;
  }

  standsAlone(block: number): boolean {
    return (this.words[block + Field.KIND] & (Flag.StandsAlone << 16)) !== 0;
  }

  isBarrier(block: number): boolean {
    return (this.words[block + Field.KIND] & (Flag.Barrier << 16)) !== 0;
  }

  /** Says whether compiled code starts at the block, which the cold tier then looks for. */
  setCompiled(block: number, isCompiled: boolean): void {
    const { words } = this;
    if (isCompiled) words[block + Field.FORBIDDEN] |= ATTENTION;
    else if (words[block + Field.KIND] >> 16 === 0 && words[block + Field.OWNER] !== 0)
      words[block + Field.FORBIDDEN] &= ~ATTENTION;
  }

  /** Brings the block nearer to being hot, and returns whether its countdown has run out. */
  heat(block: number, amount: number): boolean {
    const left = Math.max(this.words[block + Field.COUNTDOWN] - amount, 0);
    this.words[block + Field.COUNTDOWN] = left;
    return left === 0;
  }

  restartCountdown(block: number, countdown: number): void {
    this.words[block + Field.COUNTDOWN] = countdown;
  }

  /** Counts a run of the block that ended at `pc`, as the cold tier does for its own. */
  countSuccessor(block: number, pc: number): void {
    const { words } = this;
    const transfer = this.transferOf(block);
    if (!isIndirect(transfer)) {
      const isNext = pc === this.pcOf(block) + 4 * words[block + Field.LENGTH];
      words[block + (isNext ? Field.NOT_TAKEN : Field.TAKEN) + Edge.COUNT]++;
    } else if (hasTargetTable(transfer)) {
      const entry =
        (words[block + Field.OFFSET] >>> 2) + (Math.imul(pc, TARGET_SCATTER) >>> TARGET_SHIFT) * Target.SIZE;
      words[block + Field.EXECUTIONS]++;
      if (words[entry + Target.COUNT] === 0) {
        words[entry + Target.PC_LOW] = pc;
        words[entry + Target.PC_HIGH] = highWord(pc);
      }
      words[entry + Target.COUNT] += addressAt(words, entry) === pc ? 1 : -1;
    }
  }

  /** Adds where the block's branch has gone to `successors`, and returns how often it has run. */
  collectSuccessors(block: number, successors: Successor[]): number {
    const { words } = this;
    const transfer = this.transferOf(block);
    if (transfer === Transfer.Return) return 0;
    if (isIndirect(transfer)) {
      const table = words[block + Field.OFFSET] >>> 2;
      for (let entry = table; entry < table + Target.ENTRIES * Target.SIZE; entry += Target.SIZE) {
        if (words[entry + Target.COUNT] !== 0)
          tally(successors, addressAt(words, entry), words[entry + Target.COUNT] >>> 0);
      }
      return words[block + Field.EXECUTIONS] >>> 0;
    }
    const end = this.pcOf(block) + 4 * words[block + Field.LENGTH];
    const notTaken = words[block + Field.NOT_TAKEN + Edge.COUNT] >>> 0;
    const taken = words[block + Field.TAKEN + Edge.COUNT] >>> 0;
    if (notTaken > 0) tally(successors, end, notTaken);
    if (taken > 0) tally(successors, end - 4 + words[block + Field.OFFSET], taken);
    return notTaken + taken;
  }

  private bucketOf(low: number): number {
    return this.index + ((low >>> 2) & (this.buckets - 1));
  }
}

function tally(successors: Successor[], pc: number, count: number): void {
  for (let index = 0; index < successors.length; index++) {
    if (successors[index].pc !== pc) continue;
    successors[index].count += count;
    return;
  }
  successors.push({ pc, count });
}
