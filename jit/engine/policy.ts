/** When each tier compiles, and into what. */

export interface Policy {
  /** Whether a block is compiled by itself before its first execution. */
  readonly baseline: boolean;
  /** After so many compilations the guest is a whole program, and such blocks are only drafted where they can be. */
  readonly draftsAfter?: number;
  /** The back end. JavaScript also takes whatever WebAssembly cannot. */
  readonly target: "js" | "wasm";
  /** How often a block runs in the cold tier before this thread stops to compile a region from it. */
  readonly threshold: number;
  /** How often a side exit is taken before its region may be replaced. */
  readonly patience: number;
  /** How many instructions run before anything gains heat. One that is slow to interpret counts as several. */
  readonly delay: number;
  /** How many instructions the evaluator runs before the cold tier is started. With infinity, it never is. */
  readonly coldTierAfter: number;
}

const NEVER = Number.POSITIVE_INFINITY;

export const POLICIES = {
  auto: { baseline: false, target: "wasm", threshold: 16_000, patience: 100, delay: 0, coldTierAfter: 100 },
  js: { baseline: true, draftsAfter: 16, target: "js", threshold: 300, patience: 100, delay: 0, coldTierAfter: 0 },
  wasm: { baseline: true, target: "wasm", threshold: 300, patience: 100, delay: 0, coldTierAfter: 0 },
  interpreter: { baseline: false, target: "js", threshold: NEVER, patience: 0, delay: 0, coldTierAfter: 0 },
  /** The oracle that all the others are checked against. */
  evaluator: { baseline: false, target: "js", threshold: NEVER, patience: 0, delay: 0, coldTierAfter: NEVER },
} as const satisfies Record<string, Policy>;

/** A block on its way to the threshold is looked at so many times. */
export const STEPS = 5;

/** How often a block runs between those looks. */
export function countdownFor({ threshold }: Policy): number {
  return Math.min(Math.ceil(threshold / STEPS), 2 ** 31 - 1);
}
