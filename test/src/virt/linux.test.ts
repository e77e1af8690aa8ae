import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect } from "vitest";
import { busyBoxInitrd, scriptOutput } from "../../../bench/initrd.js";
import { compile } from "../../../bench/kernels.js";
import { inSysroot } from "../../../bench/sysroot.js";
import { KERNEL_FOLDER, KERNEL_IMAGE } from "../../../bench/system.js";
import { a64jit, CLI, execute, scratch } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";
import { converse } from "../linux/support.js";
import { qemuDrive, qemuSystem, scratchFile } from "./support.js";

/** In the order in which they must be loaded. */
const MODULES = ["virtio_mmio", "virtio_blk", "crc16", "crc32c_generic", "mbcache", "jbd2", "ext4"].map(
  (name) => `${name}.ko`,
);

/** An initrd that loads what an ext4 drive needs, and then runs a script. */
function initrdWith(script, programs = []) {
  const folder = join(KERNEL_FOLDER, "lib/modules");
  const modules = readdirSync(folder, { recursive: true }).filter((path) => MODULES.includes(basename(path)));
  const loading = MODULES.map((name) => `insmod /bin/${name}\n`).join("");
  return scratchFile(
    "initrd",
    busyBoxInitrd(loading + script, [...modules.map((path) => join(folder, path)), ...programs]),
  );
}

function ext4Drive() {
  const [drive, given] = [join(scratch(), "drive"), scratchFile("given", "from the host\n".repeat(10_000))];
  expect(execute("mke2fs", ["-q", "-t", "ext4", "-d", dirname(given), drive, "16M"]).status).toBe(0);
  return drive;
}

const contentsOf = (drive, path) => execute("debugfs", ["-R", `cat ${path}`, drive], { encoding: "buffer" }).stdout;

function expectSound(drive) {
  const { stdout, status } = execute("e2fsck", ["-fn", drive]);
  expect(status, stdout).toBe(0);
}

/** Copies under names of their own, since other tests build the same files at the same time. */
function floatingPointPrograms() {
  const sve = "-O3 -march=armv8.2-a+sve -DBOOTED";
  const programs = [
    ["sve-intrinsics", "test/guests/sve/intrinsics.c", sve],
    ["sve-sgemm", "bench/kernels/sgemm.c", sve],
    ["sve-stencil", "bench/kernels/stencil.c", sve],
    ["fp-mandelbrot", "bench/kernels/mandelbrot.c", "-O2 -DBOOTED"],
    ["fp-libm", "bench/kernels/libm.c", "-O2 -DBOOTED"],
  ];
  return programs.map(([name, source, flags]) =>
    scratchFile(name, readFileSync(compile(join(ROOT, source), "gcc", flags))),
  );
}

testWith(
  "kernel",
  "sysroot",
  "e2fsprogs",
  "gcc",
  "qemu-system",
)("Debian's kernel runs a workout on two cores with QEMU's results and no warning, and leaves its drive sound", () => {
  const script = readFileSync(join(ROOT, "test/guests/virt/workout.sh"), "utf8");
  const [initrd, drive] = [initrdWith(script, floatingPointPrograms()), ext4Drive()];
  const reference = qemuSystem(KERNEL_IMAGE, ["-smp", 2, "-initrd", initrd, ...qemuDrive(ext4Drive())], {
    vectorLength: 512,
  });
  const expected = scriptOutput(reference.stdout);
  expect(expected, reference.stdout).toMatch(/^cores: 2\n[\s\S]*\n512 bits\n[\s\S]*\ntainted: 0\nwarnings:\n$/);

  const flags = ["--cores", 2, "--vector-length", 512, "--no-cache", "--initrd", initrd, "--drive", drive];
  const { stdout, stderr, status } = a64jit(["boot", ...flags, KERNEL_IMAGE], { timeout: 280_000 });
  expect(scriptOutput(stdout), stdout).toBe(expected);
  expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
  expectSound(drive);
  expect(contentsOf(drive, "copy").equals(readFileSync(inSysroot("bin/busybox")))).toBe(true);
});

testWith(
  "kernel",
  "sysroot",
  "e2fsprogs",
)("input that is piped in before the boot all arrives, and what is flushed to a drive survives SIGKILL", async () => {
  const text = Array.from({ length: 1000 }, (_, line) => `this is line ${line}\n`).join("");
  const script = `mount -t ext4 /dev/vdb /mnt; dd of=/mnt/typed conv=fsync; echo flushed $?; sleep 1000`;
  const [unused, drive] = [scratchFile("unused", Buffer.alloc(512)), ext4Drive()];
  const flags = ["--initrd", initrdWith(script), "--drive", unused, "--drive", drive];
  const { child, hears, ended } = converse(process.execPath, [CLI, "boot", ...flags, KERNEL_IMAGE]);
  child.stdin.end(`${text}\x04`);
  await hears("detected: Address authentication");
  await hears("flushed 0");
  child.kill("SIGKILL");
  await ended;
  expect(execute("e2fsck", ["-p", "-E", "journal_only", drive]).stdout).toContain("recovering journal");
  expectSound(drive);
  expect(contentsOf(drive, "typed").toString()).toBe(text);
});
