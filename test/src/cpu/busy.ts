import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { execute, scratch } from "../../support/command.js";
import { ROOT } from "../../support/environment.js";

export const [STACK, DEVICE, PATCHED, DATA_SIZE] = [0x80000, 0x90000, 0xa0000, 0x4000];
export const [ADD, SUB, RET] = [0x91000000, 0xd1000000, 0xd65f03c0];

/** Where the code and the data go. */
export const PLACES = {
  "at low addresses": [0x10000n, 0x40000n],
  "across 2 GiB": [2n ** 31n - 0x1000n, 3n * 2n ** 30n - 0x3000n],
  "across 4 GiB": [2n ** 32n - 0x1000n, 2n ** 33n - 0x2000n],
  "at the top of the lower half": [2n ** 47n, 2n ** 48n - BigInt(DATA_SIZE)],
  "in the upper half": [0xffff_8000_ffff_f000n, 2n ** 64n - BigInt(DATA_SIZE)],
};

export function buildBusy(architecture) {
  const path = join(scratch(), "busy");
  const flags = `-O3 -march=${architecture} -mno-outline-atomics -mcmodel=tiny -nostdlib -static -Wl,--build-id=none`;
  const files = ["-T", join(ROOT, "examples/flat.ld"), join(import.meta.dirname, "busy.c"), "-o", path];
  expect(execute("aarch64-linux-gnu-gcc", [...flags.split(" "), ...files]).status).toBe(0);
  execute("aarch64-linux-gnu-objcopy", ["-O", "binary", path]);
  return readFileSync(path);
}

/** Readies a `Cpu` to run the image, and returns where that starts. */
export function installBusy(cpu, image, [code, data], tag, device) {
  const { memory } = cpu;
  const entry = code + 0xf00n;
  memory.map(code, 0x2000, "rx");
  memory.map(data, DATA_SIZE, "rw");
  memory.map(STACK, 0x1000, "rw");
  memory.map(PATCHED, 0x1000, "rwx");
  memory.mapDevice(DEVICE, 0x1000, { read: device, write: device });
  memory.write(entry, image);
  memory.write(PATCHED, Uint32Array.of(ADD, RET));
  [cpu.pc, cpu.sp] = [entry, STACK + 0x1000];
  for (const [n, value] of [data ^ (BigInt(tag) << 60n), DEVICE, PATCHED].entries()) cpu.setX(n, value);
  return entry;
}
