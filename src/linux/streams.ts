/** The guest's standard streams, and the host's, which they are by default. */

import { fstatSync, readSync, writeSync } from "node:fs";
import { Errno, Failure } from "./abi.js";

export interface Stream {
  /** Fills some of `buffer`, and returns how much: 0 at the end of the input. */
  read?(buffer: Uint8Array): number;
  /** Takes all of `bytes`. */
  write?(bytes: Uint8Array): void;
  /** What kind of file the guest is told that it is. The default is a pipe. */
  kind?(): "pipe" | "file" | "terminal" | "device";
}

export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** The guest's streams block, even where the host's descriptor does not. */
function blocking(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      if (code === "EOF") return 0;
      if (code !== "EAGAIN" && code !== "EINTR") throw new Failure(Errno[code as keyof typeof Errno] ?? Errno.EIO);
      sleep(1);
    }
  }
}

/** One of this process's own descriptors. */
export function hostStream(descriptor: number): Stream {
  return {
    read: (buffer) => blocking(() => readSync(descriptor, buffer)),
    write: (bytes) => {
      for (let done = 0; done < bytes.length; ) done += blocking(() => writeSync(descriptor, bytes, done));
    },
    kind: () => {
      let mode = 0;
      blocking(() => (mode = fstatSync(descriptor).mode & 0o170000));
      if (mode !== 0o020000) return mode === 0o100000 ? "file" : "pipe";
      // Loaded only here, where it may matter: it brings in all of Node's networking.
      return process.getBuiltinModule("node:tty").isatty(descriptor) ? "terminal" : "device";
    },
  };
}
