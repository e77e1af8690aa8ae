import { lstatSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { runProgram } from "../../../dist/linux.js";
import { a64jit } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { build, folder, outcome, shellWords } from "./support.js";

const test = testWith("gcc");

/** The guest is given `work` and `root`. All else is outside. */
function world() {
  const top = folder();
  const files = ["secret", "work/own", "work/sub/deep", "work-too/secret", "other/secret", "root/etc/motd"];
  for (const path of files) {
    mkdirSync(dirname(join(top, path)), { recursive: true });
    writeFileSync(join(top, path), path);
  }
  const links = {
    "work/up": "..",
    "work/absolute": join(top, "secret"),
    "work/relative": "../secret",
    "work/dangling": "../new",
    "work/inner": join(top, "work/sub"),
    "root/etc/absolute": "/etc/motd",
    "root/etc/climbing": "../../../../etc/motd",
    "root/etc/host": join(top, "secret"),
    "root/etc/beside": "../../secret",
    alias: "work",
  };
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(top, path));
  return top;
}

/** All that a guest could change, outside `work`. */
function outside(path) {
  const status = lstatSync(path);
  const names = status.isDirectory() ? readdirSync(path).filter((name) => name !== "work") : [];
  const contents = status.isFile()
    ? readFileSync(path, "utf8")
    : names.map((name) => [name, outside(join(path, name))]);
  return [status.mode, status.mtimeMs, status.nlink, contents];
}

/** Returns what the guest says of each step. TOP stands for the folder that holds the world. */
function attempt(steps, { directories = ["work"], cwd = "work", top = world() } = {}) {
  const [before, output] = [outside(top), []];
  runProgram(build("reach.c"), {
    args: ["steps", ...steps.split(/,? /).map((word) => word.replace("TOP", top))],
    cwd: join(top, cwd),
    sysroot: join(top, "root"),
    directories: directories.map((name) => join(top, name)),
    stdout: { write: (bytes) => output.push(bytes) },
    tier: "interpreter",
  });
  expect(outside(top)).toEqual(before);
  return Buffer.concat(output).toString().trimEnd().replaceAll("\n", ", ");
}

