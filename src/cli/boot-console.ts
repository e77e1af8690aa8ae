/** Standard input as a machine's keyboard. */

import type { VirtMachine } from "../virt/index.js";
import { ENDING_SIGNALS } from "./output.js";

const FATAL_SIGNALS = [...ENDING_SIGNALS, "SIGALRM", "SIGUSR2", "SIGXCPU"];
const CONTROL_A = 1;
const QUIT_KEYS = [..."xX"].map((key) => key.charCodeAt(0));
/** A pipe is not read further ahead of the guest than so many bytes. A terminal always is, so that Ctrl-A X works. */
const READ_AHEAD = 2 ** 20;

/** Takes out Ctrl-A X, and halves Ctrl-A Ctrl-A. Before any other key, Ctrl-A is the guest's. */
class Escapes {
  hasQuit = false;
  private isEscaped = false;

  filter(keys: Uint8Array): Uint8Array {
    const passed: number[] = [];
    for (const key of keys) {
      const { isEscaped } = this;
      this.isEscaped = !isEscaped && key === CONTROL_A;
      this.hasQuit ||= isEscaped && QUIT_KEYS.includes(key);
      if (isEscaped && key !== CONTROL_A) passed.push(CONTROL_A);
      if (!this.isEscaped) passed.push(key);
    }
    return Uint8Array.from(passed);
  }

  /** What is still held back when the input ends. */
  get rest(): Uint8Array {
    return Uint8Array.from(this.isEscaped ? [CONTROL_A] : []);
  }
}

/** Returns a function that undoes it. Node itself does so when it exits, but not when a signal kills it. */
function makeRaw(terminal: NodeJS.ReadStream): () => void {
  const restore = (): void => {
    for (const signal of FATAL_SIGNALS) process.off(signal, die);
    terminal.setRawMode(false);
  };
  const die = (signal: string): void => {
    restore();
    process.kill(process.pid, signal);
  };
  for (const signal of FATAL_SIGNALS) process.on(signal, die);
  terminal.setRawMode(true);
  return restore;
}

/** Returns a function that puts the terminal back as it was. */
export function attachConsole(machine: VirtMachine): () => void {
  const { stdin } = process;
  const escapes = new Escapes();
  let waiting = 0;
  // Input that fails has ended, and the guest goes on without it.
  stdin.on("error", () => {});
  stdin.on("end", () => machine.send(escapes.rest));
  stdin.on("data", async (keys: Uint8Array) => {
    const bytes = escapes.filter(keys);
    if (escapes.hasQuit) return machine.stop();
    waiting += bytes.length;
    if (waiting > READ_AHEAD && !stdin.isTTY) stdin.pause();
    await machine.send(bytes);
    waiting -= bytes.length;
    if (waiting <= READ_AHEAD) stdin.resume();
  });
  return stdin.isTTY ? makeRaw(stdin) : () => {};
}
