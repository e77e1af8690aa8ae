import fs, { readFileSync, writeFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { runProgram } from "../../../dist/linux.js";
import { testWith } from "../../support/environment.js";
import { build, expectSuccess, folder, testAsQemu } from "./support.js";

const test = testWith("gcc");
const PAGE = 4096;

testAsQemu("paging.c", {
  segments: "MADV_DONTNEED gives the program's own pages back their file's contents",
  tags: "system calls take tagged pointers only from a thread that has opted in",
});

for (const [name, title] of Object.entries({
  advice: "madvise removes, populates or refuses, by the kind of mapping",
  flags: "the flags of mmap and mprotect have their effect, or are refused",
  second_views: "mremap makes a second view, or leaves the old range mapped",
  locks: "locked pages cannot be discarded",
  quotas: "RLIMIT_AS and RLIMIT_DATA limit what can be mapped",
  seals: "a sealed file cannot be written by way of a mapping",
  tagged_mappings: "a tag is ignored in the address of a mapping, but not in an address to map at",
  tagged_faults: "a handler sees the tag of a faulting address only with SA_EXPOSE_TAGBITS",
  many: "100,000 mappings are made, protected and removed",
})) {
  test(title, () => expectSuccess([build("paging.c"), name]));
}

/** Runs a case on a file of dots, which is overwritten from outside when the guest prints. Returns what it holds then. */
function withOtherWriter(...args) {
  const cwd = folder();
  const path = join(cwd, "a");
  writeFileSync(path, ".".repeat(3 * PAGE));
  const stdout = { write: () => writeFileSync(path, "o".repeat(3 * PAGE), { flag: "r+" }) };
  expect(runProgram(build("paging.c"), { args, cwd, directories: [cwd], stdout }).status).toBe(0);
  return readFileSync(path, "latin1");
}

for (const way of ["exit", "munmap", "mprotect", "mremap", "read", "fsync", "msync", "invalidate", "mmap"]) {
  test(`on ${way}, a shared mapping writes only the bytes that the guest changed`, () => {
    expect(withOtherWriter("other_writer", way)).toBe("oG".padEnd(2 * PAGE, "o") + "Go".repeat(PAGE / 2));
  });
}

test("a change to a page that is mapped twice is written once", () => {
  expect(withOtherWriter("written_once")).toBe("o".repeat(3 * PAGE));
});

test("MS_SYNC waits for the disk, once the changes are in the file", () => {
  const synchronised = [];
  const spy = vi.spyOn(fs, "fdatasyncSync").mockImplementation((descriptor) => {
    const bytes = Buffer.alloc(2);
    fs.readSync(descriptor, bytes, 0, 2, 0);
    synchronised.push(String(bytes));
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  withOtherWriter("other_writer", "invalidate");
  withOtherWriter("other_writer", "msync");
  expect(synchronised).toEqual(["oG"]);
});
