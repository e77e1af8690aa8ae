export type { Feature, Features } from "../jit/a64/features.js";
export type { MemoryAccess } from "../runtime/core.js";
export { MAX_GUEST_BYTES as MAX_MEMORY } from "../runtime/memory/arena.js";
export type { Integer } from "./arguments.js";
export { type CompiledRegion, Cpu, type RunOptions, type Stats, type Stop } from "./cpu.js";
export type { Device, Memory } from "./memory.js";
export type { CpuOptions, Tier } from "./options.js";
export type { Context, VectorValue } from "./registers.js";
export type { Snapshot } from "./snapshot.js";
