import { expect, test } from "vitest";
import { Background } from "../../../jit/engine.js";
import { serve } from "../../../jit/worker.js";
import { TUNING } from "../../../src/options.js";
import { execute } from "../../support/command.js";
import { ROOT } from "../../support/environment.js";
import { CODE, call, DATA, listing, machine } from "../../support/machine.js";

const LOOP = listing`
  top:
  91000c21  add x1, x1, #3
  f9000041  str x1, [x2]
  f1000400  subs x0, x0, #1
  54ffffa1  b.ne top
`;
const [ADD_5] = listing`91001421  add x1, x1, #5`;

/** A core whose other thread is a stand-in, which answers only when it is told to. */
function helped() {
  const [asked, answers] = [[], ["ready"]];
  const background = new Background(() => ({
    send: (batch) => asked.push(structuredClone(batch)),
    receive: () => answers.shift(),
  }));
  background.start();
  const cpu = machine("auto", LOOP, { [TUNING]: { background, policy: { threshold: 800, coldTierAfter: 0 } } });
  const answer = () => answers.push(...asked.splice(0).map((batch) => structuredClone(serve(batch))));
  const sum = (times) => {
    expect(call(cpu, { x0: times, x1: 0, x2: DATA })).toMatchObject({ reason: "breakpoint", instructions: 4 * times });
    return cpu.getX(1);
  };
  expect(sum(500)).toBe(1500n);
  expect([asked.length, cpu.stats.regionsCompiled]).toEqual([1, 0]);
  return { cpu, answer, sum };
}

test("the guest goes on while its loop is translated, and runs the code once it has come", () => {
  const { cpu, answer, sum } = helped();
  answer();
  expect(sum(500)).toBe(1500n);
  expect(cpu.stats.regionsCompiled).toBe(1);
  expect(cpu.stats.compiledInstructions).toBeGreaterThan(1990);
});

test("code that comes for bytes which have changed since is not installed", () => {
  const { cpu, answer, sum } = helped();
  cpu.memory.write(CODE, Uint32Array.of(ADD_5));
  answer();
  expect([sum(50), cpu.stats.regionsCompiled]).toEqual([250n, 0]);
});

test("nor is code that would run past a hook which has been added since", () => {
  const { cpu, answer, sum } = helped();
  let calls = 0;
  cpu.onCode(CODE + 4n, CODE + 8n, () => calls++);
  answer();
  expect([sum(3), calls, cpu.stats.regionsCompiled]).toEqual([9n, 3, 0]);
});

test.each([
  ["has grown", (memory) => memory.map(0x100_0000, 0x400_0000, "rw")],
  ["is addressed in another way", (memory) => memory.map(DATA + 2n ** 32n, 0x1000, "rw")],
])("nor is code for a memory that %s since", (_, change) => {
  const { cpu, answer, sum } = helped();
  change(cpu.memory);
  answer();
  expect([sum(50), cpu.stats.regionsCompiled]).toEqual([150n, 0]);
});

test("a thread that never answers costs only time", () => {
  const { cpu, sum } = helped();
  expect(sum(200_000)).toBe(600_000n);
  expect(cpu.stats.compiledInstructions).toBeGreaterThan(400_000);
});

/** Runs many small loops until the count of regions is high, and prints how many threads were started, and the sum. */
const MANY_LOOPS = (options) => `
  import threads from "node:worker_threads";
  import os from "node:os";
  os.availableParallelism = () => ${options.processors};
  let [started, asked] = [0, 0];
  threads.Worker = class extends threads.Worker { constructor(...args) { super(...args); started++; } };
  const { postMessage } = MessagePort.prototype;
  MessagePort.prototype.postMessage = function (message, ...rest) { if (message?.plans) asked++; postMessage.call(this, message, ...rest); };
  const { Cpu } = await import("a64jit");
  const cpu = new Cpu({ backgroundTranslation: ${options.wanted} });
  cpu.memory.map(0, 0x10000, "rx");
  let sum = 0n;
  for (let round = 0; round < ${options.wanted && options.processors > 1 ? 3000 : 40} && asked < 20; round++) {
    cpu.memory.write(16 * round, Uint32Array.of(0x91000c21, 0xf1000400, 0x54ffffc1, 0xd4200000));
    [cpu.pc, sum] = [16 * round, sum + 1_500_000n];
    cpu.setX(0, 500_000);
    cpu.run();
  }
  console.log(started, asked >= 20, cpu.getX(1) === sum);`;

test.each([
  [{ processors: 2, wanted: true }, "1 true true"],
  [{ processors: 1, wanted: true }, "0 false true"],
  [{ processors: 2, wanted: false }, "0 false true"],
])("with %o, the library uses a thread or not, and the process ends by itself", (options, output) => {
  const { stdout, status } = execute(process.execPath, ["--input-type=module", "-e", MANY_LOOPS(options)], {
    cwd: ROOT,
    env: {},
    timeout: 120_000,
  });
  expect([stdout.trim(), status]).toEqual([output, 0]);
});
