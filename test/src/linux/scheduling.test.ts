import { expect } from "vitest";
import { CLI } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { build, converse, expectSuccess, shellWords, testAsQemu } from "./support.js";

const test = testWith("gcc");

testAsQemu("scheduling.c", {
  policies: "each thread has its own policy and nice value",
  settings: "prctl's settings are checked, kept and inherited",
});

test("flags that Linux refuses on processes are refused", () => expectSuccess([build("scheduling.c"), "refused"]));

test("RLIMIT_CPU raises SIGXCPU", () => expectSuccess([build("scheduling.c"), "time_limit"]));

test("PR_SET_PDEATHSIG signals the guest when its parent dies", async () => {
  const guest = shellWords(process.execPath, CLI, "run", build("scheduling.c"), "orphaned");
  const { child, hears, ended } = converse("sh", ["-c", `${guest} & read line`]);
  await hears("ready");
  child.stdin.end();
  expect((await ended).stdout).toBe("ready\nsignalled: 10\n");
});
