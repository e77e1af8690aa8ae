/** Thread ids in packets: `TID`, or `pPID.TID` once both sides have agreed to name the process too. */

import { hex, match, parseCount, refuse } from "./fields.js";
import type { GdbTarget } from "./target.js";

export class ThreadIds {
  namesProcess = false;

  constructor(private readonly target: GdbTarget) {}

  format(thread: number): string {
    return this.namesProcess ? `p${hex(this.target.process?.id ?? 1)}.${hex(thread)}` : hex(thread);
  }

  /** Undefined stands for any thread, or for all. */
  parse(text: string): number | undefined {
    const [inProcess, alone] = match(text, /^(?:p(?:-1|[\da-f]+)(?:\.(.+))?|([^p].*))$/i);
    const id = inProcess ?? alone ?? "-1";
    return id === "-1" ? undefined : parseCount(id) || undefined;
  }

  /** Like `parse`, for a thread that must exist. */
  parseLiving(text: string): number | undefined {
    const thread = this.parse(text);
    return thread === undefined || this.isAlive(thread) ? thread : refuse("ESRCH");
  }

  /** The thread, or the first if it has gone. */
  orFirst(thread: number | undefined): number {
    return thread !== undefined && this.isAlive(thread) ? thread : (this.target.threads()[0]?.id ?? refuse("ESRCH"));
  }

  private isAlive(thread: number): boolean {
    return this.target.threads().some(({ id }) => id === thread);
  }
}
