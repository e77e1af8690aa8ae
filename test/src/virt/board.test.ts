import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { a64jit } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { buildImage, qemuDrive, qemuSystem, scratchFile } from "./support.js";

const CONTENTS = Buffer.alloc(64 * 512, "the drive's first contents, with a prime period");

testWith("gcc", "qemu-system")("each device answers a bare-metal program as QEMU's does", () => {
  const [image, input] = [buildImage("board"), "typed before the guest had started\n"];
  const [theirs, ours] = ["qemu.img", "a64jit.img"].map((name) => scratchFile(name, CONTENTS));
  const expected = qemuSystem(image, ["-smp", 2, ...qemuDrive(theirs)], { input });
  expect(expected.stdout).toMatch(/rebooting\n$/);
  const { stdout, stderr, status } = a64jit(["boot", "--cores", 2, "--drive", ours, image], {
    input,
    timeout: 100_000,
  });
  expect(stdout).toBe(expected.stdout);
  expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
  expect(readFileSync(ours)).toEqual(readFileSync(theirs));
  expect(readFileSync(ours)).not.toEqual(CONTENTS);
});

testWith("gcc")("a guest that writes anything to every device and calls the firmware at random runs to its end", () => {
  const drive = scratchFile("drive", CONTENTS);
  const { stdout, stderr, status } = a64jit(["boot", "--cores", 3, "--drive", drive, buildImage("hostile")], {
    timeout: 100_000,
  });
  expect({ end: stdout.slice(-9), stderr, status }).toEqual({ end: "survived\n", stderr: "", status: 0 });
  expect(readFileSync(drive).length).toBe(CONTENTS.length);
});
