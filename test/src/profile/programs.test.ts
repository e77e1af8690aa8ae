import { expect } from "vitest";
import { TIERS } from "../../../src/options.js";
import { guest } from "../../support/command.js";
import { testWith } from "../../support/environment.js";
import { profileProgram, stacksOf } from "./support.js";

/** The entries and iterations of each loop in a function and in its cold part. */
const loopsIn = ({ loops }, name) =>
  loops.filter(({ symbol }) => symbol.split(".")[0] === name).map(({ entries, iterations }) => [entries, iterations]);

const counts = ({ loops }) =>
  loops.map(({ header, parent, entries, iterations, instructions }) => [
    header,
    parent,
    entries,
    iterations,
    instructions,
  ]);

/** The cross compiler's own libraries, for the build that is linked dynamically. */
const SYSROOT = "/usr/aarch64-linux-gnu";

const BUILDS = [
  ["gcc", "-O0"],
  ["gcc", "-Os"],
  ["gcc", "-O2 -freorder-blocks-and-partition"],
  ["gcc", "-O2 -no-pie"],
  ["gcc", "-O2 -march=armv8.3-a -mbranch-protection=standard"],
  ["clang", "-O2"],
];

for (const [compiler, flags] of BUILDS) {
  testWith(compiler)(`the loops of ${compiler} ${flags} have the counts of their source`, () => {
    const { profile, profiler, stats } = profileProgram(guest("profile/shapes.c", flags, compiler), {
      sysroot: SYSROOT,
    });
    expect(profile.instructions).toBe(stats.interpretedInstructions + stats.compiledInstructions);
    const expected = {
      nested: [
        [30, 30 * 50],
        [1, 30],
      ],
      // A loop that is not rotated tests once more than it runs, and one that is may have a test peeled off.
      rotated: [[1, /-O[0s]/.test(flags) ? 701 : 700]],
      continues: [[1, /-O[0s]/.test(flags) ? 900 : 899]],
      calls: [[1, 800]],
      shared: [[2, 101 + 202]],
      walk: [[(3 ** 6 - 1) / 2, (3 ** 7 - 3) / 2]],
      table: [[1, 1600]],
      split: [[1, 640]],
      catches: [[1, 400]],
      ...Object.fromEntries(["main", "tail_first", "even", "odd", "fib", "dive", "retries"].map((name) => [name, []])),
    };
    expect(Object.fromEntries(Object.keys(expected).map((name) => [name, loopsIn(profile, name)]))).toEqual(expected);
    expect(counts(profiler.report())).toEqual(counts(profile));

    // Each function's weight in the stacks, which comes from the clock, is what the flow of control gives it.
    const stacks = Object.entries(stacksOf(profile));
    for (const name of Object.keys(expected)) {
      const weights = stacks.filter(([stack]) => stack.endsWith(`;${name}`)).map(([, weight]) => weight);
      expect(
        weights.reduce((a, b) => a + b),
        name,
      ).toBe(profile.functions.find(({ symbol }) => symbol === name).instructions);
    }
    const callersOf = (name) => stacks.flatMap(([stack]) => new RegExp(`;(main;.*);${name}$`).exec(stack)?.[1] ?? []);
    expect(callersOf("leaf").filter((stack) => /dive|longjmp|setjmp/.test(stack))).toEqual([]);
    expect(callersOf("dive").sort()).toEqual(["main;catches", "main;retries"]);
    expect(callersOf("rare")).toEqual(["main;split"]);
  });
}

testWith("gcc")("every tier gives the same loops and stacks, for the C library too", () => {
  const path = guest("profile/shapes.c");
  const [first, ...others] = TIERS.map((tier) => profileProgram(path, { tier }).profile);
  for (const profile of others) {
    expect(counts(profile)).toEqual(counts(first));
    expect(profile.functions).toEqual(first.functions);
    expect(stacksOf(profile)).toEqual(stacksOf(first));
  }
});

testWith("gcc")("a stripped program's loops are named by file and offset", () => {
  const [named, stripped] = ["-O2", "-O2 -s"].map((flags) => profileProgram(guest("profile/shapes.c", flags)).profile);
  const { offset, header } = named.loops.find(({ symbol }) => symbol === "table");
  expect(stripped.loops.find((loop) => loop.header === header)).toMatchObject({
    symbol: `shapes-gcc-O2-s+${offset}`,
    iterations: 1600,
  });
});

testWith("gcc")("threads, signals and a change of vector length leave loops and stacks whole", () => {
  const { profile, status } = profileProgram(guest("profile/threads.c"));
  expect(status).toBe(0);
  expect(["worker", "raises", "handler", "resizes"].map((name) => loopsIn(profile, name))).toEqual([
    [[3, 100 + 200 + 300]],
    [[1, 40]],
    [[40, 40 * 7]],
    [[1, 10]],
  ]);
  const stacksTo = (name) => Object.keys(stacksOf(profile)).filter((stack) => stack.endsWith(`;${name}`));
  expect(stacksTo("worker")).toEqual([expect.stringMatching(/^\w+;start_thread;worker$/)]);
  expect(stacksTo("handler")).toEqual([expect.stringMatching(/;main;raises;raise;.*handler$/)]);
  expect(stacksTo("resizes")).toEqual([expect.stringMatching(/;main;resizes$/)]);
});
