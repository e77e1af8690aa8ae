import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, renameSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readDebugInfo } from "../../../src/profile/debug/index.js";
import { readSource } from "../../../src/profile/debug/sources.js";
import { shortName } from "../../../src/profile/output/labels.js";
import { guest, scratch } from "../../support/command.js";
import { ROOT, testWith } from "../../support/environment.js";
import { profileProgram } from "./support.js";

const GUESTS = join(ROOT, "test/guests/profile");
const SYSROOT = "/usr/aarch64-linux-gnu";
const tool = (name, ...args) => execFileSync(`aarch64-linux-gnu-${name}`, args, { encoding: "utf8" });
const { demangle } = readDebugInfo();

/** The first line of a guest's source that has some text, as a frame has it. */
function lineOf(name, text) {
  const file = join(GUESTS, name);
  return {
    file,
    line:
      1 +
      readFileSync(file, "utf8")
        .split("\n")
        .findIndex((line) => line.includes(text)),
  };
}

/** As readelf lists them. */
function sectionsOf(path) {
  const rows = tool("readelf", "-SW", path).matchAll(/\] (\.\S+) +\w+ +(\w+) (\w+) (\w+)/g);
  const parse = ([, name, ...numbers]) => [name, numbers.map((number) => Number.parseInt(number, 16))];
  return Object.fromEntries([...rows].map(parse));
}

function openCode(path, options) {
  const [start, position, size] = sectionsOf(path)[".text"];
  const file = readDebugInfo(options).open(path, start, readFileSync(path).readInt32LE(position));
  return { file, addresses: Array.from({ length: size / 4 }, (_, index) => start + 4 * index) };
}

/** Every instruction has the lines and the inlined functions that LLVM finds for it. */
function expectAsLlvm(path) {
  const { file, addresses } = openCode(path);
  const input = addresses.map((address) => `0x${address.toString(16)}\n`).join("");
  const flags = ["--obj", path, "--output-style=JSON", "--no-demangle"];
  const answers = execFileSync("llvm-symbolizer-19", flags, { input, encoding: "utf8", maxBuffer: 2 ** 28 });
  const expected = answers
    .trim()
    .split("\n")
    .map((answer) => JSON.parse(answer).Symbol);
  addresses.forEach((address, index) => {
    const found = file.framesAt(address).filter(({ line }) => line !== undefined);
    const frames = expected[index].map(({ FunctionName, FileName, Line }, depth, { length }) => {
      // LLVM names the outermost function by its symbol, and has no plainer name for one that cannot be demangled.
      const isComparable = depth + 1 < length && !demangle(FunctionName).startsWith("_Z");
      const name = isComparable ? demangle(FunctionName) : expect.any(String);
      return { function: name, file: posix.normalize(FileName), line: Line };
    });
    expect(found).toEqual(frames.filter(({ line }) => line > 0));
  });
  expect(expected.filter(({ length }) => length > 1).length).toBeGreaterThan(10);
}

const profileOf = (path, options) => profileProgram(path, { sysroot: SYSROOT }, readDebugInfo(options)).profile;

for (const [compiler, flags] of [
  ["g++", "-O2 -gdwarf-4 -gz -no-pie"],
  ["clang++", "-O2 -gdwarf-5 -no-pie -ffunction-sections -Wl,--gc-sections,--compress-debug-sections=zstd"],
]) {
  testWith(
    "g++",
    "clang",
    "llvm",
  )(`the loops of ${compiler} ${flags} are named by their templates`, () => {
    const path = guest("profile/templates.cc", flags, compiler);
    expectAsLlvm(path);
    const { loops, functions } = profileOf(path);
    const vector = "std::vector<float, std::allocator<float> > const&";
    const dot = `geometry::dot<float>(${vector}, ${vector})`;
    expect(loops[0]).toMatchObject({
      symbol: "main",
      name: dot,
      source: [
        { function: dot, ...lineOf("geometry.h", "loop: dot") },
        { function: "main", ...lineOf("templates.cc", "call: dot") },
      ],
    });
    const loopAt = (file, text, name = "") =>
      loops.find(
        (loop) =>
          loop.source?.[0].line === lineOf(file, text).line &&
          loop.source[0].file.endsWith(file) &&
          loop.name.includes(name),
      );
    const kindsAt = (...place) => loopAt(...place).findings.map(({ kind }) => kind);
    expect(kindsAt("geometry.h", "loop: dot", "<float>")).toEqual(["scalar floating point"]);
    expect(kindsAt("geometry.h", "loop: dot", "<double>")).toEqual(["scalar floating point", "short trip count"]);
    expect(kindsAt("geometry.h", "loop: decay")).toEqual(["scalar floating point", "denormals"]);
    expect(kindsAt("templates.cc", "loop: points")).toEqual([]);
    expect(loopAt("templates.cc", "loop: rounds").instructionsWithCallees).toBeGreaterThan(loops[0].instructions);

    // Of 5,000 bytes, all but the last 2 * 192 start a row.
    const rows = loopAt("templates.cc", "loop: compare_rows");
    expect(rows).toMatchObject({
      iterations: 4616,
      name: "compare_rows(std::vector<char, std::allocator<char> > const&, int)",
    });
    expect(rows.instructionsWithCallees).toBeGreaterThan(5 * rows.instructions);
    const [stub, memcmp] = ["memcmp@plt", "memcmp"].map((name) => functions.find((each) => each.name === name));
    expect(memcmp.file).toMatch(/libc\.so\.6$/);
    expect(memcmp.calls).toBe(stub.calls);
    expect(memcmp.calls).toBeGreaterThanOrEqual(4616);
  });
}

