// Runs trials under QEMU and under a64jit.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { FOR_WEBASSEMBLY, neededFlags } from "../../src/cli/engine.js";
import { BENCH, cacheFolder } from "../folders.js";
import { type Guest, timeQemu } from "../guest.js";
import { compile } from "../kernels.js";
import { type Run, time } from "../timing.js";
import { guestSource } from "./loops.js";
import { POINTER_GROUP } from "./pointers.js";
import type { Trial } from "./trials.js";

export interface MeasureOptions {
  readonly dist: string;
  readonly clock: "wall" | "cpu";
  readonly vectorLength: number;
  /** Whether the host's fused multiply-add may be used. */
  readonly fma: boolean;
}

export interface Measurement {
  readonly trial: Trial;
  /** Nanoseconds an iteration. */
  readonly qemu: number;
  readonly a64jit: number;
  /** Whether both gave the same results and flags. */
  readonly agrees: boolean;
}

/** With these V8 optimises on the guest's thread, and WebAssembly at once, so a loop that has run a while is warm. */
const WARM_AT_ONCE = ["--no-liftoff", "--no-concurrent-recompilation", "--no-concurrent-osr"];

/** It goes through the library, which can be kept from translating on another thread, and from fusing. */
function timeA64jit({ args: [program, ...args], ...lengths }: Guest, { dist, fma }: MeasureOptions, more: object): Run {
  const library = JSON.stringify(pathToFileURL(join(dist, "linux.js")));
  const parameters = JSON.stringify([
    program,
    { args, ...lengths, backgroundTranslation: false, compileAfter: 0, ...more },
  ]);
  const script = `import(${library}).then(({ runProgram }) => process.exit(runProgram(...${parameters}).status))`;
  const flags = fma ? neededFlags(FOR_WEBASSEMBLY) : ["--no-experimental-wasm-relaxed-simd"];
  return time([process.execPath, ...WARM_AT_ONCE, ...flags, "--eval", script]);
}

const linesOf = ({ stdout }: Run): string[][] =>
  String(stdout)
    .split("\n")
    .map((line) => line.split(" "));

export function measure(trials: readonly Trial[], options: MeasureOptions): Measurement[] {
  const source = join(cacheFolder("scratch"), `forms-${process.pid}.c`);
  writeFileSync(source, guestSource(trials, options.vectorLength));
  const program = compile(source, "gcc", `-O2 -fno-tree-vectorize -march=armv8.2-a+sve -I${join(BENCH, "forms")}`);
  try {
    const { clock, vectorLength } = options;
    const guest = { args: [program, clock], vectorLength, streamingVectorLength: vectorLength };
    const keys = trials.some(({ group }) => group === POINTER_GROUP) ? { signPointers: true } : {};
    const [theirs, ours] = [timeQemu(guest), timeA64jit(guest, options, keys)].map(linesOf);
    return trials.map((trial, at) => ({
      trial,
      qemu: Number(theirs[at][0]),
      a64jit: Number(ours[at][0]),
      agrees: ours[at][1] === theirs[at][1],
    }));
  } finally {
    for (const path of [source, program]) rmSync(path);
  }
}
