// Runs the machine. The page starts a new worker for each boot.
import { type Ending, VirtMachine } from "a64jit/virt";
import type { Boot, FromWorker, ToWorker } from "./messages.js";

const ENDINGS: Readonly<Record<Ending, string>> = {
  poweroff: "The guest has powered off.",
  reboot: "The guest has asked to be rebooted.",
  stopped: "The machine has been stopped.",
};

const send = (message: FromWorker): void => postMessage(message);
const bytesOf = async (file: Blob): Promise<Uint8Array> => new Uint8Array(await file.arrayBuffer());
let machine: VirtMachine | undefined;

async function boot({ kernel, initrd, commandLine, memoryMiB, cores }: Boot): Promise<Ending> {
  machine = new VirtMachine({ memoryMiB, cores, onOutput: (output) => send({ output }) });
  await machine.load({ kernel: await bytesOf(kernel), initrd: await bytesOf(initrd), commandLine });
  send({ status: "Running." });
  return machine.run();
}

self.onmessage = async ({ data }: MessageEvent<ToWorker>): Promise<void> => {
  if ("keys" in data) return machine?.send(data.keys);
  try {
    send({ status: ENDINGS[await boot(data.boot)] });
  } catch (error) {
    send({ status: `The machine cannot run: ${error instanceof Error ? error.message : error}.` });
  }
};
