/** Where an oracle that runs as a Linux process is no guide, and Arm's pseudocode decides. */

import { decode } from "../../jit/a64/decode.js";
import { AH } from "../../runtime/float/environment.js";
import * as asm from "./assembly.js";
import type { Case } from "./case.js";
import { accessesMemory, inspect, operandsOf, SCRATCH } from "./words.js";

export const EXCLUSIONS: readonly string[] = [
  "floating-point traps, access traps and SP alignment, which QEMU lacks",
  "vector FABS and FNEG under FPCR.AH, where QEMU changes the sign of a NaN",
  "SHLL, loads of one lane, and scalar FCVT to an integer, where QEMU fails to clear a Z register above 128 bits",
  "cases that end in a fault, an SVC or a BRK",
  "hints, cache maintenance and system registers, which differ between cores",
  "register overlaps and exclusives of unequal size, which Arm leaves CONSTRAINED UNPREDICTABLE",
];

const nameOf = (word: number): string => decode(word)?.name ?? "";
const SIZE_AND_PAIR = 0xc0200000;
const SET_FPCR = asm.msr("fpcr", SCRATCH);

function isUnpredictable(word: number): boolean {
  const { Rt, Rt2, Rn, Rs, V, mode = 0 } = operandsOf(word);
  const written = inspect(word).nodes.flatMap(({ op, slots }) => (op === "set" ? slots[0].name : []));
  const loadsPair = Rt2 !== undefined && inspect(word).nodes.some(({ op }) => op === "load");
  if (loadsPair && Rt === Rt2) return true;
  if (/^STX/.test(nameOf(word))) return Rs === Rt || Rs === Rt2 || Rs === Rn;
  return (mode & 1) === 1 && !V && written.includes(`x${Rn}`) && (Rn === Rt || Rn === Rt2);
}

export function isPortable(word: number): boolean {
  const { kind } = inspect(word).flow;
  if (kind === "svc" || kind === "breakpoint" || kind === "undefined") return false;
  if (word === asm.NOP || /NZCV/.test(nameOf(word))) return true;
  if (/^(MRS|MSR|HINT|DC|IC)\b/.test(nameOf(word))) return /FP[CS]R/.test(nameOf(word)) && operandsOf(word).L === 1;
  return !(accessesMemory(word) && isUnpredictable(word));
}

/** @param fpcrBits those that the oracle has */
export function isPortableCase({ words, state }: Case, fpcrBits: number): boolean {
  let fpcr = Number(state.get(state.layout.fpcr));
  for (const [index, word] of words.entries()) {
    if (word !== SET_FPCR) {
      if (isPortable(word)) continue;
      return false;
    }
    // A write to FPCR must be of the constant just before it, with no branch in between.
    const [low = 0, high = 0] = [2, 1].map((back) => operandsOf(words[index - back] ?? 0).imm16);
    const value = low | (high << 16);
    if (asm.move(SCRATCH, value).some((expected, at) => words[index - 2 + at] !== expected)) return false;
    if (words.slice(0, index).some((earlier) => inspect(earlier).flow.kind !== "next")) return false;
    fpcr |= value;
  }
  const exclusives = words.filter((word) => /^(LD|ST)X/.test(nameOf(word)));
  if (new Set(exclusives.map((word) => word & SIZE_AND_PAIR)).size > 1) return false;
  const has = (name: RegExp): boolean => words.some((word) => name.test(nameOf(word)));
  if (state.layout.granules > 1 && has(/^SHLL|^LDn.*single|^FCVT[NPMZA][SU] .*scalar/)) return false;
  return (fpcr & ~fpcrBits) === 0 && !(fpcr & AH && has(/^F(ABS|NEG)( \(half\))?$/));
}
