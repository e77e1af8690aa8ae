// A guest with any amount of hot code.
import { createHash } from "node:crypto";
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./folders.js";
import { cachedInput } from "./input-cache.js";
import { compile } from "./kernels.js";

function sourceWithLoops(count: number): string {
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
  return `#include <stdio.h>
    static unsigned long data[256];
    ${functions.join("")}
    static unsigned long (*const all[])(unsigned long) = {${functions.map((_, n) => `f${n}`)}};
    int main(void) {
      unsigned long x = 1;
      for (int round = 0; round < 2000; round++) for (int n = 0; n < ${count}; n++) x = all[n](x);
      printf("%lx\\n", x);
    }`;
}

/** The path of a program with `count` different loops, each with the same work. It is slow to compile, so it is kept. */
export function buildManyLoops(count: number): string {
  const source = sourceWithLoops(count);
  const name = `loops-${count}-${createHash("sha1").update(source).digest("hex").slice(0, 8)}`;
  return cachedInput(name, (path) => {
    const sourcePath = join(cacheFolder("generated"), `${name}.c`);
    writeFileSync(sourcePath, source);
    renameSync(compile(sourcePath, "gcc", "-O2"), path);
  });
}
