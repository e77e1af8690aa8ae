// A coverage-guided snapshot fuzzer. It finds the input that crashes the parser in guest.c, a byte at a time.
import { readFileSync } from "node:fs";
import { Cpu } from "a64jit";

const [CODE, DATA, INPUT, STACK, RETURN, PAGE] = [0x10000, 0x20000, 0x80000, 0x90000, 0xdead0, 0x1000];
const [INPUT_SIZE, MAX_RUNS] = [12, 1_000_000];

const cpu = new Cpu();
cpu.memory.map(CODE, PAGE, "rx");
cpu.memory.write(CODE, readFileSync(new URL("guest.bin", import.meta.url)));
for (const address of [DATA, INPUT, STACK]) cpu.memory.map(address, 2 * PAGE, "rw");
[cpu.pc, cpu.sp] = [CODE, STACK + 2 * PAGE];
cpu.setX(0, INPUT);
cpu.setX(1, INPUT_SIZE);
cpu.setX(30, RETURN);

const coverage = cpu.startCoverage({ size: 1024 });
const start = cpu.snapshot();

function run(input) {
  cpu.restore(start);
  coverage.clear();
  cpu.memory.write(INPUT, input);
  return cpu.run({ until: RETURN, maxInstructions: 10_000 });
}

/** Whether the last run took any edge more often than every run before it. */
const most = new Uint8Array(coverage.counts.length);
function wentFurther() {
  const { counts } = coverage;
  let isNew = false;
  for (let edge = 0; edge < counts.length; edge++) {
    if (counts[edge] > most[edge]) [most[edge], isNew] = [counts[edge], true];
  }
  return isNew;
}

/** The same numbers in every run. */
let seed = 1;
function below(limit) {
  seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
  return Math.floor((seed / 2 ** 32) * limit);
}

function fuzz() {
  const corpus = [new Uint8Array(INPUT_SIZE)];
  for (let runs = 1; runs <= MAX_RUNS; runs++) {
    const input = corpus[below(corpus.length)].slice();
    do input[below(INPUT_SIZE)] = below(256);
    while (below(2));
    const stop = run(input);
    if (stop.reason !== "until") return { runs, input, stop };
    if (wentFurther()) corpus.push(input);
  }
  throw new Error(`no crash in ${MAX_RUNS} runs`);
}

const { runs, input, stop } = fuzz();
console.log(`${stop.reason} at pc 0x${stop.pc.toString(16)}, after ${runs} runs`);
console.log(`input: ${JSON.stringify(String.fromCharCode(...input))}`);
