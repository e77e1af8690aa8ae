import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { qemuSystemCommand } from "../../../bench/system.js";
import { execute, scratch } from "../../support/command.js";
import { ROOT } from "../../support/environment.js";

const SOURCES = join(ROOT, "test/guests/virt");
const FLAGS =
  "-g -O1 -w -nostdlib -static -fno-pie -no-pie -ffreestanding -mgeneral-regs-only -mstrict-align -ffixed-x18 -march=armv8.5-a+sve";

/** Builds a bare-metal program of test/guests/virt. Its ELF file is the Image's path with `.elf` after it. */
export function buildImage(name) {
  const image = join(scratch(), name);
  const linking = ["-T", join(SOURCES, "image.ld"), "-Wl,--build-id=none,--no-warn-rwx-segments"];
  execFileSync("aarch64-linux-gnu-gcc", [
    ...FLAGS.split(" "),
    ...linking,
    join(SOURCES, `${name}.c`),
    "-o",
    `${image}.elf`,
  ]);
  execFileSync("aarch64-linux-gnu-objcopy", ["-O", "binary", `${image}.elf`, image]);
  return image;
}

/** An Image that has only a header, followed by some words. */
export function imageOf({ offset = 0n, size = 0x1000n, flags = 2n } = {}, words = []) {
  const bytes = Buffer.alloc(64);
  bytes.writeUInt32LE(0x14000010); // b .+64
  for (const [index, field] of [offset, size, flags].entries()) bytes.writeBigUInt64LE(field, 8 + 8 * index);
  bytes.write("ARM\x64", 56);
  return Buffer.concat([bytes, new Uint8Array(Uint32Array.from(words).buffer)]);
}

export function scratchFile(name, contents) {
  const path = join(scratch(), name);
  writeFileSync(path, contents);
  return path;
}

/** The options that give QEMU's machine the disk that `--drive` gives a64jit's. */
export const qemuDrive = (path) => [
  ...["-global", "virtio-mmio.force-legacy=false", "-device", "virtio-blk-device,drive=disk"],
  ...["-drive", `file=${path},format=raw,if=none,id=disk`],
];

export function qemuSystem(kernel, args, { vectorLength, hasSme, ...options } = {}) {
  const [command, ...common] = qemuSystemCommand(kernel, vectorLength, hasSme);
  return execute(command, [...common, ...args], { timeout: 240_000, ...options });
}
