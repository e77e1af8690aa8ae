// What the page and its worker say to each other.
import type { CompiledRegion, Stats, Tier } from "a64jit";

/** The page's only message, which starts the guest. */
export interface Start {
  readonly tier: Tier;
  /** The size of the framebuffer. */
  readonly bytes: number;
}

export interface Report {
  /** Instructions a second, since the last report. */
  readonly speed: number;
  readonly frames: number;
  readonly stats: Stats;
  readonly hottest: CompiledRegion | undefined;
}

/** A message from the worker. */
export type Update = { readonly pixels: ArrayBuffer } | { readonly report: Report } | { readonly error: string };
