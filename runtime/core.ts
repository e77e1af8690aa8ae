import type { AddressSpace } from "./memory/address-space.js";
import { RegisterFile } from "./registers.js";

/** One processor as running code sees it: its registers, its memory and its timer. */
export class Core extends RegisterFile {
  /** @param clock the count of the generic timer */
  constructor(
    readonly space: AddressSpace,
    readonly clock: () => bigint,
  ) {
    super();
  }
}
