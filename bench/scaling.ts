// How time and memory grow with the length of a run, and with the amount of hot code.
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildKernel, compile, kernelNamed } from "./kernels.js";
import { a64jit, type Command, calibrate, table, time } from "./measure.js";

const GENERATED = fileURLToPath(new URL("../.cache/generated", import.meta.url));

/** A program with `count` different loops, each of which gets the same work. */
function manyLoops(count: number): string {
  const functions = Array.from(
    { length: count },
    (_, n) => `
    static unsigned long f${n}(unsigned long x) {
      for (int i = 0; i < 64; i++) {
        x = x * ${2 * n + 3} + data[(i + ${n}) & 255];
        if (x >> ${(n % 40) + 5} & 7) x ^= x >> ${(n % 23) + 7}; else data[i] += x / ${n + 3};
      }
      return x;
    }`,
  );
  const source = `#include <stdio.h>
    static unsigned long data[256];
    ${functions.join("")}
    static unsigned long (*const all[])(unsigned long) = {${functions.map((_, n) => `f${n}`)}};
    int main(void) {
      unsigned long x = 1;
      for (int round = 0; round < 2000; round++) for (int n = 0; n < ${count}; n++) x = all[n](x);
      printf("%lx\\n", x);
    }`;
  mkdirSync(GENERATED, { recursive: true });
  writeFileSync(`${GENERATED}/loops${count}.c`, source);
  return compile(`${GENERATED}/loops${count}.c`, "gcc", "-O2");
}

const row = table([40], "ten times as much", "once (s)", "ten times (s)", "once (MB)", "ten times (MB)");

async function compare(name: string, commandFor: (scale: number) => Command): Promise<void> {
  const [once, tenfold] = [await time(commandFor(1)), await time(commandFor(10))];
  row(name, once.seconds.toFixed(1), tenfold.seconds.toFixed(1), once.megabytes, tenfold.megabytes);
}

for (const [command, name] of [
  ["run", "nbody"],
  ["run", "tree"],
  ["profile", "tree"],
]) {
  const path = buildKernel(kernelNamed(name));
  const work = await calibrate((rounds) => a64jit("run", path, rounds), 1.5);
  await compare(`length: \`${command}\` of ${name}`, (scale) => a64jit(command, path, scale * work));
}
await compare("hot code: 300 loops, then 3,000", (scale) => a64jit("run", manyLoops(300 * scale)));
