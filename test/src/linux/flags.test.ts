import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { testWith } from "../../support/environment.js";
import { build, expectSuccess, folder, testAsQemu } from "./support.js";

const test = testWith("gcc");

testAsQemu("flags.c", {
  locks: "record locks conflict, split, join, wait and go with their owner",
  appending: "O_APPEND is cleared and set",
  seals: "a memfd's seals hold",
  holes: "holes are punched, and advice is checked",
  exact_times: "file times are read back to the nanosecond",
  exchanging: "two names are exchanged",
  size_limit: "RLIMIT_FSIZE cuts a write short, and then raises SIGXFSZ",
  edges: "a signalfd and a nested epoll report each edge",
});

test("a transfer goes as far as the first bad page", () => expectSuccess([build("flags.c"), "buffer_before_a_hole"]));

test("flags that Linux refuses on files are refused", () => expectSuccess([build("flags.c"), "refused"]));

test("the host gets whole seconds exactly, and other times as nearly as a double holds them", () => {
  const cwd = folder();
  writeFileSync(join(cwd, "file"), "");
  expectSuccess([build("flags.c"), "set_times", "file"], { cwd });
  const { atimeNs, mtimeNs } = statSync(join(cwd, "file"), { bigint: true });
  expect([atimeNs, mtimeNs / 10n]).toEqual([1_700_000_000_000_000_000n, 170_000_000_012_345_600n]);
});
