/** What the thread of `translator-thread.ts` runs. */

import { getPriority, setPriority } from "node:os";
import { type MessagePort, workerData } from "node:worker_threads";
import { precompile, serve } from "../jit/worker.js";

const { port, posted }: { port: MessagePort; posted: Int32Array } = workerData;

/** The count lets the guest's thread find that nothing has come without a call into Node. */
function post(message: unknown): void {
  port.postMessage(message);
  Atomics.add(posted, 0, 1);
}

// On Linux a priority is a thread's own. The guest's thread should never have to wait for this one.
if (process.platform === "linux") setPriority(Math.min(getPriority() + 10, 19));

port.on("message", (work) => (work instanceof WebAssembly.Module ? precompile(work) : post(serve(work))));
post("ready");
