/**
 * The FIFOs and sockets that the guest has given names. Node can make neither, so an empty file of the host's holds
 * each name. The guest sees it with its true type, and it is removed when the run ends.
 */

import { closeSync, fstatSync, lstatSync, readlinkSync, unlinkSync } from "node:fs";
import { S, unlessFailed } from "../abi.js";
import { identityOf, type Status } from "./open-file.js";
import { Pipe } from "./pipe.js";
import type { Socket } from "./socket.js";

interface SpecialFile {
  readonly target: Pipe | Socket;
  /** The host's for the empty file. While it is open, no other file can get the same identity. */
  readonly descriptor: number;
  readonly host: string | Buffer;
}

export class SpecialFiles {
  private readonly byIdentity = new Map<string, SpecialFile>();

  add(file: SpecialFile): void {
    for (const [identity, { descriptor }] of this.byIdentity) {
      if (fstatSync(descriptor).nlink > 0) continue;
      this.byIdentity.delete(identity);
      closeSync(descriptor);
    }
    this.byIdentity.set(identityOf(fstatSync(file.descriptor, { bigint: true })), file);
  }

  targetOf(status: Status): Pipe | Socket | undefined {
    return this.byIdentity.size === 0 ? undefined : this.byIdentity.get(identityOf(status))?.target;
  }

  /** The status that the guest sees, for the host's. */
  disguise(status: Status): Status {
    const target = this.targetOf(status);
    if (target === undefined) return status;
    return { ...status, mode: (Number(status.mode) & ~S.IFMT) | (target instanceof Pipe ? S.IFIFO : S.IFSOCK) };
  }

  removeAll(): void {
    for (const [identity, { descriptor, host }] of this.byIdentity) {
      // Linux knows where a file has been moved to.
      const path = unlessFailed(() => readlinkSync(`/proc/self/fd/${descriptor}`, "buffer")) ?? host;
      unlessFailed(() => identityOf(lstatSync(path, { bigint: true })) === identity && unlinkSync(path));
      closeSync(descriptor);
    }
    this.byIdentity.clear();
  }
}
