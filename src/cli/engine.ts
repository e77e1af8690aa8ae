/** The V8 flags that the command sets for itself. The library leaves its host's flags alone. */

import { beforeFirstUse } from "../../jit/engine.js";

/** A flag, and the version of V8 from which it is not needed or may be unknown, which V8 would complain of. */
type Flag = readonly [flag: string, until: number];

/** The first version after that of Node 24. */
const UNTRIED = 13.07;

const AT_START: readonly Flag[] = [
  // With its usual eagerness, V8 spends longer on optimising the translator than the translator runs for.
  ["--max-inlined-bytecode-size=100", UNTRIED],
  ["--max-inlined-bytecode-size-cumulative=200", UNTRIED],
  ["--interrupt-budget=250000", 11.04],
  // A short run is quicker collecting a small nursery often than having the host fault in a large one.
  ["--semi-space-growth-factor=1", UNTRIED],
];

const AFTER_START: readonly Flag[] = [["--semi-space-growth-factor=2", UNTRIED]];
const START_MILLISECONDS = 100;

export const FOR_WEBASSEMBLY: readonly Flag[] = [
  ["--experimental-wasm-relaxed-simd", 11.04],
  ["--experimental-wasm-branch-hinting", UNTRIED],
  // Compiled code never recurses, and returns after every slice, so the check at the top of each loop is of no use.
  ["--no-wasm-stack-checks", UNTRIED],
];

/** For the fuzzer's jobs, which spend minutes in the translator, and run what it makes only a few times. */
export const FOR_FUZZING: readonly Flag[] = [
  // Nearly all that a job allocates dies young, and every core has a job, so there is none to help the collector.
  ["--min-semi-space-size=32", UNTRIED],
  ["--max-semi-space-size=32", UNTRIED],
  ["--single-threaded-gc", UNTRIED],
  ["--no-allocation-site-pretenuring", UNTRIED],
  // No script is compiled twice, and the cache would keep them all alive.
  ["--no-compilation-cache", UNTRIED],
  // Inlining any but the smallest of the translator's functions costs V8 more than it ever saves.
  ["--max-inlined-bytecode-size=60", UNTRIED],
  ["--max-inlined-bytecode-size-cumulative=120", UNTRIED],
];

/** Those of some flags that this version of V8 needs. */
export function neededFlags(flags: readonly Flag[]): string[] {
  const [major, minor] = process.versions.v8.split(".").map(Number);
  return flags.filter(([, until]) => major + minor / 100 < until).map(([flag]) => flag);
}

function setFlags(flags: readonly Flag[]): void {
  const { setFlagsFromString } = process.getBuiltinModule("node:v8");
  for (const flag of neededFlags(flags)) setFlagsFromString(flag);
}

/** V8 optimises on four threads, which on a small machine take turns with the guest's. Only Linux lets them be told apart. */
function lowerOtherThreads(): void {
  if (process.platform !== "linux") return;
  try {
    const { getPriority, setPriority } = process.getBuiltinModule("node:os");
    const lower = Math.min(getPriority() + 10, 19);
    for (const id of process.getBuiltinModule("node:fs").readdirSync("/proc/self/task").map(Number))
      if (id !== process.pid && getPriority(id) === getPriority()) setPriority(id, lower);
  } catch {
    // Without /proc, or under a policy that forbids it, the threads stay as they are.
  }
}

export function tuneEngine(): void {
  beforeFirstUse(() => setFlags(FOR_WEBASSEMBLY));
  setFlags(AT_START);
  setTimeout(() => {
    setFlags(AFTER_START);
    lowerOtherThreads();
  }, START_MILLISECONDS).unref();
}
