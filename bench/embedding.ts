// What embedding costs. docs/performance.md has the method.
import { Cpu } from "a64jit";
import Benchmark from "benchmark";
import { table } from "./table.js";

const [CODE, DATA, DEVICE] = [0x10000, 0x100_0000, 0x900_0000];
const [SVC, BRK, ADD, LOAD, STORE] = [0xd4000001, 0xd4200000, 0x91000442, 0xf9400023, 0xf9000022];
const [FMLA, SKIP_IF_ODD] = [0x4e22cc20, 0x37000042];
const branchBack = (count: number): number => 0x18000000 - count;

function cpuWith(...words: number[]): Cpu {
  const cpu = new Cpu();
  cpu.memory.map(CODE, 0x1000, "rx");
  cpu.memory.write(CODE, Uint32Array.from(words));
  cpu.memory.map(DATA, 64 * 2 ** 20, "rw");
  cpu.memory.mapDevice(DEVICE, 0x1000, { read: () => 1n });
  cpu.setX(1, DATA);
  cpu.pc = CODE;
  return cpu;
}

/** The microseconds that one call takes, in the fastest sample. */
function time(fn: () => unknown): number {
  const { stats, error } = new Benchmark({ fn, maxTime: 0.5 }).run();
  if (error) throw error;
  return Math.min(...stats.sample) * 1e6;
}

const row = table([52], "measure", "figure".padStart(16));
const microseconds = (value: number): string => `${Number(value.toPrecision(3))} µs`;

const caller = cpuWith(ADD, SVC, branchBack(2));
row("the round trip of an SVC", microseconds(time(() => caller.run())));

for (const [name, body] of Object.entries({ integer: [LOAD, ADD, STORE], "floating-point": [LOAD, FMLA, ADD] })) {
  const cpu = cpuWith(...body, ...body, branchBack(6));
  for (const n of [1, 2]) cpu.setV(n, Float32Array.of(0.1, 0.2, 0.3, 0.4));
  const inSlices = (slice: number) => (): void => {
    for (let done = 0; done < 1e7; done += slice) cpu.run({ maxInstructions: slice });
  };
  const [sliced, whole] = [time(inSlices(1e4)) / 1000, time(inSlices(1e7)) / 1000];
  const figure = `${microseconds(sliced)}, ${sliced < whole ? "" : "+"}${(100 * (sliced / whole - 1)).toFixed(0)}%`;
  row(`a slice of 10,000 instructions, ${name} loop`, figure);
}

const poller = cpuWith(LOAD, branchBack(1));
poller.setX(1, DEVICE);
row("a device access", microseconds(time(() => poller.run({ maxInstructions: 2000 })) / 1000));

const restored = cpuWith(ADD, STORE, BRK);
const snapshot = restored.snapshot();
const dirtyAndRestore = (): void => {
  restored.setX(1, DATA + 4096 * Math.floor(Math.random() * 16384));
  restored.run();
  restored.restore(snapshot);
};
row("dirtying one page of 64 MB, and restoring", microseconds(time(dirtyAndRestore)));
row("`new Cpu()`", microseconds(time(() => new Cpu())));
row("`new Cpu()` and its first `map`", microseconds(time(() => new Cpu().memory.map(CODE, 0x1000, "rx"))));

// Costs that must not grow. Each is the time of a loop, as a multiple of its time without the thing that is named.
function slowdown(name: string, make: () => Cpu, burden: (cpu: Cpu) => unknown, maxInstructions: number): void {
  const [plain, burdened] = [make(), make()];
  burden(burdened);
  const [without, within] = [plain, burdened].map((cpu) => time(() => cpu.run({ maxInstructions })));
  row(name, `${(within / without).toFixed(2)} times`);
}

const ignore = (): void => {};
const HOOKS: Record<string, (cpu: Cpu, address: number) => unknown> = {
  code: (cpu, address) => cpu.onCode(address, address + 4, ignore),
  memory: (cpu, address) => cpu.onMemory(address, address + 8, "rw", ignore),
};
for (const [kind, hook] of Object.entries(HOOKS)) {
  const hooked = (): Cpu => {
    const cpu = cpuWith(LOAD, ADD, branchBack(2));
    hook(cpu, kind === "code" ? CODE : DATA);
    return cpu;
  };
  const addIdleHooks = (cpu: Cpu): void => {
    for (let page = 1; page <= 3000; page++) hook(cpu, DATA + 4096 * page);
  };
  slowdown(`a ${kind} hook, with 3,000 idle ones elsewhere`, hooked, addIdleHooks, 1e5);
}

const storeBesideCode = (cpu: Cpu): void => {
  cpu.memory.protect(CODE, 0x1000, "rwx");
  cpu.setX(1, CODE + 0x800);
};
slowdown(
  "a loop that stores to its own code page",
  () => cpuWith(LOAD, ADD, STORE, branchBack(3)),
  storeBesideCode,
  1e6,
);

const branching = (): Cpu => cpuWith(LOAD, ADD, STORE, SKIP_IF_ODD, STORE, LOAD, ADD, ADD, STORE, branchBack(9));
slowdown("edge coverage, with an edge in 5 instructions", branching, (cpu) => cpu.startCoverage(), 1e6);

/** The first snapshot after a view of 256 MiB, timed once. */
function snapshotAfterView(name: string, use: (view: Uint8Array, cpu: Cpu) => void): void {
  const cpu = new Cpu();
  cpu.memory.map(DATA, 2 ** 28, "rw");
  use(cpu.memory.view(DATA, 2 ** 28), cpu);
  const [started, resident] = [performance.now(), process.memoryUsage.rss()];
  cpu.snapshot();
  const growth = Math.max(process.memoryUsage.rss() - resident, 0) / 2 ** 20;
  row(
    `\`snapshot\` after a view of 256 MiB, ${name}`,
    `${(performance.now() - started).toFixed(1)} ms, ${growth.toFixed(0)} MB`,
  );
}

snapshotAfterView("untouched", ignore);
snapshotAfterView("released", (view, cpu) => {
  view.fill(1);
  cpu.memory.releaseViews();
});
