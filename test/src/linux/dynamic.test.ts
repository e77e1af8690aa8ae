import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { a64jit, expectRefusal, qemu } from "../../support/command.js";
import { SYSROOT, testWith } from "../../support/environment.js";
import { build, expectAsQemu, folder, run } from "./support.js";

const test = testWith("gcc", "sysroot");
const plugin = () => build("plugin.c", "-shared -fPIC -s");
const command = (name, linking = "-pie") => [build("dynamic.c", linking), name, plugin()];
const flags = (...more) => ["-L", SYSROOT, "--dir", dirname(plugin()), ...more];

for (const linking of ["-pie", "-no-pie"]) {
  testWith(
    "gcc",
    "qemu",
    "sysroot",
  )(`dlopen, dlclose and a library's TLS work in a program linked with ${linking}`, () =>
    expectAsQemu(command("loading", linking), { flags: flags(), qemuFlags: ["-L", SYSROOT] }),
  );
}

test("the C library loads its own modules from the sysroot, which QEMU_LD_PREFIX can name", () => {
  const { stdout } = run(command("conversion"), { env: { QEMU_LD_PREFIX: SYSROOT } });
  expect(stdout).toContain("out: €\n");
});

test("an ifunc chooses by HWCAP", () => {
  expect(run(command("variant"), { flags: flags() }).stdout).toBe("loaded\nsve\nunloaded\n");
  expect(run(command("variant"), { flags: flags("--without", "sve") }).stdout).toBe("loaded\nsimd\nunloaded\n");
});

test("the loader can be run as a program", () => {
  const { stdout } = run(["/lib/ld-linux-aarch64.so.1", ...command("variant")], { flags: flags() });
  expect(stdout).toBe("loaded\nsve\nunloaded\n");
});

test("a crash in a stripped library names its function and its file", () => {
  const { stderr, status } = run(command("crash"), { flags: flags() });
  expect(stderr).toContain(`(plugin_crash+0x4 in ${plugin()}): write to unmapped address 0x123\n`);
  expect(status).toBe(139);
});

test("a profile names a loop in a library that has since been closed", () => {
  const report = join(folder(), "report.json");
  a64jit(["profile", "--json", report, ...flags(), ...command("loop")]);
  expect(JSON.parse(readFileSync(report, "utf8")).loops[0]).toMatchObject({
    symbol: "plugin_loop",
    iterations: 500_000,
  });
});

test("a library outside what was granted gets the line with --dir", () => {
  const library = join(folder(), "plugin.so");
  copyFileSync(plugin(), library);
  const { stderr, status } = run([build("dynamic.c", "-pie"), "loop", library], { flags: ["-L", SYSROOT] });
  expect(stderr).toContain(`the guest was refused ${library}; --dir`);
  expect(status).toBe(1);
});

testWith("gcc")("a sysroot without a usable loader is refused in one line", () => {
  const [root, program] = [folder(), build("dynamic.c", "-pie")];
  expectRefusal(a64jit(["run", "-L", root, program]), /ld-linux-aarch64.so.1 is not in the sysroot/);
  mkdirSync(join(root, "lib"));
  writeFileSync(join(root, "lib/ld-linux-aarch64.so.1"), "text");
  expectRefusal(a64jit(["run", "-L", root, program]), /ld-linux-aarch64.so.1 is not an ELF file/);
});

testWith(
  "g++",
  "qemu",
  "sysroot",
)("C++ has exceptions, streams, threads and std::filesystem, as under QEMU", () =>
  expectAsQemu([build("language.cc", "-O0")], { flags: ["-L", SYSROOT], input: "the cat cut the coat\n" }),
);

testWith(
  "g++",
  "qemu",
  "sysroot",
)("an uncaught C++ exception is reported, and ends in SIGABRT", () => {
  const args = ["-L", SYSROOT, build("language.cc", "-O0"), "throw"];
  const [words] = qemu(args, { cwd: folder() }).stderr.split("qemu:");
  const { stderr, status } = a64jit(["run", ...args]);
  expect(words).toContain("nobody catches this");
  expect(stderr.split("a64jit:")).toEqual([words, expect.stringMatching(/killed by SIGABRT .*libc\.so\.6/)]);
  expect(status).toBe(134);
});
