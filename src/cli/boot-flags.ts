import { type Command, InvalidArgumentError } from "commander";
import { type Features, MAX_MEMORY, type Tier } from "../index.js";
import { DEFAULT_MEMORY_MIB, MAX_CORES } from "../virt/layout.js";
import {
  cacheOption,
  type GdbAddress,
  gdbOption,
  streamingLengthOption,
  tierOption,
  vectorLengthOption,
  wholeNumber,
  withoutOption,
} from "./values.js";

export interface BootFlags {
  memory: number;
  cores: number;
  initrd?: string;
  drive?: string[];
  append?: string;
  gdb?: GdbAddress;
  tier: Tier;
  vectorLength: number;
  streamingVectorLength?: number;
  without?: Partial<Features>;
  cache: boolean;
}

/** A second value would otherwise replace the first in silence. */
function once(text: string, previous: string | undefined): string {
  if (previous === undefined) return text;
  throw new InvalidArgumentError("It can be given only once.");
}

export function withBootOptions(command: Command): Command {
  return command
    .argument("<kernel>", "an Image, plain or gzipped")
    .option("--memory <MiB>", "the size of RAM", wholeNumber(1, Math.floor(MAX_MEMORY / 2 ** 20)), DEFAULT_MEMORY_MIB)
    .option("--cores <n>", `from 1 to ${MAX_CORES}, which take turns`, wholeNumber(1, MAX_CORES), 1)
    .option("--initrd <file>", "the initial RAM disk", once)
    .option(
      "--drive <file>",
      "a raw disk image, which the guest may change; it can be repeated",
      (path, previous: string[] = []) => [...previous, path],
    )
    .option("--append <text>", "the kernel's command line; console=ttyAMA0 is added if it names no console", once)
    .addOption(gdbOption())
    .addOption(tierOption())
    .addOption(vectorLengthOption())
    .addOption(streamingLengthOption())
    .addOption(withoutOption())
    .addOption(cacheOption());
}
