// Times a guest under a64jit and a baseline in turn, so that a change in the machine's load falls on both.
import { type Guest, type Sample, type SampleOptions, sampleA64jit, timeQemu } from "./guest.js";
import { type Command, type Cost, type Run, summarise, time } from "./timing.js";

export interface Comparison extends Sample {
  readonly baseline: Cost;
  /** One of QEMU's runs, for its output. */
  readonly underQemu: Run;
}

export interface ComparisonOptions extends SampleOptions {
  readonly samples: number;
  /** A command to time in QEMU's place. QEMU then runs once, for its output. */
  readonly baseline?: Command;
}

export function summariseSamples(samples: readonly Sample[]): Sample {
  const later = samples.flatMap((sample) => sample.later ?? []);
  return {
    first: summarise(samples.map(({ first }) => first)),
    later: later.length > 0 ? summarise(later) : undefined,
  };
}

export function compare(guest: Guest, options: ComparisonOptions): Comparison {
  const underQemu = timeQemu(guest);
  const baselines: Cost[] = [];
  const samples: Sample[] = [];
  while (samples.length < options.samples) {
    if (options.baseline) baselines.push(time(options.baseline));
    else baselines.push(samples.length === 0 ? underQemu : timeQemu(guest));
    samples.push(sampleA64jit(guest, underQemu, options));
  }
  return { ...summariseSamples(samples), baseline: summarise(baselines), underQemu };
}
