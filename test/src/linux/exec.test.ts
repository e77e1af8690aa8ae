import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { runProgram } from "../../../dist/linux.js";
import { CLI, execute } from "../../support/command.js";
import { SYSROOT, testWith } from "../../support/environment.js";
import { build, expectSuccess, folder, outcome, run, shellWords } from "./support.js";

const test = testWith("gcc");
const guest = (...args) => [build("exec.c"), ...args];
const answers = ({ stdout }) => stdout.replace(/^.*\): /gm, "");

for (const [name, title] of Object.entries({
  keeping: "execve, from any thread, keeps and resets what Linux does",
  refusals: "execve fails for the right reasons, and leaves the caller as it was",
  spawning: "posix_spawn runs a program with its files changed",
  rewritten: "a program that has been rewritten in place runs as it is now",
  leftovers: "a process sees nothing of an earlier one of the same program",
})) {
  test(title, () => expectSuccess(guest(name)));
}

test("programs and scripts get their names and arguments as on Linux", () => {
  expect(run(guest("naming")).stdout.split("\n")).toEqual([
    "./tool as alias: [] [a b] w tool",
    "outer as ./tool: [inner] [one two] [outer] [x] (null) outer",
    "/dev/fd/20/inner as ./tool: [/dev/fd/20/inner] (null) inner",
    "/dev/fd/21 as held: m 21",
    "",
  ]);
});

test("the first program may be a script", () => {
  const cwd = folder();
  copyFileSync(build("exec.c"), join(cwd, "tool"));
  writeFileSync(join(cwd, "script"), "#!tool echo\n");
  expect(run(["./script", "x"], { cwd }).stdout).toBe("./script as tool: [./script] [x] (null) script\n");
});

test("a new program has the default vector length, unless it was asked to have another", () => {
  expect(answers(run(guest("lengths")))).toBe(`16\n${32 | (1 << 17)}\n64\n`);
});

testWith("gcc", "linux")("a program of the host's is never run", () => {
  const cwd = folder();
  copyFileSync("/bin/true", join(cwd, "host"));
  if (process.arch !== "arm64") expect(answers(run(guest("running", "./host"), { cwd }))).toBe("ENOEXEC\n0\n");
  expect(answers(run(guest("running", "/bin/true")))).toBe("ENOENT\n0\n");
});

test("a child has its parent's grants, and no more", () => {
  const [cwd, outside] = [folder(), folder()];
  for (const place of [cwd, outside]) writeFileSync(join(place, "file"), "text");
  const command = guest("running", "/proc/self/exe", "reading", "file", join(outside, "file"));
  expect(answers(run(command, { cwd }))).toBe("text\nENOENT\n0\n");
});

test("later processes of a program run the code that was compiled for the first", () => {
  const statsFor = (count) => {
    const [program, ...args] = guest("repeating", String(count));
    return runProgram(program, { args, backgroundTranslation: false }).stats;
  };
  const [once, often] = [statsFor(1), statsFor(8)];
  expect(once.regionsCompiled).toBeGreaterThan(0);
  expect(often.compiledInstructions).toBeGreaterThan(7 * once.compiledInstructions);
  expect(often.regionsCompiled).toBeLessThan(once.regionsCompiled + 7);
});

testWith("gcc", "sysroot")("small programs that have different code at the same address each run their own", () => {
  const command = [build("exec.c", "-pie"), "copies"];
  expect(run(command, { flags: ["-L", SYSROOT] })).toEqual({ stdout: "123".repeat(5), stderr: "", status: 0 });
});

test("--strace gives each line's process, and a new program's arguments", () => {
  const { stderr } = run(guest("running", "/proc/self/exe", "version"), { flags: ["--strace"] });
  const [, parent, child] = /^(\d+) clone\(.*\) = (\d+)$/m.exec(stderr);
  expect(stderr).toContain(`\n${child} execve("/proc/self/exe", ["/proc/self/exe", "version"], 0x`);
  expect(stderr).toContain(`\n${child} exit_group(111) = ?\n${parent} <wait4 resumed> = ${child}\n`);
});

testWith("gcc", "linux")("an inherited pipe is still open for the command's own output", () => {
  const command = shellWords(process.execPath, CLI, "profile", "--json", "/dev/fd/5", ...guest("reading"));
  expect(JSON.parse(execute("sh", ["-c", `${command} 5>&1 | cat`]).stdout)).toHaveProperty("loops");
});

testWith("gcc", "linux")("the command passes on the descriptors that it inherited, and none of Node's own", () => {
  const cwd = folder();
  writeFileSync(join(cwd, "file"), "from a file");
  const paths = Array.from({ length: 30 }, (_, n) => `/dev/fd/${n + 3}`);
  const command = shellWords(process.execPath, CLI, "run", ...guest("running", "/proc/self/exe", "reading", ...paths));
  const script = `${command} <(printf piped) 3<file 25< <(printf also) 30<.`;
  const { stdout, ...rest } = outcome(execute("bash", ["-c", script], { cwd }));
  const expected = paths.map((_, n) => ({ 3: "from a file", 25: "also" })[n + 3] ?? "ENOENT");
  expect(answers({ stdout })).toBe(`${expected.join("\n")}\npiped\n0\n`);
  expect(rest).toEqual({ stderr: "", status: 0 });
});
