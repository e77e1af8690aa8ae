/** The instructions that the embedder has asked to carry out, or to hear of: SVC, MRS, MSR and the waits. */

export interface RegisterHandler {
  readonly read?: () => bigint;
  readonly write?: (value: bigint) => void;
}

export const WFI: number = 0xd503207f | 0;
/** WFE, WFI and YIELD. */
const WAITS = [0xd503205f | 0, WFI, 0xd503203f | 0];
const MSR = 0xd5100000 | 0;
const READS = 1 << 21;

export const isSvc = (word: number): boolean => (word & 0xffe0001f) === (0xd4000001 | 0);
export const isWait = (word: number): boolean => WAITS.includes(word);
export const readsRegister = (word: number): boolean => (word & READS) !== 0;

/** Whether EL0 may run a word that could be served, with no trap to take first. A register of EL0 has 3 for `op1`. */
export const isOpenToEl0 = (word: number): boolean => word !== WFI && (isSvc(word) || ((word >> 16) & 7) === 3);

export class Services {
  /** Each list is replaced rather than changed, since a callback may add or remove a hook. */
  svcHooks: readonly { readonly callback: (immediate: number) => void; removed: boolean }[] = [];
  /** By the word of an MRS or an MSR, without its operand. The latest comes first. */
  private readonly handlers = new Map<number, readonly RegisterHandler[]>();
  watchesWaits = false;

  /** @param onChange told when other instructions are served than before */
  constructor(private readonly onChange: () => void) {}

  get hasHandlers(): boolean {
    return this.svcHooks.length > 0 || this.handlers.size > 0;
  }

  /** @param word as an int32 */
  serves(word: number): boolean {
    if (word >>> 25 !== 0xd4 >>> 1) return false;
    if (isSvc(word)) return this.svcHooks.length > 0;
    return (this.watchesWaits && isWait(word)) || (this.handlers.size > 0 && this.handlers.has(word & ~31));
  }

  handlerOf(word: number): RegisterHandler {
    return (this.handlers.get(word & ~31) as RegisterHandler[])[0];
  }

  /** It lasts, so that runs which stop at waits can take turns with others. */
  watchWaits(): void {
    if (this.watchesWaits) return;
    this.watchesWaits = true;
    this.onChange();
  }

  /** Returns a function that removes the hook. */
  onSvc(callback: (immediate: number) => void): () => void {
    const hook = { callback, removed: false };
    this.svcHooks = [...this.svcHooks, hook];
    if (this.svcHooks.length === 1) this.onChange();
    return () => {
      if (hook.removed) return;
      hook.removed = true;
      this.svcHooks = this.svcHooks.filter((other) => other !== hook);
      if (this.svcHooks.length === 0) this.onChange();
    };
  }

  /**
   * Returns a function that removes the handler.
   *
   * @param selector the bits `op0:op1:CRn:CRm:op2`
   */
  onRegister(selector: number, handler: RegisterHandler): () => void {
    const word = MSR | (selector << 5);
    const words = [...(handler.read ? [word | READS] : []), ...(handler.write ? [word] : [])];
    const update = (change: (others: readonly RegisterHandler[]) => RegisterHandler[]): void => {
      const before = this.handlers.size;
      for (const each of words) {
        const handlers = change(this.handlers.get(each) ?? []);
        if (handlers.length > 0) this.handlers.set(each, handlers);
        else this.handlers.delete(each);
      }
      if (this.handlers.size !== before) this.onChange();
    };
    update((others) => [handler, ...others]);
    return () => update((others) => others.filter((other) => other !== handler));
  }
}
