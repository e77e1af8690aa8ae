import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "vitest";
import { execute, scratch } from "./support/command.js";
import { OTHER_NODES, ROOT, testWith } from "./support/environment.js";

const CONSUMER = `
import { Cpu, type Stop } from "a64jit";
import { fuzz } from "a64jit/fuzz";
import { serveGdb } from "a64jit/gdb";
import { runProgram } from "a64jit/linux";
import { Profiler } from "a64jit/profile";
import { VirtMachine } from "a64jit/virt";

const cpu = new Cpu();
cpu.memory.map(0x1000n, 0x1000, "rx");
cpu.memory.write(0x1000n, Uint32Array.of(0x4e218820, 0xd4200000));
cpu.setV(1, Float32Array.of(2.5));
cpu.pc = 0x1000n;
const profiler = new Profiler(cpu);
const stop: Stop = cpu.run();
const { cases } = await fuzz({ subject: ({ before }) => before, cases: 1 });
// @ts-expect-error: the types are real, and not \`any\`.
const wrong: string = stop.pc;
console.log(stop.reason, cpu.getV(0).toString(16), typeof runProgram, typeof serveGdb, typeof VirtMachine, typeof wrong, profiler.report().instructions, cases);
`;

function succeed(cwd, command, ...args) {
  const { stdout, stderr, status } = execute(command, args, { cwd });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

/** A repository of the working tree, so that what is not yet committed is tested too. */
function repository() {
  const directory = join(scratch(), "a64jit");
  const files = succeed(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0");
  for (const file of files.filter(Boolean)) cpSync(join(ROOT, file), join(directory, file));
  succeed(directory, "git", "init", "-q");
  succeed(directory, "git", "add", ".");
  succeed(directory, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Test");
  return directory;
}

const SOURCES = {
  "npm pack": (directory) => {
    succeed(directory, "npm", "ci", "--include=dev", "--prefer-offline", "--ignore-scripts", "--no-audit");
    return join(directory, succeed(directory, "npm", "pack", "--silent").trim());
  },
  "a git URL": (directory) => `git+${pathToFileURL(directory)}`,
};

for (const [name, prepare] of Object.entries(SOURCES)) {
  testWith("registry")(`installed from ${name}, the command runs and the library imports with its types`, () => {
    const project = join(scratch(), "project");
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), '{ "type": "module" }');
    writeFileSync(join(project, "main.ts"), CONSUMER);
    succeed(project, "npm", "install", "--prefer-offline", "--no-audit", prepare(repository()));

    const command = join(project, "node_modules/.bin/a64jit");
    expect(succeed(project, command, "run", join(ROOT, "examples/demo/guest.elf"))).toContain("@@@@@@@@");
    expect(succeed(project, command, "explain", "4e218820")).toContain("frintn v0.4s, v1.4s");
    succeed(
      project,
      join(ROOT, "node_modules/.bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "main.ts",
    );
    expect(succeed(project, process.execPath, "main.js")).toBe(
      "breakpoint 40000000 function function function bigint 1 1\n",
    );
    const installed = readdirSync(join(project, "node_modules/a64jit"));
    expect(installed.sort()).toEqual(["LICENSE", "README.md", "dist", "docs", "examples", "package.json"]);
  });
}

testWith("nodes")("the packed command runs on the oldest Node that is promised, and on the newest", () => {
  const directory = scratch();
  // `npm test` has built the package, and other tests are using that build.
  const copy = join(directory, "source");
  for (const name of ["package.json", "dist"]) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  const { scripts, ...manifest } = JSON.parse(readFileSync(join(copy, "package.json"), "utf8"));
  writeFileSync(join(copy, "package.json"), JSON.stringify(manifest));
  succeed(directory, "tar", "-xf", join(copy, succeed(copy, "npm", "pack", "--silent").trim()));
  symlinkSync(join(ROOT, "node_modules"), join(directory, "node_modules"));

  const [, oldest] = /Node (\d+\.\d+) or later/.exec(readFileSync(join(ROOT, "README.md"), "utf8"));
  expect(succeed(directory, OTHER_NODES[0], "--version")).toContain(`v${oldest}.`);
  const demo = join(ROOT, "examples/demo/guest.elf");
  const picture = succeed(directory, process.execPath, "package/dist/cli.cjs", "run", demo);
  for (const node of OTHER_NODES) {
    const command = (...args) => execute(node, ["package/dist/cli.cjs", ...args], { cwd: directory });
    const succeeds = (text) => ({ stdout: expect.stringContaining(text), stderr: "", status: 0 });
    expect(command("--help")).toMatchObject(succeeds("Usage: a64jit"));
    expect(command("run", demo)).toMatchObject(succeeds(picture));
    expect(command("explain", "4e218820")).toMatchObject(succeeds("frintn v0.4s, v1.4s"));
    expect(command("fuzz", "--seed", 1, "--cases", 200)).toMatchObject(succeeds(" 0 differences"));
    expect(command("profile", demo)).toMatchObject({ stdout: picture, status: 0 });
  }
});
