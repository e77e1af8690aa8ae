import type { CallOuts } from "./call-outs.js";
import { PROCESS_FIELDS } from "./code-fields.js";
import type { AddressSpace } from "./memory/address-space.js";
import type { Observed } from "./memory/fast-pages.js";
import { RangeIndex } from "./range-index.js";
import { Offset, RegisterFile } from "./registers.js";
import { Smcr } from "./streaming.js";
import type { Tracing } from "./tracing.js";

export interface MemoryAccess {
  readonly access: "read" | "write";
  /** Without its tag. */
  readonly address: bigint;
  readonly size: number;
  /** What was read, or what is about to be written. */
  readonly value: bigint;
}

export interface MemoryHook extends Observed {
  readonly callback: (access: MemoryAccess) => void;
  removed: boolean;
}

/** The generic timer counts nanoseconds. */
export const COUNTER_FREQUENCY = 1_000_000_000;

export const CPTR_EL3_ALLOWS_ALL: number = (1 << 12) | (1 << 8);

/** One processor as running code sees it: its registers, its memory, its timer, and who watches its accesses. */
export class Core extends RegisterFile {
  readonly memoryHooks: RangeIndex<MemoryHook> = new RangeIndex();
  /** Set by whatever runs the core. */
  callOuts!: CallOuts;
  /** Set before any code that has probes runs. */
  tracing!: Tracing;
  /** Whether the embedder is being called in the middle of an instruction. */
  isMidInstruction = false;
  /** Set by each such call, after which nothing that the interpreter knew can be relied on. */
  calledOut = false;
  /** Whether the controls or the interrupt lines have changed since the dispatcher last looked at them. */
  needsAttention = true;
  /** The PC of the instruction, if such a call has set another. */
  private displacedPc: bigint | undefined = undefined;

  /** @param clock the count of the generic timer */
  constructor(
    readonly space: AddressSpace,
    readonly clock: () => bigint,
  ) {
    super();
    // Nothing is trapped until the embedder asks for it.
    this.i32[Offset.CPACR_EL1 >> 2] = (3 << 24) | (3 << 20) | (3 << 16);
    this.i32[Offset.CPTR_EL3 >> 2] = CPTR_EL3_ALLOWS_ALL;
    this.u64.set(PROCESS_FIELDS, Offset.CODE_FIELDS / 8);
    this.i32[Offset.SMCR_EL1 >> 2] = Smcr.LEN;
  }

  /** To be called after changing a control or an interrupt line. The dispatcher looks at them before the next instruction. */
  alert(): void {
    this.needsAttention = true;
    this.calledOut = true;
    this.disturb();
  }

  /** To be called after the registers, or all of memory, have been replaced. */
  reload(): void {
    this.alert();
  }

  physicalOf(address: number): number | undefined {
    return address;
  }

  /** Sets the PC on the host's behalf. */
  redirect(address: bigint): void {
    if (this.isMidInstruction) this.displacedPc ??= this.u64[Offset.PC >> 3];
    else this.i32[Offset.REDIRECTED >> 2] = 1;
    this.u64[Offset.PC >> 3] = address;
    this.disturb();
  }

  /** To be called before the embedder is, in the middle of an instruction. */
  beginCallOut(): void {
    this.calledOut = true;
    this.isMidInstruction = true;
  }

  /** The instruction goes on, whatever was done to the PC. Whoever catches an error of the embedder must call this too. */
  endCallOut(): void {
    this.isMidInstruction = false;
    if (!this.isDisturbed) return;
    this.space.enter(this);
    if (this.displacedPc !== undefined) this.u64[Offset.PC >> 3] = this.displacedPc;
    this.displacedPc = undefined;
  }

  callOut<T>(callback: () => T): T {
    this.beginCallOut();
    const result = callback();
    this.endCallOut();
    return result;
  }

  /** Returns a function that removes the hook. */
  onMemory(range: Observed, callback: MemoryHook["callback"]): () => void {
    const hook = { start: range.start, end: range.end, accesses: range.accesses, callback, removed: false };
    const stopObserving = this.space.pages.observe(hook);
    this.memoryHooks.add(hook);
    return () => {
      if (!this.memoryHooks.delete(hook)) return;
      hook.removed = true;
      stopObserving();
      this.space.relax();
    };
  }
}
