/** Blocking output, for what a64jit itself has to say. */

import { writeSync } from "node:fs";
import { errnoOf, fail } from "./abi.js";
import { sleep } from "./clocks.js";
import type { Stream } from "./options.js";

/** One of this process's own descriptors. A write waits, even where the descriptor does not. */
export function hostStream(descriptor: number): Stream {
  return {
    write: (bytes) => {
      for (let done = 0; done < bytes.length; ) {
        try {
          done += writeSync(descriptor, bytes, done);
        } catch (error) {
          const code = errnoOf(error);
          if (code !== "EAGAIN" && code !== "EINTR") fail(code);
          sleep(1);
        }
      }
    },
  };
}