for (const [compiler, flags] of [
  ["gcc", "-O3 -gdwarf-5 -no-pie -flto"],
  ["gcc", "-O3 -gdwarf-5 -gdwarf64 -no-pie"],
  ["clang", "-O3 -gdwarf-4 -no-pie"],
])
  testWith(
    "gcc",
    "clang",
    "llvm",
  )(`C from ${compiler} ${flags} has LLVM's lines`, () => expectAsLlvm(guest("profile/inlined.c", flags, compiler)));

testWith("gcc")("sections that are compressed in GNU's old way are read too", () => {
  expect(profileOf(guest("profile/inlined.c", "-O2 -g -no-pie -gz=zlib-gnu")).loops[0].source).toEqual(inlinedLoop());
});

const inlinedLoop = () => [
  { function: "mix", ...lineOf("inlined.c", "loop: mix") },
  { function: "churn", ...lineOf("inlined.c", "call: mix") },
];

testWith("gcc")("a shared library's debug data is found by its link or its build ID, and only if it is its own", () => {
  const folder = scratch();
  const [library, program, debug, other] = ["libchurn.so", "program", "churn.debug", "other.so"].map((name) =>
    join(folder, name),
  );
  const source = join(GUESTS, "inlined.c");
  tool("gcc", "-O2", "-g", "-shared", "-fPIC", "-Dmain=start", source, "-o", library);
  tool("gcc", "-O1", "-g", "-shared", "-fPIC", "-Dmain=start", source, "-o", other);
  writeFileSync(`${program}.c`, "int start(void); int main(void) { return start(); }");
  tool("gcc", `${program}.c`, library, "-o", program);
  tool("objcopy", "--only-keep-debug", "--compress-debug-sections", library, debug);
  tool("objcopy", "--strip-all", `--add-gnu-debuglink=${debug}`, library);
  const run = () => profileProgram(program, { sysroot: SYSROOT, directories: [folder] });
  let { profiler, locate } = run();
  const costliest = (options) => profiler.report({ locate, debugInfo: readDebugInfo(options) }).loops[0];
  const named = { symbol: "churn", name: "mix", source: inlinedLoop() };
  const unnamed = { name: expect.stringMatching(/^libchurn\.so\+0x/), iterations: 100_000 };
  expect(costliest()).toMatchObject(named);
  expect(profiler.report({ locate, debugInfo: readDebugInfo() }).toTable()).toMatch(
    / mix inlined.c:\d+ \(libchurn.so\) .*\n {2}churn \(libchurn.so\) /s,
  );

  const [, head, tail] = /Build ID: (..)(\w+)/.exec(tool("readelf", "-n", library));
  const byId = join(folder, "usr/lib/debug/.build-id", head);
  mkdirSync(byId, { recursive: true });
  renameSync(debug, join(byId, `${tail}.debug`));
  copyFileSync(other, debug);
  expect(costliest()).toMatchObject(unnamed);
  expect(costliest({ sysroot: folder })).toMatchObject(named);
  expect(costliest({ debugDirectories: [join(folder, "usr/lib/debug")] })).toMatchObject(named);

  // Without a build ID, the link's checksum decides.
  tool("objcopy", "--remove-section=.note.gnu.build-id", library);
  ({ profiler, locate } = run());
  expect(costliest()).toMatchObject(unnamed);
  mkdirSync(join(folder, ".debug"));
  renameSync(join(byId, `${tail}.debug`), join(folder, ".debug/churn.debug"));
  expect(costliest()).toMatchObject(named);
});

