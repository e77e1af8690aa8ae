/** The thread that translates hot code while guests go on. Only Node has one: a browser delivers no message to a running script. */

import { Background, type Channel } from "../jit/engine.js";

/** The build puts it beside every bundle. */
const WORKER_FILE = "translator.cjs";

/** Node's modules are asked for by name, so that a bundler for the browser never sees them. */
function open(): Channel | undefined {
  const { process } = globalThis;
  if (typeof process?.getBuiltinModule !== "function") return undefined;
  try {
    // With one processor, the thread would only take time from the guest.
    if (process.getBuiltinModule("node:os").availableParallelism() < 2) return undefined;
    const { MessageChannel, receiveMessageOnPort, Worker } = process.getBuiltinModule("node:worker_threads");
    const { port1: port, port2 } = new MessageChannel();
    const posted = new Int32Array(new SharedArrayBuffer(4));
    const here = import.meta.url;
    const worker = new Worker(
      new URL(WORKER_FILE, here.startsWith("file:") ? here : process.getBuiltinModule("node:url").pathToFileURL(here)),
      {
        workerData: { port: port2, posted },
        transferList: [port2],
        env: {},
        execArgv: [],
        // Otherwise Node would open this process's own streams, which changes how their descriptors behave.
        stdout: true,
        stderr: true,
      },
    );
    // A thread that fails never answers, and its work is then done here.
    worker.on("error", () => {}).unref();
    let received = 0;
    return {
      send: (batch) => port.postMessage(batch),
      receive() {
        if (Atomics.load(posted, 0) === received) return undefined;
        received++;
        return receiveMessageOnPort(port)?.message;
      },
    };
  } catch {
    // Node's permission model can bar threads, and the host can be out of them.
    return undefined;
  }
}

export const BACKGROUND: Background = new Background(open);
