import { runProgram } from "../../../src/linux/index.js";
import { Profiler } from "../../../src/profile/index.js";
import { CODE, DATA, machine } from "../../support/machine.js";

export const STACK = DATA + 0x2000n;

/** A machine with a stack, and a profiler on it. */
export function profiled(tier, words, options = {}) {
  const cpu = machine(tier, words, options);
  cpu.sp = STACK;
  return { cpu, profiler: new Profiler(cpu) };
}

/** The address of the Nth word. */
export const at = (index) => CODE + 4n * BigInt(index);
export const indexOf = (address) => Number(BigInt(address) - CODE) / 4;

/** By the index of its header's word: each loop's entries, iterations and instructions. */
export function countsOf({ loops }) {
  return Object.fromEntries(
    loops.map((loop) => [indexOf(loop.header), [loop.entries, loop.iterations, loop.instructions]]),
  );
}

/** The weight of each call stack, with the names that `rename` gives. */
export function stacksOf(profile, rename = (name) => name) {
  const { shared, profiles } = JSON.parse(profile.toSpeedscope());
  const [{ samples, weights }] = profiles;
  const nameOf = (frame) => rename(shared.frames[frame].name);
  return Object.fromEntries(samples.map((stack, index) => [stack.map(nameOf).join(";"), weights[index]]));
}

export function profileProgram(path, options = {}, debugInfo = undefined) {
  const profiler = new Profiler();
  const silent = { write: (bytes) => bytes.length };
  const result = runProgram(path, {
    env: {},
    stdout: silent,
    stderr: silent,
    onCpu: (cpu) => profiler.attach(cpu),
    onContext: (id) => profiler.switchThread(id),
    ...options,
  });
  return { ...result, profiler, profile: profiler.report({ locate: result.locate, debugInfo }) };
}
