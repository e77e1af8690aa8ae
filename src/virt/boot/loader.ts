/** The boot loader: what Linux expects to find in memory when it starts. */

import { checkKeys, describe, type Integer, toBytes, toRegister } from "../../arguments.js";
import type { Memory } from "../../index.js";
import { RAM_ADDRESS } from "../layout.js";
import { describeBoard, type Hardware } from "./device-tree.js";
import { flattenDeviceTree } from "./flatten.js";
import { BootError, readImage } from "./image.js";

export interface BootOptions {
  /** An arm64 `Image`, plain or gzipped. */
  kernel: Uint8Array;
  initrd?: Uint8Array;
  /** `console=ttyAMA0` is added if it names no console. */
  commandLine?: string;
  /** The 64 bits from which Linux chooses its own address. They are random by default; translations are reused only if they are the same. */
  kaslrSeed?: Integer;
}

const [PAGE, MIB] = [4096, 2 ** 20];
/** The alignment of the kernel and of the device tree, which also has this much to itself. */
const BLOCK = 2 * MIB;
/** With less free memory than this share of its own size, Linux dies while it starts, often before it has a console. */
const WORKING_ROOM = 1 / 4;
/** The kernel would cut a longer command line short in silence. */
const LONGEST_COMMAND_LINE = 2047;

const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

function withConsole(commandLine: unknown): string {
  if (typeof commandLine !== "string")
    throw new TypeError(`commandLine must be a string, not ${describe(commandLine)}`);
  // What follows `--` is for init.
  const end = commandLine.search(/(^|\s)--(\s|$)|$/);
  const [forKernel, forInit] = [commandLine.slice(0, end), commandLine.slice(end)];
  const whole = /(^|\s)"?console=/.test(forKernel)
    ? commandLine
    : `${forKernel} console=ttyAMA0 ${forInit.trim()}`.trim();
  const { length } = new TextEncoder().encode(whole);
  if (length > LONGEST_COMMAND_LINE)
    throw new BootError(`the command line has ${length} bytes, and a kernel takes only ${LONGEST_COMMAND_LINE}`);
  if (whole.includes("\0")) throw new BootError("the command line has a NUL character in it");
  return whole;
}

/** Puts a kernel, its initrd and a device tree where QEMU would. Returns where to start, and what X0 must hold. */
export async function loadLinux(
  memory: Pick<Memory, "write">,
  hardware: Hardware,
  options: BootOptions,
): Promise<{ entry: number; deviceTree: number }> {
  checkKeys("options", options, ["kernel", "initrd", "commandLine", "kaslrSeed"]);
  const { ramSize } = hardware;
  const commandLine = withConsole(options.commandLine ?? "");
  const initrd = options.initrd === undefined ? new Uint8Array() : toBytes("initrd", options.initrd);
  const kaslrSeed = options.kaslrSeed === undefined ? undefined : toRegister("kaslrSeed", options.kaslrSeed, 64);
  const image = await readImage(toBytes("kernel", options.kernel), ramSize);

  const kernelAt = image.offset < PAGE ? image.offset + BLOCK : image.offset;
  const kernelEnd = roundUp(kernelAt + image.size, PAGE);
  const treeAfter = (initrdAt: number): number => roundUp(initrdAt + initrd.length, BLOCK);
  const needed = treeAfter(kernelEnd) + BLOCK + roundUp(image.size * WORKING_ROOM, MIB);
  if (needed > ramSize) {
    const what = initrd.length > 0 ? "the kernel and the initrd need" : "the kernel needs";
    throw new BootError(
      `too little memory: ${what} at least ${needed / MIB} MiB, and the machine has ${ramSize / MIB}`,
    );
  }
  // A gap is left if there is room, for a program that uses memory beyond the size that its header gives.
  const apart = Math.max(kernelEnd, Math.min(ramSize / 2, 128 * MIB));
  const initrdAt = treeAfter(apart) + BLOCK <= ramSize ? apart : kernelEnd;

  const [entry, address, deviceTree] = [kernelAt, initrdAt, treeAfter(initrdAt)].map((at) => RAM_ADDRESS + at);
  const chosen = { commandLine, kaslrSeed, initrd: initrd.length > 0 ? { address, size: initrd.length } : undefined };
  memory.write(entry, image.bytes);
  memory.write(address, initrd);
  memory.write(deviceTree, flattenDeviceTree(describeBoard(hardware, chosen)));
  return { entry, deviceTree };
}
