import { Offset, type RegisterFile } from "../registers.js";

/** What a load-exclusive reserves: the aligned 16 bytes around it, which hold the largest one. */
export const RESERVED_BYTES = 16;

/**
 * The global exclusive monitor. A core that holds a reservation while another runs is listed here, and a write to the
 * reserved bytes ends it, even one that leaves them as they were.
 */
export class Reservations {
  /** Host offsets. */
  private readonly waiting = new Map<RegisterFile, number>();

  add(core: RegisterFile, host: number): void {
    this.waiting.set(core, host - (host % RESERVED_BYTES));
  }

  remove(core: RegisterFile): void {
    this.waiting.delete(core);
  }

  overlap(start: number, end: number): boolean {
    if (this.waiting.size === 0) return false;
    for (const host of this.waiting.values()) if (host < end && host + RESERVED_BYTES > start) return true;
    return false;
  }

  /** To be called when host bytes are written. */
  clear(start: number, end: number): void {
    if (this.waiting.size === 0) return;
    for (const [core, host] of this.waiting) {
      if (host >= end || host + RESERVED_BYTES <= start) continue;
      core.write(Offset.MONITOR_ADDRESS, 8, 0n);
      this.waiting.delete(core);
    }
  }
}
