/** What pointer authentication needs of a program: a pointer that is not signed first would only ever fault. */

import { decode } from "../../jit/architecture.js";
import * as asm from "./assembly.js";
import type { Random } from "./random.js";
import { operandsOf, SCRATCH } from "./words.js";

const [LINK, SP, FIRST_DATA_KEY] = [30, 31, 2];
/** The share of pointers that are left unsigned. */
const FORGED = 0.1;

const nameOf = (word: number): string => decode(word)?.name ?? "";

export const usesKey = (word: number): boolean => /^(PAC|BRAA|RETAA|LDRAA)/.test(nameOf(word));

/** The register that holds the target of an indirect branch, once it has been redrawn. */
export const targetOf = (word: number): number => (nameOf(word).startsWith("RETAA") ? LINK : SCRATCH);

/** A branch or a load that authenticates its pointer, after the word that signs it. Any other word stays alone. */
export function signed(random: Random, word: number): number[] {
  if (!/^(BRAA|RETAA|LDRAA)/.test(nameOf(word)) || random.chance(FORGED)) return [word];
  const { key = 0, modified = 1, Rm = SP, Rn = LINK, imm10 } = operandsOf(word);
  if (imm10 === undefined) return [asm.sign(key, Rn, modified ? Rm : undefined), word];
  // The base serves other accesses too, so it is stripped again.
  return [asm.sign(FIRST_DATA_KEY + key, Rn), word, asm.stripData(Rn)];
}
