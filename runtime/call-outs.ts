/** What compiled code can ask of the embedder, without leaving. */

export enum CallOut {
  /** Calls the hooks ahead of an instruction. Its operands are the number of their site, and the budget. */
  Hooks,
  /** Has the embedder carry out the instruction whose word is its operand. */
  Serve,
  // The operands of the rest are the two words of an address, and they have its size from `SIZE_SHIFT` up.
  /** Only takes the fault that the access would. */
  TryRead,
  TryWrite,
  /** Makes the access, into or out of `Offset.DATUM`. */
  Read,
  Write,
}

export const SIZE_SHIFT = 3;

/** What a call-out returns to have the code leave at once, with the registers, the PC and the budget as they are. */
export const LEAVE = -1;

export interface CallOuts {
  /** The registers, the PC and the budget must be as they are before the instruction. It never throws. */
  readonly call: (request: number, a: number, b: number) => number;
}
