/** Runs one `Cpu` under GDB's control. */

import { checkKeys, describe, toFunction } from "../arguments.js";
import type { Cpu, Stop } from "../index.js";
import { signalOf } from "./signals.js";
import { GdbStub } from "./stub.js";
import { cpuTarget } from "./target.js";

/** A connection to GDB. One of Node's sockets is such a thing. */
export interface GdbStream extends AsyncIterable<Uint8Array> {
  write(bytes: Uint8Array): unknown;
}

export interface ServeOptions {
  /**
   * Called for each stop that is not the debugger's own, such as an SVC or a fault. It returns true if it has dealt
   * with it, or a status if the guest has exited. Otherwise GDB is told of a signal.
   */
  onStop?(stop: Stop): boolean | number | undefined;
}

/** A lost connection counts as detaching. */
export type GdbOutcome = "detached" | "killed" | "exited";

const THREAD = 1;
/** The guest runs in slices of so many instructions, and GDB is listened to after so many milliseconds of them. */
const [SLICE, PATIENCE] = [500_000, 20];

const nextTurn = (): Promise<unknown> => new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));

/** Returns whether the guest has exited. */
function runAWhile(stub: GdbStub, cpu: Cpu, { onStop }: ServeOptions): boolean {
  for (const end = performance.now() + PATIENCE; !stub.isStopped && performance.now() < end; ) {
    const stop = stub.run(THREAD, cpu, SLICE);
    if (stub.isStopped || stop.reason === "limit") continue;
    const verdict = onStop?.(stop);
    if (typeof verdict === "number") {
      stub.exited(verdict);
      return true;
    }
    if (verdict !== true) stub.stop(THREAD, signalOf(stop));
  }
  return false;
}

/** Serves GDB until it leaves or the guest exits. The `Cpu` is then where it had got to, without the debugger's hooks. */
export async function serveGdb(cpu: Cpu, stream: GdbStream, options: ServeOptions = {}): Promise<GdbOutcome> {
  if (typeof cpu?.onCode !== "function") throw new TypeError(`cpu must be a Cpu, not ${describe(cpu)}`);
  if (typeof stream?.write !== "function" || !(Symbol.asyncIterator in stream))
    throw new TypeError(`stream must be async iterable and have a write method, unlike ${describe(stream)}`);
  checkKeys("options", options, ["onStop"]);
  if (options.onStop !== undefined) toFunction("onStop", options.onStop);

  let outcome: GdbOutcome = "detached";
  const kill = (): void => {
    outcome = "killed";
  };
  const stub = new GdbStub({ ...cpuTarget(cpu), kill }, (bytes) => stream.write(bytes));
  // Leaving a `for await` would destroy a socket before the last reply had gone.
  const input = stream[Symbol.asyncIterator]();
  const inbox: { next?: IteratorResult<Uint8Array> } = {};
  const listen = async (): Promise<void> => {
    inbox.next = await input.next().catch(() => ({ done: true, value: undefined }) as const);
  };
  try {
    for (let arrival: Promise<void> | undefined; stub.isAttached; ) {
      arrival ??= listen();
      if (!stub.isStopped && runAWhile(stub, cpu, options)) return "exited";
      await (stub.isStopped ? arrival : nextTurn());
      const { next } = inbox;
      if (next === undefined) continue;
      [inbox.next, arrival] = [undefined, undefined];
      if (next.done) break;
      stub.receive(next.value);
    }
    return outcome;
  } finally {
    stub.detach();
  }
}
