/** Where an oracle that runs as a Linux process is no guide, and Arm's pseudocode decides. */

import { decode, type Node } from "../../jit/architecture.js";
import { replicate } from "../../runtime/bits.js";
import { AH } from "../../runtime/float/environment.js";
import { pageOf } from "../../runtime/memory/page-table.js";
import * as asm from "./assembly.js";
import type { Case } from "./case.js";
import { DATA } from "./state.js";
import { accessesMemory, inspect, operandsOf, SCRATCH } from "./words.js";

export const EXCLUSIONS: readonly string[] = [
  "floating-point traps, access traps and SP alignment, which QEMU lacks",
  "vector FABS and FNEG, and SVE's indexed FCMLA, FMAXNMV and FMINNMV, under FPCR.AH: QEMU gives a NaN the wrong sign",
  "SVE2's FMAXP, FMINP, FLOGB and FCVTLT of halves under FPCR.AH, which QEMU ignores or misapplies in them",
  "WHILERW and WHILEWR on addresses that may be less than an element apart, where QEMU makes no lane active",
  "contiguous LDFF1 and LDNF1 with 8 or more inactive bytes at the start, where QEMU reads the wrong predicate bits",
  "misaligned LDNF1, where QEMU faults or loads nothing if an element straddles the end of a mapping",
  "SHLL, loads of one lane, and scalar FCVT to an integer, where QEMU fails to clear a Z register above 128 bits",
  "cases that end in a fault, an SVC or a BRK",
  "signing and authenticating pointers, whose algorithm differs between cores",
  "hints, cache maintenance and system registers, which differ between cores",
  "register overlaps, exclusives of unequal size and wrong should-be-one bits, which are CONSTRAINED UNPREDICTABLE",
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
  if ((operandsOf(word).unused ?? 31) !== 31) return false;
  if (/^(PAC|BRAA|RETAA|LDRAA)/.test(nameOf(word))) return false;
  if (word === asm.NOP || /NZCV/.test(nameOf(word))) return true;
  if (/^(MRS|MSR|HINT|DC|IC)\b/.test(nameOf(word))) return /FP[CS]R/.test(nameOf(word)) && operandsOf(word).L === 1;
  return !(accessesMemory(word) && isUnpredictable(word));
}

/** Whether a word is a contiguous LDFF1 or LDNF1 on which QEMU may go wrong, or which may read the harness. */
function isDoubtfulFirstFault(word: number, { words, state }: Case): boolean {
  if (!/^SVE LD(FF|NF)1/.test(nameOf(word))) return false;
  const { Pg = 0, Rn = 0, imm4 } = operandsOf(word);
  if (words.some((other) => operandsOf(other).Pd === Pg || operandsOf(other).Pt === Pg)) return true;
  const { type, imm: size } = inspect(word).nodes.find(({ op }) => op === "readable") as Node;
  const base = Number(BigInt.asUintN(56, state.get(state.layout.x[Rn])));
  if (pageOf(base) !== DATA || (imm4 !== undefined && base % size !== 0)) return true;
  const active = state.get(state.layout.p[Pg]) & replicate(1n, 16 / type.lanes, type.lanes * state.layout.granules);
  return active !== 0n && (active & 0xffn) === 0n;
}

/** Whether a word is a WHILERW or a WHILEWR whose addresses may differ, but by less than an element. */
function isDoubtfulConflict(word: number, { words, state }: Case): boolean {
  const { size = 0, Rn = 0, Rm = 0 } = operandsOf(word);
  if (!/^SVE WHILEWR/.test(nameOf(word)) || size === 0) return false;
  const [n, m] = [Rn, Rm].map((register) => (register === 31 ? 0n : state.get(state.layout.x[register])));
  return words.length > 1 || (n !== m && (n > m ? n - m : m - n) < 1 << size);
}

/** Whether QEMU may give the wrong NaN, zero or flag when it runs a word under FPCR.AH. */
export function isDoubtfulUnderAh(word: number): boolean {
  return /^F(ABS|NEG)( \(half\))?$|^SVE (FCMLA .indexed|FM..NMV|FM..P$|FLOGB|FCVTLT .16)/.test(nameOf(word));
}

/** @param fpcrBits those that the oracle has */
export function isPortableCase(test: Case, fpcrBits: number): boolean {
  const { words, state } = test;
  if (words.some((word) => isDoubtfulFirstFault(word, test) || isDoubtfulConflict(word, test))) return false;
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
  return (fpcr & ~fpcrBits) === 0 && !(fpcr & AH && words.some(isDoubtfulUnderAh));
}
