/** The values of options, as people type them. */

import { InvalidArgumentError, Option } from "commander";
import { FEATURE_NAMES, type Feature, type Features } from "../../jit/architecture.js";
import { FPCR_BITS } from "../../runtime/float/environment.js";
import { STREAMING_VECTOR_LENGTH, TIERS, VECTOR_LENGTHS } from "../options.js";

/** Decimal, or hexadecimal after 0x. */
export function wholeNumber(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    const digits = text.trim().replace(/(?<=[\da-f])[_,](?=[\da-f])/gi, "");
    const value = /^(\d+|0x[\da-f]+)$/i.test(digits) ? Number(digits) : Number.NaN;
    if (value >= lowest && value <= highest) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${lowest} to ${highest}, in decimal or after 0x.`);
  };
}

/** Hex that has lost its 0x is never taken for decimal in silence. */
export function fpcrValue(text: string): number {
  const isDecimal = /^\s*[1-9][\d_,]*\s*$/.test(text);
  const value = wholeNumber(0, 2 ** 32 - 1)(isDecimal ? text : text.trim().replace(/^(0x)?/i, "0x"));
  if (!isDecimal || (value & ~FPCR_BITS) === 0) return value;
  throw new InvalidArgumentError(`In decimal, that sets bits which FPCR lacks. For hex, write 0x${text.trim()}.`);
}

export function tierOption(): Option {
  return new Option("--tier <tier>", "when to compile").choices(TIERS).default("auto");
}

export function cacheOption(): Option {
  return new Option("--no-cache", "neither use nor keep the translations of other runs");
}

export const vectorLengthOption = (): Option => lengthOption("--vector-length", "SVE's").default(128);
export const streamingLengthOption = (): Option =>
  lengthOption("--streaming-vector-length", `SME's, ${STREAMING_VECTOR_LENGTH} by default`);

function lengthOption(flag: string, whose: string): Option {
  return new Option(`${flag} <bits>`, `${whose}: ${VECTOR_LENGTHS.join(", ")}`).argParser((text) => {
    if ((VECTOR_LENGTHS as readonly number[]).includes(Number(text))) return Number(text);
    throw new InvalidArgumentError(`It must be one of ${VECTOR_LENGTHS.join(", ")}.`);
  });
}

/** Adds a list such as `fp16,sve` or `FEAT_AFP` to the features that are off. */
export function featuresOff(text: string, previous: Partial<Features> = {}): Partial<Features> {
  const features = { ...previous };
  for (const word of text.split(/[\s,]+/).filter(Boolean)) {
    const name = word.toLowerCase().replace(/^feat_/, "") as Feature;
    if (!FEATURE_NAMES.includes(name))
      throw new InvalidArgumentError(`"${word}" is not one of ${FEATURE_NAMES.join(", ")}.`);
    features[name] = false;
  }
  return features;
}

export function withoutOption(): Option {
  return new Option("--without <features>", "features to turn off, such as fp16,sve").argParser(featuresOff);
}

/** A port on the loopback address, or the path of a Unix socket. */
export type GdbAddress = number | string;

export function gdbOption(): Option {
  const description = "wait for GDB on this port of the loopback address, or on this Unix socket";
  return new Option("-g, --gdb <port|socket>", description).argParser((text): GdbAddress => {
    if (/^\d+$/.test(text) && Number(text) < 2 ** 16) return Number(text);
    // These are a mistyped port, a missing value or HOST:PORT, and not the name of a socket.
    if (!/^(\d*|-.*|[^/]*:\d*)$/.test(text)) return text;
    throw new InvalidArgumentError("It must be a port from 0 to 65535, without a host, or the path of a Unix socket.");
  });
}

export function duration(text: string): number {
  const seconds = /^\s*\d*\.?\d+\s*$/.test(text) ? Number(text) : 0;
  if (seconds > 0) return seconds;
  throw new InvalidArgumentError("It must be a positive number of seconds.");
}

/** Case does not matter. */
export function pattern(text: string): RegExp {
  try {
    return new RegExp(text, "i");
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message}.`);
  }
}

/** Shards may be counted from 0 or from 1: `0/N` is `N/N`. */
export function shard(text: string): { index: number; count: number } {
  const [, index, count] = /^\s*(\d{1,9})\s*\/\s*(\d{1,9})\s*$/.exec(text)?.map(Number) ?? [];
  if (count > 0 && index <= count) return { index: (index + count - 1) % count, count };
  throw new InvalidArgumentError("It must be I/N, with I from 1 to N.");
}

/** Some of `choices`, split by commas. */
export function someOf<T extends string>(choices: readonly T[]): (text: string) => T[] {
  return (text) => {
    const chosen = text
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean) as T[];
    if (chosen.length > 0 && chosen.every((word) => choices.includes(word))) return chosen;
    throw new InvalidArgumentError(`It must be some of ${choices.join(", ")}.`);
  };
}