testWith("gcc")("damaged debug data costs names, and nothing else", () => {
  const original = guest("profile/inlined.c", "-O2 -g -no-pie");
  const path = join(scratch(), "damaged");
  copyFileSync(original, path);
  const { profiler, locate } = profileProgram(path, { sysroot: SYSROOT });
  const report = () => profiler.report({ locate, debugInfo: readDebugInfo() });
  const countsOf = ({ loops }) => loops.map(({ name, source, ...rest }) => rest);
  const whole = report();
  expect(whole.loops[0].source).toEqual(inlinedLoop());

  const [bytes, counts] = [readFileSync(original), countsOf(whole)];
  const { addresses } = openCode(original);
  const sections = Object.entries(sectionsOf(original)).filter(([name]) =>
    /^\.debug_(info|abbrev|line|rnglists|str)/.test(name),
  );
  const damage = fc.tuple(
    fc.constantFrom(...sections),
    fc.noBias(fc.nat()),
    fc.constantFrom(0, 1, 0x7f, 0x80, 0xff),
    fc.constantFrom(1, 2, 8, 400),
  );
  const [, text] = sectionsOf(original)[".text"];
  let lost = 0;
  for (const [index, [[, [, start, size]], position, byte, length]] of fc
    .sample(damage, { seed: 18, numRuns: 300 })
    .entries()) {
    const from = start + (position % size);
    writeFileSync(path, Buffer.from(bytes).fill(byte, from, Math.min(from + length, start + size)));
    const file = readDebugInfo().open(path, addresses[0], bytes.readInt32LE(text));
    if (addresses.every((address) => file.framesAt(address).length < 2)) lost++;
    if (index % 50 > 0) continue;
    const profile = report();
    expect(countsOf(profile)).toEqual(counts);
    expect(profile.toCallgrind()).toContain(`totals: ${whole.instructions}`);
  }
  expect(lost).toBeGreaterThan(20);
  expect(lost).toBeLessThan(280);
});

test("only regular files that look like source, and are text of a bounded size, are read", () => {
  const folder = scratch();
  const read = (name, folders = []) => readSource(join(folder, name), folders, Date.now() + 1000)?.lines;
  for (const name of ["a.c", "secret", "large.c"]) writeFileSync(join(folder, name), "one\r\ntwo");
  writeFileSync(join(folder, "binary.c"), "one\0");
  truncateSync(join(folder, "large.c"), 2 ** 24 + 1);
  symlinkSync("secret", join(folder, "link.c"));
  mkdirSync(join(folder, "folder.c"));
  execFileSync("mkfifo", [join(folder, "pipe.c")]);
  expect(read("a.c")).toEqual(["one", "two"]);
  for (const name of ["secret", "link.c", "binary.c", "large.c", "folder.c", "pipe.c", "absent.c", "nul\0.c"])
    expect(read(name), name).toBeUndefined();
  expect(read("built/elsewhere/a.c", [folder])).toEqual(["one", "two"]);
  expect(readSource(join(folder, "a.c"), [], 0).isNewer).toBe(true);
});

test.each([
  ["_ZN8geometry6FilterIfLi4EE5decayERSt6vectorIfSaIfEE", "geometry::Filter<float, 4>::decay", "Filter<>::decay"],
  ["_ZNKSt6vectorIiSaIiEEixEm", "std::vector<int, std::allocator<int> >::operator[]", "vector<>::operator[]"],
  ["_ZN12_GLOBAL__N_14tickEv", "(anonymous namespace)::tick", "tick"],
  ["_ZlsR6Streami", "operator<<", "operator<<"],
  ["_Z4stepPFviEi.constprop.0", "step", "step"],
  ["_ZN1k7collatz17h05af221e174051e9E", "k::collatz", "k::collatz"],
  ["_ZN37_$LT$k..Matrix$u20$as$u20$k..Norm$GT$4norm17h05af221e174051e9E", "k::Matrix::norm", "k::Matrix::norm"],
  ["_RINvCs1234_1k7collatzmEB2_", "k::collatz<u32>", "k::collatz<u32>"],
  ["_Zebra", "_Zebra", "_Zebra"],
])("%s is %s, or in 20 columns %s", (symbol, roomy, tight) => {
  expect([100, 20].map((room) => shortName(demangle(symbol), room))).toEqual([roomy, tight]);
});

test("a name that stands for a vast one stays as it is, and the next is demangled", () => {
  // Each parameter is a pair of the one before.
  const pairs = Array.from(
    { length: 34 },
    (_, index) => `S_IS${index.toString(36).toUpperCase()}_S${index.toString(36).toUpperCase()}_E`,
  );
  const vast = `_Z1f1PIiiE${pairs.join("")}`;
  expect(demangle(`_Z1f1PIiiE${pairs[0]}`)).toBe("f(P<int, int>, P<P<int, int>, P<int, int> >)");
  expect([demangle(vast), demangle("_Z1fi")]).toEqual([vast, "f(int)"]);
});
