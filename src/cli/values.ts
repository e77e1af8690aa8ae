/** The values of options, as people type them. */

import { InvalidArgumentError, Option } from "commander";
import { FEATURE_NAMES, type Feature, type Features } from "../../jit/a64/features.js";
import { VECTOR_LENGTHS } from "../options.js";

/** Decimal, or hexadecimal after 0x. */
export function wholeNumber(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    const digits = text.trim().replace(/(?<=\d)[_,](?=\d)/g, "");
    const value = /^(\d+|0x[\da-f]+)$/i.test(digits) ? Number(digits) : Number.NaN;
    if (value >= lowest && value <= highest) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${lowest} to ${highest}, in decimal or after 0x.`);
  };
}

export function vectorLengthOption(): Option {
  return new Option("--vector-length <bits>", `SVE's: ${VECTOR_LENGTHS.join(", ")}`).default(128).argParser((text) => {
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
