/** Node sets a file's times from seconds in a double, which cannot hold their nanoseconds. */

import { SECOND } from "../clocks.js";
import { identityOf, type Status } from "./open-file.js";

/**
 * The seconds to give Node, as text, since it takes a negative number to mean now. Some versions of Node cut them
 * to a microsecond and others do not, so this is the nearest double that is not short of the time's microsecond.
 */
export function toNodeTime(time: bigint): string {
  const magnitude = time < 0n ? -time : time;
  const [whole, nanoseconds] = [Number(magnitude / SECOND), Number((magnitude % SECOND) / 1000n) * 1000];
  const seconds = Float64Array.of(whole + nanoseconds / 1e9);
  if ((seconds[0] - whole) * 1e9 < nanoseconds) new BigUint64Array(seconds.buffer)[0]++;
  return String(time < 0n ? -seconds[0] : seconds[0]);
}

interface Rounding {
  readonly stored: bigint;
  readonly exact: bigint;
}

/** Remembers the times that the guest set, so that it reads them back exactly for as long as the host's stand. */
export class ExactTimes {
  private readonly byIdentity = new Map<string, readonly [accessed: Rounding, modified: Rounding]>();

  /** @param status the host's, just after the change */
  remember(status: Status, accessed: bigint, modified: bigint): void {
    // A greater difference is the file system's own rounding or range, which shows on Linux too.
    const rounding = (stored: bigint, exact: bigint): Rounding => ({
      stored,
      exact: Math.abs(Number(exact - stored)) < 2000 ? exact : stored,
    });
    if (status.atimeNs === accessed && status.mtimeNs === modified) this.byIdentity.delete(identityOf(status));
    else
      this.byIdentity.set(identityOf(status), [rounding(status.atimeNs, accessed), rounding(status.mtimeNs, modified)]);
  }

  restore(status: Status): Status {
    const known = this.byIdentity.size === 0 ? undefined : this.byIdentity.get(identityOf(status));
    if (known === undefined) return status;
    const exactly = (time: bigint, { stored, exact }: Rounding): bigint => (time === stored ? exact : time);
    return { ...status, atimeNs: exactly(status.atimeNs, known[0]), mtimeNs: exactly(status.mtimeNs, known[1]) };
  }
}
