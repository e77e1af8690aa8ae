/** The protocol's framing: `$payload#checksum`, acknowledgements, and the byte that interrupts. */

import { Errno, hex, toBytes } from "./fields.js";

/** The longest payload that is accepted. It has room for ZA at the longest streaming vector length. */
export const MAX_PAYLOAD = 0x20100;
const INTERRUPT = "\x03";

export interface Listener {
  packet(payload: string): void;
  interrupt(): void;
}

const checksum = (payload: string): string => hex(toBytes(payload).reduce((sum, byte) => sum + byte, 0) & 255, 2);

export class Link {
  /** GDB turns acknowledgements off on a stream that it trusts. */
  acknowledges = true;
  /** What has come of a packet so far; undefined between packets. */
  private payload: string | undefined = undefined;
  /** Undefined until the `#`. */
  private digits: string | undefined = undefined;
  private lastSent = "";

  constructor(
    private readonly write: (bytes: Uint8Array) => void,
    private readonly listener: Listener,
  ) {}

  receive(bytes: Uint8Array): void {
    for (const byte of bytes) this.take(String.fromCharCode(byte));
  }

  send(payload: string): void {
    this.lastSent = `$${payload}#${checksum(payload)}`;
    this.write(toBytes(this.lastSent));
  }

  private take(character: string): void {
    if (character === "$") {
      [this.payload, this.digits] = ["", undefined];
    } else if (this.payload === undefined) {
      if (character === INTERRUPT) this.listener.interrupt();
      else if (character === "-" && this.acknowledges) this.write(toBytes(this.lastSent));
    } else if (this.digits !== undefined) {
      this.digits += character;
      if (this.digits.length === 2) this.finish(this.payload, this.digits);
    } else if (character === "#") {
      this.digits = "";
    } else if (this.payload.length <= MAX_PAYLOAD) {
      this.payload += character;
    }
  }

  private finish(payload: string, digits: string): void {
    this.payload = undefined;
    const isTooLong = payload.length > MAX_PAYLOAD;
    const isIntact = !isTooLong && digits.toLowerCase() === checksum(payload);
    // Asking again for a packet that is too long would only bring the same one.
    const asksAgain = this.acknowledges && !isIntact && !isTooLong;
    if (this.acknowledges) this.write(toBytes(asksAgain ? "-" : "+"));
    if (isIntact) this.listener.packet(payload);
    else if (!asksAgain) this.send(`E${hex(Errno.EINVAL, 2)}`);
  }
}
