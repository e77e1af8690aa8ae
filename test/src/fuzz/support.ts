import { spawn } from "node:child_process";
import { once } from "node:events";
import { setFlagsFromString } from "node:v8";
import { Cpu } from "../../../src/index.js";
import { a64jit, CLI, scratch } from "../../support/command.js";

/** Each job takes a second to start, so there is one unless a test asks for more. */
export function fuzz(...args) {
  return a64jit(["fuzz", ...(args.includes("--replay") ? [] : ["--jobs", 1]), ...args], { cwd: scratch() });
}

export const quoted = (...words) => words.map((word) => `"${word}"`).join(" ");

/** Runs a campaign up to some text, and then signals all its processes, as a terminal does for Ctrl-C. */
export async function interrupted(args, cue, cwd = scratch()) {
  const child = spawn(process.execPath, [CLI, "fuzz", ...args.map(String)], { cwd, detached: true });
  let stdout = "";
  child.stdout.on("data", (text) => {
    if (!stdout.includes(cue) && (stdout + text).includes(cue)) process.kill(-child.pid, "SIGINT");
    stdout += text;
  });
  const [status] = await once(child, "close");
  return { stdout, status };
}

/** A campaign of a few seconds in this process would spend a third of its time on V8's optimising it. */
export function spareTheOptimiser() {
  setFlagsFromString("--no-turbo-inlining");
}

const cpus = new Map();

/** A right subject, which knows a case only as the manual describes it, and a64jit only by its public interface. */
export function emulate({ vectorLength, without, address, words, before }) {
  const key = [vectorLength, ...without].join();
  if (!cpus.has(key)) {
    const features = Object.fromEntries(without.map((name) => [name, false]));
    const cpu = new Cpu({ tier: "interpreter", vectorLength, streamingVectorLength: vectorLength, features });
    cpu.memory.map(address, 0x1000, "rx");
    cpu.memory.map(0x102000, 0x1000, "rw");
    cpus.set(key, { cpu, blank: cpu.saveContext() });
  }
  const { cpu, blank } = cpus.get(key);
  const accessorsOf = (name) => {
    const [, bank, number] = /^([xvzp]|za)(\d+)$/.exec(name) ?? [];
    if (bank === "za" && !(cpu.svcr & 2)) return [() => 0n, () => {}];
    if (bank === undefined)
      return [
        () => cpu[name],
        (value) => Reflect.set(cpu, name, name === "sp" || name === "ffr" ? value : Number(value)),
      ];
    return ["get", "set"].map((verb) => cpu[verb + bank.toUpperCase()].bind(cpu, Number(number)));
  };
  cpu.restoreContext(blank);
  cpu.memory.write(address, Uint32Array.from(words));
  for (const page of before.memory) cpu.memory.write(page.address, page.bytes);
  cpu.svcr = Number(before.registers.svcr ?? 0);
  for (const [name, value] of Object.entries(before.registers)) accessorsOf(name)[1](value);
  cpu.pc = address;
  const { reason } = cpu.run({ until: address + BigInt(4 * words.length) });
  if (reason !== "until") return reason === "undefined" ? { unsupported: true } : { error: reason };
  return {
    registers: Object.fromEntries(Object.keys(before.registers).map((name) => [name, accessorsOf(name)[0]()])),
    memory: before.memory.map((page) => ({ ...page, bytes: cpu.memory.read(page.address, page.bytes.length) })),
  };
}
