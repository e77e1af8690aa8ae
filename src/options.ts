import { type Architecture, FEATURE_NAMES, type Features, resolveFeatures } from "../jit/architecture.js";
import type { TranslationStore } from "../jit/engine/translation-store.js";
import {
  Archive,
  type Configuration,
  canCompile,
  compiledDriver,
  POLICIES,
  type Policy,
  TOOLCHAIN,
} from "../jit/engine.js";
import { AddressSpace } from "../runtime/memory/address-space.js";
import { MAX_GUEST_BYTES, SMALL_RESERVE } from "../runtime/memory/arena.js";
import { PAGE_SIZE } from "../runtime/memory/page-table.js";
import { checkKeys, describe, type Integer, oneOf, toBigInt, toBytes, toCount, toFunction } from "./arguments.js";
import { Memory, spaces } from "./memory.js";
import { BACKGROUND } from "./translator-thread.js";

export const TIERS = ["auto", "interpreter", "js", "wasm"] as const;
export const VECTOR_LENGTHS = [128, 256, 512, 1024, 2048] as const;
/** SME's, unless another is asked for. */
export const STREAMING_VECTOR_LENGTH = 512;

export type Tier = (typeof TIERS)[number];

export interface CpuOptions {
  /** "auto" interprets, and compiles what gets hot. "js" and "wasm" compile all code before it first runs. */
  tier?: Tier;
  /** Whether it is a whole processor: it starts at EL1 as after reset, translates addresses, and takes exceptions itself. */
  system?: boolean;
  /** SVE's, in bits. In system mode it is the longest, and ZCR_EL1 can ask for less. */
  vectorLength?: number;
  /** SME's, in bits. The default is 512. */
  streamingVectorLength?: number;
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
  /** Whether hot code may be translated on another thread, where Node has a processor to spare. The default is true. */
  backgroundTranslation?: boolean;
  /** Where tier "auto" finds the translations of earlier runs, and where `saveTranslations` puts them. */
  translations?: TranslationStore;
  /** The count of the generic timer, which runs at 1 GHz. The default is the host's monotonic clock. */
  clock?: () => Integer;
}

/** @internal The key of an option that the package does not export: how tests reach into the translator. */
export const TUNING: unique symbol = Symbol("tuning");

type TunedOptions = CpuOptions & { [TUNING]?: Partial<Omit<Configuration, "policy"> & { policy: Partial<Policy> }> };

interface Settings {
  readonly isSystem: boolean;
  readonly architecture: Architecture;
  readonly configuration: Configuration;
  readonly memory: Memory;
  readonly clock: () => bigint;
  /** Why nothing will be compiled although that was wanted. */
  readonly compilerUnavailable: string | undefined;
}

const KEYS = [
  "tier",
  "system",
  "vectorLength",
  "streamingVectorLength",
  "features",
  "memory",
  "memoryLimit",
  "memoryReserve",
  "codeCacheLimit",
  "compileAfter",
  "backgroundTranslation",
  "translations",
  "clock",
];
const BARRED = "this host does not allow code to be made from strings (a Content Security Policy, or a Node flag)";

function hostClock(): bigint {
  return BigInt(Math.round(performance.now() * 1e6));
}

/** Why this host cannot compile code as a tier would, if it cannot. */
export function whyUnavailable(tier: Tier): string | undefined {
  if (tier !== "interpreter" && !canCompile()) return BARRED;
  return tier === "wasm" && compiledDriver() === undefined
    ? "this host does not compile WebAssembly with SIMD"
    : undefined;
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
  const { streamingVectorLength = STREAMING_VECTOR_LENGTH } = options;
  const streamingGranules = oneOf("streamingVectorLength", streamingVectorLength, VECTOR_LENGTHS) / 128;
  const architecture = { features: resolveFeatures(features), granules, streamingGranules };
  const { translations, backgroundTranslation = true } = options;
  oneOf("backgroundTranslation", backgroundTranslation, [true, false]);
  if (translations !== undefined)
    for (const name of ["read", "write"] as const) toFunction(`translations.${name}`, translations?.[name]);
  const isAuto = tier === "auto" && !compilerUnavailable;
  const configuration = {
    ...TOOLCHAIN,
    background: isAuto && backgroundTranslation ? BACKGROUND : undefined,
    archiveFor:
      isAuto && translations ? (variant: Architecture) => new Archive(checkedStore(translations), variant) : undefined,
    cacheCapacity: toCount("codeCacheLimit", codeCacheLimit, Number.MAX_SAFE_INTEGER),
    ...options[TUNING],
    policy: {
      ...POLICIES[compilerUnavailable ? "interpreter" : tier],
      delay: toCount("compileAfter", options.compileAfter ?? 0, Number.MAX_SAFE_INTEGER),
      ...options[TUNING]?.policy,
    },
  };
  const checkedClock = (): bigint => toBigInt("what clock returns", clock());
  const isSystem = oneOf("system", options.system ?? false, [true, false]);
  return {
    isSystem,
    architecture,
    configuration,
    memory: memoryFor(options),
    clock: checkedClock,
    compilerUnavailable,
  };
}

function checkedStore(store: TranslationStore): TranslationStore {
  return {
    read(key) {
      const bytes = store.read(key) ?? undefined;
      return bytes === undefined ? undefined : toBytes("what translations.read returns", bytes);
    },
    write: (key, bytes) => store.write(key, bytes),
  };
}

function memoryFor({ memory, memoryLimit, memoryReserve }: CpuOptions): Memory {
  if (memory !== undefined) {
    if (!spaces.has(memory)) throw new TypeError(`memory must be another Cpu's memory, not ${describe(memory)}`);
    if ((memoryLimit ?? memoryReserve) === undefined) return memory;
    throw new RangeError("memoryLimit and memoryReserve cannot be given with memory, which has its own");
  }
  const limit = toCount("memoryLimit", memoryLimit ?? MAX_GUEST_BYTES, MAX_GUEST_BYTES);
  const reserve = toCount("memoryReserve", memoryReserve ?? Math.min(SMALL_RESERVE, limit), limit);
  return new Memory(new AddressSpace(limit - (limit % PAGE_SIZE), reserve));
}
