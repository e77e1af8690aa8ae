import { Pl011 } from "./devices/pl011.js";
import type { Line } from "./devices/register-block.js";

/** A UART and the host's end of its cable, which holds input until the guest has room, and gathers output. */
export class Serial {
  readonly uart: Pl011;
  private readonly input: { rest: Uint8Array; readonly onTaken: () => void }[] = [];
  private output: number[] = [];

  constructor(
    interrupt: Line,
    private readonly onOutput: (bytes: Uint8Array) => void,
  ) {
    this.uart = new Pl011(interrupt, (byte) => this.output.push(byte));
  }

  /** Resolves when the UART has taken the last byte. */
  send(bytes: Uint8Array): Promise<void> {
    return new Promise((onTaken) => this.input.push({ rest: new Uint8Array(bytes), onTaken }));
  }

  /** Refills the UART's FIFO. Doing so only between turns leaves the guest time to pass on what it has read. */
  feed(): void {
    for (const { input } = this; input.length > 0; input.shift()?.onTaken()) {
      const { rest } = input[0];
      let taken = 0;
      while (taken < rest.length && this.uart.receive(rest[taken])) taken++;
      if (taken > 0) input[0].rest = rest.subarray(taken);
      if (taken < rest.length) return;
    }
  }

  /** Hands over the output, and returns whether there was any. */
  flush(): boolean {
    const { output } = this;
    if (output.length === 0) return false;
    this.output = [];
    this.onOutput(Uint8Array.from(output));
    return true;
  }
}
