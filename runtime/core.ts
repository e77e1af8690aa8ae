import type { CallOuts } from "./call-outs.js";
import type { AddressSpace } from "./memory/address-space.js";
import type { Observed } from "./memory/fast-pages.js";
import { RangeIndex } from "./range-index.js";
import { Offset, RegisterFile } from "./registers.js";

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

/** One processor as running code sees it: its registers, its memory, its timer, and who watches its accesses. */
export class Core extends RegisterFile {
  readonly memoryHooks: RangeIndex<MemoryHook> = new RangeIndex();
  /** Set by whatever runs the core. */
  callOuts!: CallOuts;
  /** Whether the embedder is being called in the middle of an instruction. */
  isMidInstruction = false;
  /** Set by each such call, after which nothing that the interpreter knew can be relied on. */
  calledOut = false;

  /** @param clock the count of the generic timer */
  constructor(
    readonly space: AddressSpace,
    readonly clock: () => bigint,
  ) {
    super();
  }

  /** Calls the embedder in the middle of an instruction, which goes on afterwards whatever was done to the PC. */
  callOut<T>(callback: () => T): T {
    const low = this.i32[Offset.PC >> 2];
    const high = this.i32[(Offset.PC >> 2) + 1];
    this.calledOut = true;
    this.isMidInstruction = true;
    try {
      return callback();
    } finally {
      this.isMidInstruction = false;
      this.space.enter(this);
      const { i32 } = this;
      i32[Offset.PC >> 2] = low;
      i32[(Offset.PC >> 2) + 1] = high;
      i32[Offset.REDIRECTED >> 2] = 0;
    }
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
