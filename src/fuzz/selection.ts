/** Which cases a campaign has, and how they are numbered. */

import type { Feature } from "../../jit/architecture.js";
import type { Kind } from "./case.js";

/** All that decides the cases, apart from what the emulator can be asked. It is plain data. */
export interface Selection {
  readonly seed: number;
  /** In all the shards together. */
  readonly cases: number;
  readonly kinds: readonly Kind[];
  /** How many times `GROUP_SIZES` each program has of states. */
  readonly depth: number;
  readonly only?: RegExp;
  readonly exclude?: RegExp;
  readonly without: readonly Feature[];
  /** Undefined for all. */
  readonly vectorLength?: number;
  readonly taggedPointers: boolean;
}

export interface Shard {
  /** From 0. The shard has the groups whose number leaves this when divided by `count`. */
  readonly index: number;
  readonly count: number;
}

/** Cases come in groups that share a program, and so its compiled code. The kinds of group take turns like this. */
const ROTA: readonly Kind[] = ["single", "sequence", "single", "sequence", "single", "sequence", "loop"];
const GROUP_SIZES: Readonly<Record<Kind, number>> = { single: 24, sequence: 4, loop: 1 };

/** Compiling a program in every tier costs as much as running it from a hundred states, so the tiers get more. */
export const TIER_DEPTH = 10;
export const MAX_DEPTH = 64;
/** The cases of a campaign that is given no length, for each unit of depth. */
export const DEFAULT_CASES = 10_000;
export const DEFAULT_MAX_DIFFERENCES = 10;

export const randomSeed = (): number => Math.floor(Math.random() * 2 ** 32);

/** The kind of a group, the number of its first case, its count of them, and how many single instructions come before it. */
export function locateGroup(
  group: number,
  { kinds, depth }: Selection,
): { kind: Kind; first: number; size: number; singles: number } {
  const rota = ROTA.filter((kind) => kinds.includes(kind));
  const [rounds, turn] = [Math.floor(group / rota.length), group % rota.length];
  const before = (measure: (kind: Kind) => number): number =>
    rota.reduce((total, kind, index) => total + measure(kind) * (rounds + Number(index < turn)), 0);
  const sizeOf = (kind: Kind): number => depth * GROUP_SIZES[kind];
  const singles = before((kind) => Number(kind === "single"));
  return { kind: rota[turn], first: before(sizeOf), size: sizeOf(rota[turn]), singles };
}

/** The numbers of a shard's groups. */
export function* groupsOf(selection: Selection, { index, count }: Shard): Generator<number, void> {
  for (let group = index; locateGroup(group, selection).first < selection.cases; group += count) yield group;
}
