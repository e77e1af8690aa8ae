import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdirSync, realpathSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { a64jit, CLI, qemu, scratch } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";

const [SOURCES, BUILT] = [join(ROOT, "test/guests/linux"), join(ROOT, ".cache/guests/linux")];
const modified = (path) => statSync(path).mtimeMs;

/** Builds a file of test/guests/linux, unless that has been done. Several test files may ask at once. */
export function build(name, flags = "-static") {
  const [source, output] = [join(SOURCES, name), join(BUILT, name.replace(/\.\w+$/, flags.replace(/[^\w-]/g, "")))];
  const inputs = [source, ...["cases.h", "family.h"].map((header) => join(SOURCES, header))];
  if (existsSync(output) && modified(output) > Math.max(...inputs.map(modified))) return output;
  mkdirSync(BUILT, { recursive: true });
  const [compiler, draft] = [name.endsWith(".cc") ? "g++" : "gcc", `${output}.${process.pid}`];
  execFileSync(`aarch64-linux-gnu-${compiler}`, ["-O1", "-w", ...flags.split(" "), source, "-o", draft, "-lm"]);
  renameSync(draft, output);
  return output;
}

/** An empty folder, by a name that has no links in it. */
export const folder = () => realpathSync(scratch());

export const outcome = ({ stdout, stderr, status }) => ({ stdout, stderr, status });

/** Runs a guest in an empty folder that it may use. */
export const run = (command, { flags = [], cwd = folder(), ...options } = {}) =>
  outcome(a64jit(["run", "--dir", ".", ...flags, ...command], { cwd, ...options }));

/** QEMU hands system calls to the host's kernel, so what the guest prints there is what Linux answers. */
export function expectAsQemu(command, { flags = [], qemuFlags = flags, ...options } = {}) {
  const expected = outcome(qemu([...qemuFlags, ...command], { cwd: folder(), ...options }));
  expect(expected.status).toBe(0);
  expect(expected.stdout).not.toBe("");
  expect(run(command, { flags, ...options })).toEqual(expected);
}

/** For a case that checks its own results. */
export function expectSuccess(command, options) {
  expect(run(command, options)).toEqual({ stdout: expect.stringMatching(/./), stderr: "", status: 0 });
}

/** A test for each of a guest's cases, by what it shows. */
export function testAsQemu(source, cases) {
  for (const [name, title] of Object.entries(cases))
    testWith("gcc", "qemu")(`${title}, as under QEMU`, () => expectAsQemu([build(source), name]));
}

/** Starts a process that the test talks to. */
export function converse(command, args, options) {
  const child = spawn(command, args, options);
  onTestFinished(() => void child.kill("SIGKILL"));
  const heard = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (bytes) => (heard[name] += bytes.toString("latin1")));
  const ended = new Promise((resolve) => child.on("close", (status) => resolve({ ...heard, status })));
  const hears = (text) =>
    new Promise((resolve, reject) => {
      const check = () => heard.stdout.includes(text) && resolve();
      child.stdout.on("data", check);
      check();
      ended.then((result) => reject(new Error(`it never said "${text}": ${JSON.stringify(result)}`)));
    });
  return { child, hears, ended };
}

export const start = (args) => converse(process.execPath, [CLI, "run", ...args]);

/** Words as a shell needs them. */
export const shellWords = (...words) => words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
