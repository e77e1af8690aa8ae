export type { Feature, Features } from "../jit/a64/features.js";
export { MAX_GUEST_BYTES as MAX_MEMORY } from "../runtime/memory/arena.js";
export type { Integer } from "./arguments.js";
export { Cpu, type RunOptions, type Stats, type Stop } from "./cpu.js";
export type { Memory } from "./memory.js";
export type { CpuOptions, Tier } from "./options.js";
export type { VectorValue } from "./registers.js";
