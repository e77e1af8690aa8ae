import type { AddressSpace } from "./memory/address-space.js";
import type { Observed } from "./memory/fast-pages.js";
import { Offset, RegisterFile } from "./registers.js";

export interface MemoryAccess {
  readonly access: "read" | "write";
  /** Without its tag. */
  readonly address: bigint;
  readonly size: number;
  /** What was read, or what is about to be written. */
  readonly value: bigint;
}

interface MemoryHook extends Observed {
  readonly callback: (access: MemoryAccess) => void;
  removed: boolean;
}

const PC = Offset.PC >> 2;

/** One processor as running code sees it: its registers, its memory, its timer, and who watches its accesses. */
export class Core extends RegisterFile {
  /** Replaced rather than changed, since a callback may add or remove a hook. */
  memoryHooks: readonly MemoryHook[] = [];
  /** Whether the embedder is being called in the middle of an instruction. */
  isMidInstruction = false;
  /** Set by each such call, after which nothing that the dispatcher knew can be relied on. */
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
    const low = this.i32[PC];
    const high = this.i32[PC + 1];
    this.calledOut = true;
    this.isMidInstruction = true;
    try {
      return callback();
    } finally {
      this.isMidInstruction = false;
      this.space.enter(this);
      this.i32[PC] = low;
      this.i32[PC + 1] = high;
    }
  }

  /** Returns a function that removes the hook. */
  onMemory(range: Observed, callback: MemoryHook["callback"]): () => void {
    const hook = { ...range, callback, removed: false };
    const stopObserving = this.space.pages.observe(hook);
    this.memoryHooks = [...this.memoryHooks, hook];
    return () => {
      if (hook.removed) return;
      hook.removed = true;
      this.memoryHooks = this.memoryHooks.filter((other) => other !== hook);
      stopObserving();
      this.space.relax();
    };
  }
}
