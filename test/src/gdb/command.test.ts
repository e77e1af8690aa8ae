import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { a64jit, expectRefusal } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { build, converse, folder, start } from "../linux/support.js";

const test = testWith("linux", "gcc", "gdb");
const STATIC = "-g -O0 -static";

/** Starts the guest on a socket of its own, and GDB with a script. */
async function debug(args, commands, { flags = [], linking = STATIC } = {}) {
  const [program, socket] = [build("debugged.c", linking), join(folder(), "s")];
  const guest = start(["--no-cache", "-g", socket, ...flags, program, ...args]);
  await vi.waitFor(() => expect(statSync(socket).mode & 0o777).toBe(0o600), 20_000);
  const script = [`target remote ${socket}`, ...commands].flatMap((command) => ["-ex", command]);
  const file = linking.startsWith(STATIC) ? [program] : [];
  const gdb = converse("gdb-multiarch", ["-nx", "-batch", "-iex", "set debuginfod enabled off", ...script, ...file]);
  const ended = Promise.all([gdb.ended, guest.ended]).then(([{ stdout, stderr }, result]) => {
    expect(existsSync(socket)).toBe(false);
    return { said: stdout, complaints: stderr, ...result };
  });
  return { guest, gdb, ended };
}

const session = async (...args) => (await debug(...args)).ended;
const inOrder = (...parts) => new RegExp(parts.map((part) => part.source).join("[^]*"));

