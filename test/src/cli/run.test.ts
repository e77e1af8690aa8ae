import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { a64jit, expectRefusal, guest, scratch } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";

const DEMO = join(ROOT, "examples/demo/guest.elf");

function patched(offset, ...bytes) {
  const file = readFileSync(DEMO);
  file.set(bytes, offset);
  return file;
}

test.each([
  ["empty", "", /is empty/],
  ["text", "hello\n", /is not an ELF file/],
  ["a script", "#!/bin/sh\n", /is a script/],
  ["cut in its header", readFileSync(DEMO).subarray(0, 40), /truncated/],
  ["cut in its code", readFileSync(DEMO).subarray(0, 400), /truncated/],
  ["32-bit", patched(4, 1), /32-bit/],
  ["big-endian", patched(5, 2), /big-endian/],
  ["for x86-64", patched(18, 62), /another machine \(x86-64\)/],
  ["an object file", patched(16, 1), /object file/],
  ["asking for a terabyte", patched(64 + 40 + 5, 1), /more memory/],
  ["asking for 2 ** 63 bytes", patched(64 + 40 + 7, 0x80), /more memory/],
])("a file that is %s is refused in one line", (_, contents, message) => {
  const path = join(scratch(), "program");
  writeFileSync(path, contents);
  expectRefusal(a64jit(["run", path]), message);
});

test.each([
  [["run", "no\nsuch\x1b[2Jfile"], /no\\u\{a\}such\\u\{1b\}\[2Jfile does not exist/],
  [["run", ROOT], /is a directory/],
  [["run"], /program/],
  [["run", "--tier", "fast", DEMO], /auto, interpreter, js/],
  [["run", "--vector-length", "100", DEMO], /128, 256/],
  [["run", "--without", "fp17", DEMO], /"fp17" is not one of/],
  [["run", "--dir", "no such folder", DEMO], /the directory no such folder does not exist/],
  [["run", "--dir", DEMO, DEMO], /is not a folder/],
  [["run", "--dir", "", DEMO], /must name a folder/],
  [["run", "-L", "no such folder", DEMO], /the sysroot no such folder does not exist/],
  [["run", "-E", "WORD", DEMO], /NAME=VALUE/],
  [["run", "/dev/null"], /is not a regular file/],
  [["rnu"], /unknown command 'rnu' \(Did you mean run/],
  [[], /a command is needed/],
])("%j is refused in one line", (args, message) => {
  expectRefusal(a64jit(args), message);
});

testWith("gcc")("a dynamic program without a sysroot gets a line that mentions -L", () => {
  expectRefusal(a64jit(["run", guest("process.c", "-O2 -no-pie")]), /dynamically linked.*-L/);
});

test("--stats reports the tiers, and --without takes names as Arm writes them", () => {
  const { stderr, status } = a64jit(["run", "--stats", "--without", "FEAT_FP16, sve", DEMO]);
  expect(stderr).toMatch(/^compiled instructions: +\d{7}$/m);
  expect(status).toBe(0);
});
