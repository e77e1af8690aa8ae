import { MemoryFault } from "../runtime/faults.js";
import type { AddressSpace } from "../runtime/memory/address-space.js";
import { locateCode } from "../runtime/memory/guest-access.js";
import { PAGE_SIZE } from "../runtime/memory/page-table.js";
import type { Barriers } from "./barriers.js";
import { GuestBlock, Successors } from "./block.js";
import { Packer } from "./interpreter/bytecode.js";
import type { Instruction, InstructionSet } from "./interpreter/instruction.js";
import type { Region } from "./regions/region.js";

const MAX_BLOCK_LENGTH = 64;
const MAX_BLOCK_WEIGHT = 400;
const MAX_MODES = 8;
const RECENT = 4096;

/** The blocks of one core, and the regions compiled from them. */
export class CodeCache {
  /** How many times it has filled up and been emptied. */
  evictions = 0;
  private readonly blocks = new Map<number, GuestBlock>();
  /** A direct-mapped cache in front of `blocks`. */
  private readonly recent: (GuestBlock | undefined)[] = new Array(RECENT).fill(undefined);
  private readonly successors = new Map<number, Successors>();
  /** Where backward branches go. It is only a hint, so it outlives them. */
  private readonly loopHeaders = new Set<number>();
  readonly regions: Set<Region> = new Set();
  private readonly packer = new Packer();
  private size = 0;
  onDecode: ((block: GuestBlock) => void) | undefined = undefined;

  /** @param capacity in nodes of generated code, of which a guest instruction counts as a few */
  constructor(
    private readonly space: AddressSpace,
    private readonly instructions: InstructionSet,
    private readonly barriers: Barriers,
    private readonly capacity: number,
  ) {}

  find(pc: number): GuestBlock | undefined {
    const index = (pc >>> 2) % RECENT;
    const recent = this.recent[index];
    if (recent !== undefined && recent.pc === pc) return recent;
    const block = this.blocks.get(pc);
    if (block !== undefined) this.recent[index] = block;
    return block;
  }

  /** The block at an address, which is decoded if it is new; or the fault that fetching it takes. */
  obtain(address: bigint): GuestBlock | MemoryFault {
    const pc = Number(address);
    const known = this.find(pc);
    if (known !== undefined) return known;
    const host = locateCode(this.space, address);
    if (host instanceof MemoryFault) return host;
    const instructions = this.decode(pc, host);
    const end = pc + 4 * instructions.length;
    const { flow } = instructions[instructions.length - 1];
    const successors =
      flow.kind === "indirect" && flow.returns ? undefined : (this.successors.get(end) ?? new Successors());
    const code = this.packer.pack(instructions);
    const barrier = this.barriers.isBarrier(pc);
    const block = new GuestBlock({ pc, hostStart: host, instructions, code, successors, barrier }, this.forget);
    if (successors !== undefined) this.successors.set(end, successors);
    this.blocks.set(pc, block);
    this.space.watch(pc, block);
    this.size += sizeOf(block);
    this.markLoops(block);
    this.onDecode?.(block);
    return block;
  }

  private markLoops(block: GuestBlock): void {
    const { flow } = block.last;
    block.startsLoop = this.loopHeaders.has(block.pc);
    if (!(flow.kind === "conditional" || (flow.kind === "direct" && !flow.call)) || flow.offset > 0) return;
    const header = block.target;
    this.loopHeaders.add(header);
    const known = this.find(header);
    if (known !== undefined) known.startsLoop = true;
  }

  /** An instruction that only the interpreter runs is a block by itself. */
  private decode(pc: number, host: number): Instruction[] {
    const { view } = this.space.arena;
    const instructions: Instruction[] = [];
    for (let offset = 0, weight = 0; ; ) {
      const instruction = this.instructions.get(view.getInt32(host + offset, true));
      weight += instruction.weight;
      if (offset > 0 && (instruction.interpreted || weight > MAX_BLOCK_WEIGHT)) return instructions;
      instructions.push(instruction);
      offset += 4;
      const isLast =
        instruction.interpreted || instruction.flow.kind !== "next" || instructions.length === MAX_BLOCK_LENGTH;
      if (isLast || (pc + offset) % PAGE_SIZE === 0 || this.barriers.isBarrier(pc + offset)) return instructions;
    }
  }

  private readonly forget = (block: GuestBlock): void => {
    const index = (block.pc >>> 2) % RECENT;
    if (this.recent[index] === block) this.recent[index] = undefined;
    this.blocks.delete(block.pc);
    this.successors.delete(block.end);
    this.size -= sizeOf(block);
    for (const region of block.dependents) this.drop(region);
  };

  /** Forgets the blocks that have an instruction in `[start, end)`, or that were cut short there. */
  invalidate(start: number, end: number): void {
    const reach = 4 * MAX_BLOCK_LENGTH;
    const discard = (block: GuestBlock | undefined): void => {
      if (block === undefined || block.pc >= end || block.end < start) return;
      this.space.code.remove(block);
      block.invalidate();
    };
    if (end - start > reach) this.blocks.forEach(discard);
    else for (let pc = start - (start % 4) - reach; pc < end; pc += 4) discard(this.blocks.get(pc));
  }

  add(region: Region): void {
    const { root } = region;
    if (root.regions.length === MAX_MODES) this.drop(root.regions[MAX_MODES - 1]);
    root.regions = [region, ...root.regions];
    for (const block of region.dependencies) block.dependents = [...block.dependents, region];
    this.regions.add(region);
    this.size += region.size;
  }

  drop(region: Region): void {
    if (!this.regions.delete(region)) return;
    const isOther = (other: Region): boolean => other !== region;
    region.root.regions = region.root.regions.filter(isOther);
    for (const block of region.dependencies) block.dependents = block.dependents.filter(isOther);
    this.size -= region.size;
    region.release();
  }

  dropRegions(): void {
    for (const region of this.regions) this.drop(region);
  }

  /** Gives the regions that expect slow memory accesses another chance to be compiled without. */
  relax(): void {
    for (const block of this.blocks.values()) {
      if (!block.careful.memory) continue;
      block.careful = { ...block.careful, memory: false };
      block.recompilations = 0;
      for (const region of block.regions) this.drop(region);
    }
  }

  /** Starts afresh when full: what is still hot soon comes back, and nothing has to be tracked on the fast path. */
  evictIfFull(): void {
    if (this.size <= this.capacity) return;
    this.invalidate(0, Number.POSITIVE_INFINITY);
    this.loopHeaders.clear();
    this.evictions++;
  }
}

function sizeOf(block: GuestBlock): number {
  return 30 + 2 * block.instructions.length;
}