for (const [title, steps, answers, options] of [
  [
    "a granted folder is there under its host name",
    "read own, read TOP/work/sub/deep, read inner/deep, read ../work/own",
    "work/own, work/sub/deep, work/sub/deep, work/own",
  ],
  [
    "a granted folder can be changed",
    "write new, mkdir d, rename new d/new, read d/new, unlink own",
    "ok, ok, ok, changed, ok",
  ],
  [
    "`..` leads nowhere",
    "read ../secret, read sub/../../secret, stat ../other, write ../new, list ..",
    "ENOENT, ENOENT, ENOENT, EACCES, EACCES",
  ],
  [
    "an absolute path leads nowhere",
    "read TOP/secret, chmod TOP/secret, touch TOP/secret, truncate TOP/secret, unlink TOP/secret, mkdir TOP/new",
    "ENOENT, ENOENT, ENOENT, ENOENT, ENOENT, EACCES",
  ],
  [
    "a link that was there leads nowhere",
    "read absolute, read relative, read up/secret, write absolute, write dangling, chmod relative",
    "ENOENT, ENOENT, ENOENT, EACCES, EACCES, ENOENT",
  ],
  [
    "a link that the guest makes leads nowhere",
    "symlink TOP/secret a, read a, symlink ../other b, read b/secret, write b/new, symlink / c, read cTOP/secret",
    "ok, ENOENT, ok, ENOENT, ENOENT, ok, ENOENT",
  ],
  ["a link that is moved leads nowhere", "symlink ../secret sub/l, rename sub/l l, read l", "ok, ok, ENOENT"],
  [
    "a folder whose name starts the same is not granted",
    "read ../work-too/secret, write TOP/work-too/new",
    "ENOENT, ENOENT",
  ],
  [
    "a directory descriptor leads nowhere",
    "at sub, read ../../secret, at ../.., read secret, write new, list .",
    "ok, ENOENT, ok, ENOENT, EACCES, EACCES",
  ],
  [
    "a descriptor's folder cannot be swapped for a link",
    "mkdir d, at d, rmdir ../d, symlink TOP/other TOP/work/d, read secret",
    "ok, ok, ok, ok, ENOENT",
  ],
  ["the working directory leads nowhere", "chdir .., read secret, chdir other", "ok, ENOENT, ENOENT"],
  [
    "/proc leads nowhere",
    "read /proc/self/cwd/../secret, read /proc/self/rootTOP/secret, at ., read /proc/self/fd/3/../secret",
    "ENOENT, ENOENT, ok, ENOENT",
  ],
  [
    "link brings nothing in and takes nothing out",
    "link ../secret a, link absolute a, link own ../new, link /etc/motd a",
    "ENOENT, ENOENT, EACCES, EXDEV",
  ],
  [
    "rename brings nothing in and takes nothing out",
    "rename ../secret a, rename own ../secret, rename /etc/motd a, rename TOP/work TOP/work/sub/w",
    "ENOENT, EACCES, EROFS, EBUSY",
  ],
  [
    "a granted folder within another cannot be swapped for a link",
    "rename sub old, symlink TOP/other sub, read sub/secret",
    "ok, ok, ENOENT",
    { directories: ["work", "work/sub"] },
  ],
  [
    "a folder that is granted through a link has both names",
    "read TOP/alias/own, read TOP/work/own, read TOP/alias/../secret",
    "work/own, work/own, ENOENT",
    { directories: ["alias"] },
  ],
  [
    "the working directory is not granted by itself",
    "read own, write new, list .",
    "ENOENT, EACCES, EACCES",
    { directories: [] },
  ],
  [
    "the sysroot's links resolve inside it",
    "read /etc/absolute, read /etc/climbing, read TOP/root/etc/absolute, read /etc/host, read /etc/beside, read TOP/root/etc/beside",
    "root/etc/motd, root/etc/motd, root/etc/motd, ENOENT, ENOENT, ENOENT",
  ],
  [
    "the sysroot is read-only",
    "write /etc/motd, empty /etc/motd, write /etc/new, mkdir /etc/d, unlink /etc/motd, chmod /etc/motd, fchmod /etc/motd, touch /etc/motd",
    Array(8).fill("EROFS").join(", "),
  ],
  [
    "the sysroot is read-only within a granted folder",
    "read secret, write root/etc/motd, rename root moved",
    "secret, EROFS, EROFS",
    { directories: ["."], cwd: "." },
  ],
  ["the program is read-only", "write /proc/self/exe, chmod /proc/self/exe", "EROFS, EROFS"],
]) {
  test(title, () => expect(attempt(steps, options)).toBe(answers));
}

const command = (top, ...steps) =>
  outcome(a64jit(["run", "--dir", ".", build("reach.c"), "steps", ...steps], { cwd: join(top, "work") }));

for (const [verb, asked, path, directory] of [
  ["read", "../other/secret", "other/secret", "other"],
  ["read", "absolute", "secret", "."],
  ["write", "../other/new", "other/new", "other"],
  ["list", "../other", "other", "other"],
]) {
  test(`a guest that fails to ${verb} ${asked} gets a line with the path and the --dir`, () => {
    const top = world();
    const line = `the guest was refused ${join(top, path)}; --dir ${shellWords(join(top, directory))} would allow it`;
    expect(command(top, verb, asked)).toMatchObject({ stderr: `a64jit: ${line}\n`, status: 1 });
  });
}

test("there is no such line for a guest that does without, or for a file that the host lacks too", () => {
  const top = world();
  expect(command(top, "read", "../secret", "read", "own")).toMatchObject({ stderr: "", status: 0 });
  expect(command(top, "read", "../nothing")).toMatchObject({ stderr: "", status: 1 });
});
