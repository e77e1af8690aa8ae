import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { a64jit, CLI, execute, expectRefusal } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";
import { build, converse, folder } from "../linux/support.js";

const test = testWith("gcc");
const complaint = (...args) => a64jit(["run", build("failures.c"), ...args], { cwd: folder() }).stderr;
const NETWORK = "a64jit: the guest made the system call socket, which is not supported\n";

test("a missing system call is named, and not a file that the guest only looked for", () => {
  expect(complaint("connecting", "/absent")).toBe(NETWORK);
});

test("a refused file that the user named comes after the missing call", () => {
  const directory = folder();
  const path = join(directory, "input");
  writeFileSync(path, "");
  const refusal = `a64jit: the guest was refused ${path}; --dir '${directory}' would allow it\n`;
  expect(complaint("connecting", path)).toBe(NETWORK + refusal);
});

test("calls that libraries only try are not blamed", () => expect(complaint("probing")).toBe(""));

for (const [how, path] of [
  ["reading", "/etc/passwd"],
  ["reading", "/usr"],
  ["reading", "/var/log"],
  ["creating", "/etc/a64jit.conf"],
  ["creating", "/a64jit.log"],
]) {
  test(`write access to a system folder is not advised for ${how} ${path}`, () => {
    const remedy = "it is in a system folder, so use a copy in the sysroot (-L) or in a folder of your own";
    expect(complaint(how, path)).toBe(`a64jit: the guest was refused ${path}; ${remedy}\n`);
  });
}

for (const args of [["run", join(ROOT, "examples/demo/guest.elf")], ["explain", "4e218820"], ["fuzz"]]) {
  testWith("linux")(`under ulimit -v, ${args[0]} blames the limit`, () => {
    const result = execute("sh", ["-c", 'ulimit -v 4000000 && exec "$@"', "sh", process.execPath, CLI, ...args]);
    expectRefusal(result, /4000000 KiB \(ulimit -v\)/);
  });
}

for (const [command, how, signal, ending] of [
  ["run", "dies", "SIGINT", [null, "SIGINT"]],
  ["run", "raises", "SIGINT", [null, "SIGINT"]],
  ["profile", "dies", "SIGINT", [null, "SIGINT"]],
  ["run", "exits", "SIGINT", [130, null]],
  ["run", "dies", "SIGTERM", [143, null]],
]) {
  test(`${command} ends with ${ending[0] ?? ending[1]} when the guest ${how} on ${signal}`, async () => {
    const { child, hears } = converse(process.execPath, [CLI, command, build("failures.c"), "waiting", how]);
    await hears("waiting");
    child.kill(signal);
    expect(await once(child, "exit")).toEqual(ending);
  });
}

test("a guest's own SIGINT is only a status", () => {
  expect(a64jit(["run", build("failures.c"), "interrupting"])).toMatchObject({ status: 130, signal: null });
});

test("a symbol may start with a dollar sign, unless it is a mapping symbol", () => {
  expect(complaint("mangled")).toContain("($s4main5crashyyF+0x8)");
});
