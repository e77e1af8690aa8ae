// Finds how much work takes QEMU a given time, and remembers the answer.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./folders.js";
import { type Guest, timeQemu } from "./guest.js";

const [MOST_TRIES, MOST_GROWTH, TOLERANCE] = [12, 32, 0.1];

/** It goes by processor time, which other work on the machine disturbs far less than it does wall time. */
function search(guestFor: (work: number) => Guest, seconds: number): number {
  let work = 1;
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const shortfall = seconds / timeQemu(guestFor(work)).cpuSeconds;
    const next = Math.max(1, Math.round(work * Math.min(shortfall, MOST_GROWTH)));
    if (Math.abs(shortfall - 1) < TOLERANCE || next === work) return next;
    work = next;
  }
  return work;
}

/** The amount of work with which the guest takes QEMU about `seconds`. It is remembered under `name`. */
export function calibrate(name: string, guestFor: (work: number) => Guest, seconds: number): number {
  const path = join(cacheFolder(), "work.json");
  const remembered = (): Record<string, number> => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {});
  const key = `${name} for ${seconds} s`;
  if (key in remembered()) return remembered()[key];
  const work = search(guestFor, seconds);
  writeFileSync(path, `${JSON.stringify({ ...remembered(), [key]: work }, undefined, 2)}\n`);
  return work;
}
