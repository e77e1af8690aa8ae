import { readFileSync, truncateSync, writeFileSync } from "node:fs";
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

/** The demo with other program headers, each of a type, an offset, an address and a size, and then 3 MB of text. */
function withHeaders(count, header) {
  const demo = readFileSync(DEMO);
  const table = Buffer.alloc(56 * count);
  for (let index = 0; index < count; index++) {
    const [type, offset, address, size] = header(demo.length + table.length);
    for (const [field, value] of [type + 2 ** 34, offset, address, 0, size, size].entries())
      table.writeBigUInt64LE(BigInt(value), 56 * index + 8 * field);
  }
  demo.writeBigUInt64LE(BigInt(demo.length), 32);
  demo.writeUInt16LE(count, 56);
  return Buffer.concat([demo, table, Buffer.alloc(3e6, "a")]);
}

test.each([
  ["full of program headers", withHeaders(65_535, () => [1, 0, 0x400000, 3e6]), /65535 program headers/],
  ["full of segments in one place", withHeaders(1000, () => [1, 0, 0x400000, 3e6]), /segments overlap/],
  ["naming a loader of 3 MB", withHeaders(1, (text) => [3, text, 0, 3e6]), /loader's name is 3000000 bytes long/],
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

test("a file of 3 GiB is read only as far as it matters", () => {
  const path = join(scratch(), "program");
  const runPadded = (contents) => {
    writeFileSync(path, contents);
    truncateSync(path, 3 * 2 ** 30);
    return a64jit(["run", path]);
  };
  expectRefusal(runPadded("hello"), /is not an ELF file/);
  expect(runPadded(readFileSync(DEMO))).toMatchObject({ stdout: expect.stringContaining("@@@@"), status: 0 });
});

test("a message leaves out the middle of very long input", () => {
  expectRefusal(a64jit(["run", "--tier", "\x01".repeat(100_000), DEMO]), /^.{0,700}auto, interpreter, js.*\n$/);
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
