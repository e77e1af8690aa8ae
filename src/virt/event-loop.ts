/** Giving the host's event loop its turn, in Node and in a browser. */

/** Timers are too coarse for a shorter sleep, and overflow at some weeks. In milliseconds. */
export const [SHORTEST_SLEEP, LONGEST_SLEEP] = [0.2, 3_600_000];

/** Browsers hold back a timer of no length by 4 ms, but not a message. */
function nextTurn(resolve: () => void): void {
  if (typeof globalThis.setImmediate === "function") return void globalThis.setImmediate(resolve);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    resolve();
  };
  port2.postMessage(undefined);
}

export class Sleeper {
  /** Ends the sleep that is in progress, if there is one. */
  wake: () => void = () => {};

  /** Lets the event loop run, at least once. */
  sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      if (milliseconds < SHORTEST_SLEEP) return nextTurn(resolve);
      const timer = setTimeout(resolve, Math.min(Math.ceil(milliseconds), LONGEST_SLEEP));
      this.wake = () => resolve(clearTimeout(timer));
    });
  }
}
