import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { testWith } from "../../support/environment.js";
import { build, expectAsQemu, expectSuccess, folder, run } from "./support.js";

const test = testWith("gcc");

for (const [name, title] of Object.entries({
  files: "all of /proc and /sys can be walked and read",
  itself: "/proc describes each thread, with its signals, limits and memory",
  agreement: "/proc and /sys agree with the system calls",
})) {
  test(title, () => expectSuccess([build("machine.c"), name]));
}

test("the table of mounts has what was granted, and nothing else of the host's", () => {
  const [cwd, sysroot] = [join(folder(), "with space"), folder()];
  mkdirSync(cwd);
  const { stdout } = run([build("machine.c"), "mounts"], { cwd, flags: ["-L", sysroot] });
  expect(stdout).toBe(`/ ro\n/proc rw\n/sys ro\n/dev rw\n/dev/shm rw\n${cwd} rw\n`);
});

test("/dev/shm holds shared memory and semaphores, is private, and leaves nothing behind", () => {
  const [name, env] = [`/a64jit-test-${process.pid}`, { ...process.env, TMPDIR: folder() }];
  for (let round = 0; round < 2; round++) expectSuccess([build("machine.c"), "shared_memory", name], { env });
  expect([existsSync(`/dev/shm${name}`), readdirSync(env.TMPDIR)]).toEqual([false, []]);
});

test("a guest that is granted the temporary folder cannot replace what is behind /dev/shm", () => {
  const cwd = folder();
  expectSuccess([build("machine.c"), "shared_memory_stays"], { cwd, env: { ...process.env, TMPDIR: cwd } });
});

for (const [granted, path] of [
  ["/sys", "/sys/devices/system/cpu/kernel_max"],
  ["/sys/devices/system/cpu", "/sys/devices/system/cpu/kernel_max"],
  ["/proc", "/proc/sys/kernel/osrelease"],
]) {
  test(`a guest that is granted ${granted} gets the host's`, (context) => {
    context.skip(!existsSync(path), `needs ${path}`);
    const { stdout } = run([build("reach.c"), "steps", "read", path], { flags: ["--dir", granted] });
    expect(stdout).toBe(`${readFileSync(path, "utf8")}\n`);
  });
}

testWith("gcc", "qemu")("ID_AA64MMFR0_EL1 hides the physical address range, as under QEMU", () =>
  expectAsQemu([build("machine.c"), "memory_model"], { qemuFlags: ["-cpu", "neoverse-n1"] }),
);