test("GDB watches a hot loop, breaks, steps, calls, and changes a variable", async () => {
  const commands = ["watch watched", "continue", "print n", "delete", "break twice", "continue", "backtrace"];
  const { said, complaints, stdout, stderr, status } = await session(
    ["sum"],
    [...commands, "set var n = 21", "finish", "delete", "next", "print twice(50)", "continue"],
    { flags: ["--stats"] },
  );
  expect(said).toMatch(
    inOrder(
      /Old value = 0\nNew value = 77/,
      /\$1 = 2999990\n/,
      /twice \(n=77\)/,
      /#1 .* in sum /,
      /#2 .* in main /,
      /Value returned is \$2 = 42/,
      /printf\("result/,
      /\$3 = 100\n/,
      /exited with code 03/,
    ),
  );
  expect({ complaints, stdout, status }).toEqual({ complaints: "", stdout: "result 42\n", status: 3 });
  expect(Number(/^compiled instructions: *(\d+)/m.exec(stderr)[1])).toBeGreaterThan(1e6);
});

test("GDB stays with the first process, and a child runs past its breakpoints and watchpoints", async () => {
  const commands = ["break twice", "watch watched", "continue", "continue", "continue"];
  const { said, complaints, status } = await session(["family"], commands);
  expect(said).toMatch(inOrder(/twice \(n=4\)/, /Old value = 0\nNew value = 8/, /exited with code 010/));
  expect({ complaints, status }).toEqual({ complaints: "", status: 8 });
});

test("GDB unwinds through signed return addresses", async () => {
  const { said, complaints } = await session(["sum"], ["break twice", "continue", "backtrace", "finish", "kill"], {
    flags: ["--sign-pointers"],
    linking: `${STATIC} -mbranch-protection=pac-ret+leaf`,
  });
  expect(said).toMatch(inOrder(/#1 .* \[PAC\] in sum /, /#2 .* \[PAC\] in main /, /Value returned is \$1 = 154/));
  expect(complaints).toBe("");
});

test("GDB finds the program and its shared libraries by itself, and no file that the guest lacks", async () => {
  const [outside, granted] = [folder(), folder()];
  const [secret, copy, planted] = [join(outside, "secret"), join(outside, "copy"), join(granted, "planted")];
  writeFileSync(secret, "secret");
  const files = [`remote get "${secret}" "${copy}"`, `remote put "${secret}" "${planted}"`];
  const { said, complaints, status } = await session(
    ["sum"],
    [...files, "set breakpoint pending on", "break printf", "continue", "backtrace", "info sharedlibrary", "detach"],
    { flags: ["-L", "/usr/aarch64-linux-gnu", "--dir", granted], linking: "-g -O0" },
  );
  expect(said).toMatch(inOrder(/in printf \(\) from target:\/lib\/libc/, /in sum /, /Yes.*libc\.so\.6/, /detached/));
  expect(complaints).toMatch(inOrder(/No such file/, /Permission denied/));
  expect([existsSync(copy), existsSync(planted), status]).toEqual([false, false, 3]);
});

test("GDB cannot write to a file through a mapping that the guest may only read", async () => {
  const granted = folder();
  const path = join(granted, "data");
  writeFileSync(path, "kept");
  const commands = ["break twice", "continue", "set var *mapped = 0", "print mapped", "continue"];
  const { said, complaints } = await session(["share", path], commands, { flags: ["--dir", granted] });
  expect([said, complaints]).toEqual([
    expect.stringContaining('"kept"'),
    expect.stringMatching(/Cannot access memory/),
  ]);
  expect(readFileSync(path, "utf8")).toBe("kept");
});

test("each thread hits a breakpoint once, and has its own stack", async () => {
  const commands = ["break arrive", "continue", "thread apply all backtrace", "continue", "continue", "continue"];
  const { said, status } = await session(["threads"], commands);
  const hits = [...said.matchAll(/hit Breakpoint 1, arrive \(who=(\d)\)/g)].map(([, who]) => who);
  expect([hits.sort(), said.match(/ in worker /g).length, status]).toEqual([["1", "2", "4"], 3, 7]);
});

test("GDB hears of signals, and the guest takes those that it passes on", async () => {
  const { said, stderr, status } = await session(["crash"], ["continue", "continue", "print counter", "continue"]);
  expect(said).toMatch(
    inOrder(/received signal SIGUSR1/, /SIGSEGV.*\n.*crash /, /= 10\n/, /terminated with signal SIGSEGV/),
  );
  expect([stderr, status]).toEqual([expect.stringMatching(/write to \w+ address 0xa\n/), 139]);
});

test("a fast timer does not keep GDB from stepping, and its signals still come", async () => {
  const { said, status } = await session(["tick"], ["break twice", "continue", "finish", "next", "next", "continue"]);
  expect([said.match(/Breakpoint 1, /g).length, status]).toEqual([1, 8 + 14]);
});

test("Ctrl-C stops a guest that spins, whose V, Z and P registers can then be set", async () => {
  const sets = ["set $z1.s.f[7] = 2.5", "set $v2.d.u[1] = 9", "set $p3[3] = 6", "stepi"];
  const prints = ["print $z1.s.f", "print $z2.d.u[1]", "print $p3", "print $vg"];
  const commands = ["continue", ...sets, ...prints, "set var finished = 1", "continue"];
  const { guest, gdb, ended } = await debug(["spin"], commands, { flags: ["--vector-length", "256"] });
  await guest.hears("spinning");
  gdb.child.kill("SIGINT");
  const { said, status } = await ended;
  expect(said).toMatch(inOrder(/SIGINT/, /, 0, 0, 0, 2\.5}/, /= 9\n/, /= {0, 0, 0, 6}/, /= 4\n/));
  expect(status).toBe(5);
});

test("a function can be called in a thread that is blocked, whose system call then goes on", async () => {
  const commands = ["continue", "print twice(4)", "print $v0.s.f", "continue"];
  const { guest, gdb, ended } = await debug(["block"], commands, { flags: ["--without", "sve"] });
  await guest.hears("blocked");
  gdb.child.kill("SIGINT");
  await gdb.hears("$2 = {");
  guest.child.stdin.write("x");
  expect(await ended).toMatchObject({ said: expect.stringContaining("$1 = 8"), stdout: "blocked\nread 1 x\n" });
});

test("quitting GDB kills the guest", async () => {
  expect(await session(["spin"], [])).toMatchObject({ stdout: "", status: 137 });
});

test("a port is on the loopback address, and the guest runs on if the connection is lost", async () => {
  const { child, ended } = start(["--no-cache", "-g", "0", build("debugged.c", STATIC), "threads"]);
  const [, port] = await new Promise((resolve) =>
    child.stderr.once("data", (line) => resolve(/waiting for GDB on 127\.0\.0\.1:(\d+)\n/.exec(line))),
  );
  expectRefusal(a64jit(["run", "-g", port, build("debugged.c", STATIC)]), /cannot listen for GDB on \d+: it is in use/);
  connect(Number(port), "127.0.0.1").end("$m0,zz#00$\xff#").resume();
  expect((await ended).status).toBe(7);
});

test("-g refuses a host, a bad port and a file that exists, and leaves no socket behind", async () => {
  const [program, path] = [build("debugged.c", STATIC), join(folder(), "s")];
  for (const bad of ["localhost:0", "65536", ""]) expectRefusal(a64jit(["run", "-g", bad, program]), /must be a port/);
  const { child, ended } = start(["-g", path, program]);
  await vi.waitFor(() => statSync(path), 20_000);
  child.kill("SIGTERM");
  await ended;
  writeFileSync(path, "mine", { flag: "wx" });
  expectRefusal(a64jit(["run", "-g", path, program]), /the file exists/);
  expect(readFileSync(path, "utf8")).toBe("mine");
});
