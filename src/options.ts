import { type Architecture, FEATURE_NAMES, type Features, resolveFeatures } from "../jit/a64/features.js";
import type { Configuration } from "../jit/dispatcher.js";
import { canCompile } from "../jit/js/compile.js";
import { LOWERINGS } from "../jit/js/lanewise.js";
import { OPTIMISATIONS } from "../jit/passes/pipeline.js";
import { POLICIES } from "../jit/tiering.js";
import { probeHost } from "../jit/wasm/host.js";
import { AddressSpace } from "../runtime/memory/address-space.js";
import { MAX_GUEST_BYTES } from "../runtime/memory/arena.js";
import { PAGE_SIZE } from "../runtime/memory/page-table.js";
import { checkKeys, describe, type Integer, oneOf, toBigInt, toCount, toFunction } from "./arguments.js";
import { Memory, spaces } from "./memory.js";

export const TIERS = ["auto", "interpreter", "js", "wasm"] as const;
export const VECTOR_LENGTHS = [128, 256, 512, 1024, 2048] as const;

export type Tier = (typeof TIERS)[number];

export interface CpuOptions {
  /** "auto" interprets, and compiles what gets hot. "js" and "wasm" compile all code before it first runs. */
  tier?: Tier;
  /** SVE's, in bits. */
  vectorLength?: number;
  /** Switches named after Arm's `FEAT_` names, in lower case. All are on by default. */
  features?: Partial<Features>;
  /** Another `Cpu`'s memory, to make this a second core. */
  memory?: Memory;
  /** The most guest memory that can be mapped, in bytes. */
  memoryLimit?: number;
  /** Address space that is taken from the host at once, in bytes. Mapping more than this discards compiled code. */
  memoryReserve?: number;
  /** Roughly the most host memory that translations may take, in bytes. */
  codeCacheLimit?: number;
  /** How many instructions run before any code counts as hot; a slow one counts as up to 8. Short programs end sooner if nothing is compiled. */
  compileAfter?: number;
  /** The count of the generic timer, which runs at 1 GHz. The default is the host's monotonic clock. */
  clock?: () => Integer;
}

/** @internal The key of an option that the package does not export: how tests reach into the translator. */
export const TUNING: unique symbol = Symbol("tuning");

type TunedOptions = CpuOptions & { [TUNING]?: Partial<Configuration> };

interface Settings {
  readonly architecture: Architecture;
  readonly configuration: Configuration;
  readonly memory: Memory;
  readonly clock: () => bigint;
  /** Why nothing will be compiled although that was wanted. */
  readonly compilerUnavailable: string | undefined;
}

const KEYS = [
  "tier",
  "vectorLength",
  "features",
  "memory",
  "memoryLimit",
  "memoryReserve",
  "codeCacheLimit",
  "compileAfter",
  "clock",
];
const BARRED = "this host does not allow code to be made from strings (a Content Security Policy, or a Node flag)";
/** Source text, bytecode and machine code, for each node of generated code. */
const BYTES_PER_NODE = 32;

function hostClock(): bigint {
  return BigInt(Math.round(performance.now() * 1e6));
}

/** Why this host cannot compile code as a tier would, if it cannot. */
export function whyUnavailable(tier: Tier): string | undefined {
  if (tier !== "interpreter" && !canCompile()) return BARRED;
  return tier === "wasm" && probeHost() === undefined ? "this host does not compile WebAssembly with SIMD" : undefined;
}

/** @internal Published types that led to the translator would need its development packages. */
export function resolveOptions(options: TunedOptions): Settings {
  checkKeys("options", options, KEYS);
  const { tier = "auto", vectorLength = 128, features = {}, codeCacheLimit = 2 ** 28, clock = hostClock } = options;
  oneOf("tier", tier, TIERS);
  const compilerUnavailable = whyUnavailable(tier);
  if (tier !== "auto" && compilerUnavailable) {
    throw new RangeError(`tier "${tier}" is not available: ${compilerUnavailable}`);
  }
  checkKeys("features", features, FEATURE_NAMES);
  for (const [name, on] of Object.entries(features)) oneOf(`features.${name}`, on ?? true, [true, false]);
  toFunction("clock", clock);

  const granules = oneOf("vectorLength", vectorLength, VECTOR_LENGTHS) / 128;
  const configuration = {
    policy: {
      ...POLICIES[compilerUnavailable ? "interpreter" : tier],
      delay: toCount("compileAfter", options.compileAfter ?? 0, Number.MAX_SAFE_INTEGER),
    },
    passes: OPTIMISATIONS,
    lowerings: LOWERINGS,
    cacheCapacity: toCount("codeCacheLimit", codeCacheLimit, Number.MAX_SAFE_INTEGER) / BYTES_PER_NODE,
    ...options[TUNING],
  };
  const architecture = { features: resolveFeatures(features), granules };
  const checkedClock = (): bigint => toBigInt("what clock returns", clock());
  return { architecture, configuration, memory: memoryFor(options), clock: checkedClock, compilerUnavailable };
}

function memoryFor({ memory, memoryLimit, memoryReserve }: CpuOptions): Memory {
  if (memory !== undefined) {
    if (!spaces.has(memory)) throw new TypeError(`memory must be another Cpu's memory, not ${describe(memory)}`);
    if ((memoryLimit ?? memoryReserve) === undefined) return memory;
    throw new RangeError("memoryLimit and memoryReserve cannot be given with memory, which has its own");
  }
  const limit = toCount("memoryLimit", memoryLimit ?? MAX_GUEST_BYTES, MAX_GUEST_BYTES);
  const reserve = toCount("memoryReserve", memoryReserve ?? Math.min(2 ** 22, limit), limit);
  return new Memory(new AddressSpace(limit - (limit % PAGE_SIZE), reserve));
}
