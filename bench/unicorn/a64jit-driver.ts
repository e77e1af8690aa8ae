// a64jit's side of the comparison, through its public library alone. It mirrors unicorn-driver.c.
import { readFileSync } from "node:fs";
import { Cpu } from "a64jit";
import type { Outcome, Scenario } from "./protocol.js";

const [CODE, DATA, PAGE] = [0x10000, 0x100_0000, 0x1000];
const [HOOKED, DEVICE, DIRTY_PAGES] = [CODE + 16, 0x900_0000, 3];
const [PROCESSORS_TO_CREATE, RESTORES] = [500, 30_000];

let callbacks = 0;
const count = (): number => ++callbacks;

function create(code: Uint8Array): Cpu {
  const cpu = new Cpu();
  cpu.memory.map(CODE, (Math.floor(code.length / PAGE) + 1) * PAGE, "rx");
  cpu.memory.map(DATA, PAGE, "rw");
  cpu.memory.write(CODE, code);
  cpu.setX(28, DATA);
  return cpu;
}

function run(cpu: Cpu, code: Uint8Array): Cpu {
  const until = BigInt(CODE + code.length);
  cpu.pc = CODE;
  const { reason, pc } = cpu.run({ until });
  if (pc !== until) throw new Error(`the guest stopped early, at 0x${pc.toString(16)}: ${reason}`);
  return cpu;
}

function stateOf(cpu: Cpu): string {
  const registers = Array.from({ length: 31 }, (_, n) => cpu.getX(n));
  const data = Buffer.from(cpu.memory.read(DATA, 8)).readBigUInt64LE();
  return [...registers, data, callbacks].map((value) => value.toString(16)).join(" ");
}

/** The mean time of `work`, and the state of the last processor that it returned. */
function timed(repeats: number, work: () => Cpu): Outcome {
  const [usageBefore, started] = [process.cpuUsage(), performance.now()];
  let cpu = work();
  for (let done = 1; done < repeats; done++) cpu = work();
  const wallSeconds = (performance.now() - started) / 1e3 / repeats;
  const { user, system } = process.cpuUsage(usageBefore);
  return { wallSeconds, cpuSeconds: (user + system) / 1e6 / repeats, state: stateOf(cpu) };
}

function runThroughStops(cpu: Cpu, code: Uint8Array): Cpu {
  const options = { until: CODE + code.length };
  cpu.pc = CODE;
  while (cpu.run(options).reason === "svc") count();
  return cpu;
}

/** The time of a second run, once `prepare` has added a callback. */
function withCallback(prepare: (cpu: Cpu) => unknown, runner: typeof run = run): (code: Uint8Array) => Outcome {
  return (code) => {
    const cpu = create(code);
    prepare(cpu);
    runner(cpu, code);
    return timed(1, () => runner(cpu, code));
  };
}

function timeRestoring(code: Uint8Array): Outcome {
  const cpu = create(code);
  cpu.memory.map(DATA + PAGE, (DIRTY_PAGES - 1) * PAGE, "rw");
  const snapshot = cpu.snapshot();
  const restoreAndRun = (): Cpu => {
    cpu.restore(snapshot);
    return run(cpu, code);
  };
  timed(RESTORES, restoreAndRun);
  return timed(RESTORES, restoreAndRun);
}

const SCENARIOS: Record<Scenario, (code: Uint8Array) => Outcome> = {
  run: (code) => {
    const cpu = create(code);
    return timed(1, () => run(cpu, code));
  },
  create: (code) => timed(PROCESSORS_TO_CREATE, () => run(create(code), code)),
  restore: timeRestoring,
  "code-hook": withCallback((cpu) => cpu.onCode(0, DATA, count)),
  "address-hook": withCallback((cpu) => cpu.onCode(HOOKED, HOOKED + 4, count)),
  "memory-hook": withCallback((cpu) => cpu.onMemory(DATA, DATA + PAGE, "rw", count)),
  device: withCallback((cpu) => cpu.memory.mapDevice(DEVICE, PAGE, { read: count })),
  "svc-stop": withCallback(() => {}, runThroughStops),
  "svc-hook": withCallback((cpu) => cpu.onSvc(count)),
};

const [scenario, codeFile] = process.argv.slice(2);
if (!Object.hasOwn(SCENARIOS, scenario)) throw new RangeError(`there is no scenario "${scenario}"`);
console.log(JSON.stringify(SCENARIOS[scenario as Scenario](readFileSync(codeFile))));
