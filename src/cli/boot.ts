/** `a64jit boot`: a machine with its serial console on the standard streams. */

import type { GdbStub } from "../gdb/index.js";
import { BootError, VirtMachine, type VirtOptions } from "../virt/index.js";
import { attachConsole } from "./boot-console.js";
import { openDrives } from "./boot-drives.js";
import type { BootFlags } from "./boot-flags.js";
import { readWholeFile } from "./files.js";
import { CommandError, print } from "./output.js";
import { translationCache } from "./translation-cache.js";
import type { GdbAddress } from "./values.js";

/** Translations are kept by address, so they serve only a kernel that puts itself where it did before. Any but 0 will do. */
const USUAL_KASLR_SEED = 0x6136_346a_6974_0001n;

async function prepare(kernel: string, flags: BootFlags, options: VirtOptions): Promise<VirtMachine> {
  const read = (path: string): Uint8Array =>
    readWholeFile(
      path,
      flags.memory * 2 ** 20,
      `too little memory: ${path} is larger than the machine's ${flags.memory} MiB`,
    );
  const files = { kernel: read(kernel), initrd: flags.initrd === undefined ? undefined : read(flags.initrd) };
  try {
    const machine = new VirtMachine(options);
    await machine.load({ ...files, commandLine: flags.append, kaslrSeed: flags.cache ? USUAL_KASLR_SEED : undefined });
    return machine;
  } catch (error) {
    // The flags have been checked, so a range error is of a tier or of memory that this host cannot give.
    if (error instanceof BootError || error instanceof RangeError)
      throw new CommandError(`cannot boot ${kernel}: ${error.message}`);
    throw error;
  }
}

/** Waits for GDB, which finds the guest stopped at its first instruction. */
async function attachGdb(
  machine: VirtMachine,
  address: GdbAddress,
): Promise<{ stub: GdbStub; close(): Promise<void> }> {
  const { cpuTarget, GdbStub } = await import("../gdb/index.js");
  const socket = await (await import("./gdb.js")).acceptGdb(address);
  const stub = new GdbStub({ ...cpuTarget(...machine.cpus), kill: () => machine.stop() }, (bytes) =>
    socket.write(bytes),
  );
  socket.on("data", (bytes) => {
    stub.receive(bytes);
    machine.wake();
  });
  // An error closes the socket, which is all that there is to know of it.
  socket.on("error", () => {});
  socket.on("close", () => {
    stub.detach();
    machine.wake();
  });
  const close = (): Promise<void> => {
    stub.exited(0);
    return new Promise((resolve) => socket.end(resolve));
  };
  return { stub, close };
}

export async function boot(kernel: string, flags: BootFlags): Promise<never> {
  const translations = flags.cache ? translationCache(kernel) : undefined;
  const machine = await prepare(kernel, flags, {
    memoryMiB: flags.memory,
    cores: flags.cores,
    drives: openDrives(flags.drive ?? []),
    tier: flags.tier,
    vectorLength: flags.vectorLength,
    features: flags.without,
    streamingVectorLength: flags.streamingVectorLength,
    translations,
    onOutput: print,
  });
  const gdb = flags.gdb === undefined ? undefined : await attachGdb(machine, flags.gdb);
  const detachConsole = attachConsole(machine);
  await machine.run(gdb?.stub).finally(detachConsole);
  await gdb?.close();
  // The cores share one file, and the first has run the most code.
  if (translations !== undefined) machine.cpus[0].saveTranslations();
  process.exit(0);
}
