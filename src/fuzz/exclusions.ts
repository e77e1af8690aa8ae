/** What another emulator is never asked. Each table's rows are listed at the start of a campaign that uses it. */

import { decode, type Node } from "../../jit/architecture.js";
import { replicate } from "../../runtime/bits.js";
import { AH, NEP, TRAP_ENABLES } from "../../runtime/float/environment.js";
import { pageOf } from "../../runtime/memory/page-table.js";
import * as asm from "./assembly.js";
import type { Case } from "./case.js";
import { usesKey } from "./signing.js";
import { DATA } from "./state.js";
import { accessesMemory, inspect, isIllegalWhenStreaming, operandsOf, SCRATCH } from "./words.js";

export interface Exclusion {
  /** What is left out and why, for the user. */
  readonly what: string;
  /** Picks out words that are never drawn. */
  words?(word: number): boolean;
  /** Picks out cases that are drawn again. */
  cases?(test: Case): boolean;
}

const nameOf = (word: number): string => decode(word)?.name ?? "";
const SIZE_AND_PAIR = 0xc0200000;
const SET_FPCR = asm.msr("fpcr", SCRATCH);

/** The cases that have a word of some encodings, of which a condition holds. */
function having(encodings: RegExp, holds: (test: Case, word: number) => boolean): (test: Case) => boolean {
  return (test) => test.words.some((word) => encodings.test(nameOf(word)) && holds(test, word));
}

/** Every FPCR bit that may be set while a case runs. A write that is not of the constant just before it may set any. */
export function controlsOf({ words, state }: Case): number {
  let fpcr = state.words[state.layout.fpcr.offset / 4];
  for (const [index, word] of words.entries()) {
    if (word !== SET_FPCR) continue;
    const [low = 0, high = 0] = [2, 1].map((back) => operandsOf(words[index - back] ?? 0).imm16);
    const value = low | (high << 16);
    const isConstant = asm.move(SCRATCH, value).every((expected, at) => words[index - 2 + at] === expected);
    const mayBeSkipped = words.slice(0, index).some((earlier) => inspect(earlier).flow.kind !== "next");
    fpcr |= isConstant && !mayBeSkipped ? value : -1;
  }
  return fpcr;
}

function isUnpredictable(word: number): boolean {
  const { Rt, Rt2, Rn, Rs, V, mode = 0 } = operandsOf(word);
  const written = inspect(word).nodes.flatMap(({ op, slots }) => (op === "set" ? slots[0].name : []));
  const loadsPair = Rt2 !== undefined && inspect(word).nodes.some(({ op }) => op === "load");
  if (loadsPair && Rt === Rt2) return true;
  if (/^STX/.test(nameOf(word))) return Rs === Rt || Rs === Rt2 || Rs === Rn;
  return (mode & 1) === 1 && !V && written.includes(`x${Rn}`) && (Rn === Rt || Rn === Rt2);
}

function differsBetweenCores(word: number): boolean {
  const name = nameOf(word);
  if (word === asm.NOP || /NZCV/.test(name) || !/^(MRS|MSR|HINT|DC|IC)\b/.test(name)) return false;
  return !(/FP[CS]R/.test(name) && operandsOf(word).L === 1);
}

function mixesExclusives({ words }: Case, word: number): boolean {
  return words.some((other) => /^(LD|ST)X/.test(nameOf(other)) && ((other ^ word) & SIZE_AND_PAIR) !== 0);
}

/** Where correct emulators may differ from each other. */
export const UNPORTABLE: readonly Exclusion[] = [
  {
    what: "cases that end in a fault, an SVC or a BRK",
    words: (word) => ["svc", "breakpoint", "undefined"].includes(inspect(word).flow.kind),
  },
  { what: "floating-point traps, which are optional", cases: (test) => (controlsOf(test) & TRAP_ENABLES) !== 0 },
  {
    what: "signing and authenticating pointers, whose algorithm differs between cores",
    words: usesKey,
  },
  {
    what: "FPCR.NEP and the instructions that streaming mode lacks, in cases with SME's state, where FEAT_SME_FA64 would decide",
    cases: (test) =>
      test.state.layout.shape.sme && ((controlsOf(test) & NEP) !== 0 || test.words.some(isIllegalWhenStreaming)),
  },
  { what: "hints, cache maintenance and system registers, which differ between cores", words: differsBetweenCores },
  {
    what: "register overlaps, exclusives of unequal size and wrong should-be-one bits, which are CONSTRAINED UNPREDICTABLE",
    words: (word) => (operandsOf(word).unused ?? 31) !== 31 || (accessesMemory(word) && isUnpredictable(word)),
    cases: having(/^(LD|ST)X/, mixesExclusives),
  },
];

const FIRST_FAULT = /^SVE LD(FF|NF)1/;

function baseOf({ state }: Case, word: number): number {
  return Number(BigInt.asUintN(56, state.get(state.layout.banks.x[operandsOf(word).Rn ?? 0])));
}

const probeOf = (word: number): Node => inspect(word).nodes.find(({ op }) => op === "readable") as Node;

/** For an emulator that runs cases inside a program, which has more memory than theirs. */
export const IN_A_PROGRAM: readonly Exclusion[] = [
  {
    what: "contiguous LDFF1 and LDNF1 that start outside the data, and might read the program that runs them",
    cases: having(FIRST_FAULT, (test, word) => pageOf(baseOf(test, word)) !== DATA),
  },
];

/** Whether a program may change a predicate register, as a change of SME's mode does too. */
function isWritten({ words }: Case, Pg: number): boolean {
  return words.some(
    (word) => operandsOf(word).Pd === Pg || operandsOf(word).Pt === Pg || /^SMSTART/.test(nameOf(word)),
  );
}

function mayStartInactive(test: Case, word: number): boolean {
  const { state } = test;
  const { Pg = 0 } = operandsOf(word);
  if (isWritten(test, Pg)) return true;
  const { lanes } = probeOf(word).type;
  const active = state.get(state.layout.banks.p[Pg]) & replicate(1n, 16 / lanes, lanes * state.layout.granules);
  return active !== 0n && (active & 0xffn) === 0n;
}

/** Whether the addresses of a WHILERW or a WHILEWR may differ, but by less than an element. */
function mayAlmostCoincide({ words, state }: Case, word: number): boolean {
  const { size = 0, Rn = 0, Rm = 0 } = operandsOf(word);
  const [n, m] = [Rn, Rm].map((register) => (register === 31 ? 0n : state.get(state.layout.banks.x[register])));
  return size > 0 && (words.length > 1 || (n !== m && (n > m ? n - m : m - n) < 1 << size));
}

/** Whether QEMU may leave inactive elements of a word's destination as they were, in place of zeros. */
export function isDoubtfulWithGaps(word: number): boolean {
  return nameOf(word) === "SME LD1" && operandsOf(word).V === 1;
}

function mayHaveGaps(test: Case, word: number): boolean {
  const { Pg = 0, size = 0, Q = 0 } = operandsOf(word);
  const all = replicate(1n, 1 << (size + Q), (16 * test.state.layout.granules) >> (size + Q));
  return isWritten(test, Pg) || (test.state.get(test.state.layout.banks.p[Pg]) & all) !== all;
}

const WRONG_SIGN = /^F(ABS|NEG)( \(half\))?$|^SVE (FCMLA .indexed|FM..NMV)/;
const IGNORES_AH = /^SVE (FM..P$|FLOGB|FCVTLT .16)/;
const isUnderAh = (test: Case): boolean => (controlsOf(test) & AH) !== 0;

/** Whether QEMU may give the wrong NaN, zero or flag when it runs a word under FPCR.AH. */
export function isDoubtfulUnderAh(word: number): boolean {
  return WRONG_SIGN.test(nameOf(word)) || IGNORES_AH.test(nameOf(word));
}

/** Where QEMU 10 is wrong, and Arm's pseudocode decides. */
export const QEMU_FAULTS: readonly Exclusion[] = [
  {
    what: "vector FABS and FNEG, and SVE's indexed FCMLA, FMAXNMV and FMINNMV, under FPCR.AH: QEMU gives a NaN the wrong sign",
    cases: having(WRONG_SIGN, isUnderAh),
  },
  {
    what: "SVE2's FMAXP, FMINP, FLOGB and FCVTLT of halves under FPCR.AH, which QEMU ignores or misapplies in them",
    cases: having(IGNORES_AH, isUnderAh),
  },
  {
    what: "SME's LD1 of a column with inactive elements, some of which QEMU fails to zero",
    cases: having(/^SME LD1/, (test, word) => isDoubtfulWithGaps(word) && mayHaveGaps(test, word)),
  },
  {
    what: "WHILERW and WHILEWR on addresses that may be less than an element apart, where QEMU makes no lane active",
    cases: having(/^SVE WHILEWR/, mayAlmostCoincide),
  },
  {
    what: "contiguous LDFF1 and LDNF1 with 8 or more inactive bytes at the start, where QEMU reads the wrong predicate bits",
    cases: having(FIRST_FAULT, mayStartInactive),
  },
  {
    what: "misaligned LDNF1, where QEMU faults or loads nothing if an element straddles the end of a mapping",
    cases: having(
      FIRST_FAULT,
      (test, word) => "imm4" in operandsOf(word) && baseOf(test, word) % probeOf(word).imm !== 0,
    ),
  },
  {
    what: "SHLL, loads of one lane, and scalar FCVT to an integer, where QEMU fails to clear a Z register above 128 bits",
    cases: having(/^SHLL|^LDn.*single|^FCVT[NPMZA][SU] .*scalar/, ({ state }) => state.layout.granules > 1),
  },
];

export function excludesWord(exclusions: readonly Exclusion[], word: number): boolean {
  return exclusions.some(({ words }) => words?.(word));
}

/** A program may write FPCR, although that word is never drawn: `controlsOf` tells the rows what it writes. */
export function excludesCase(exclusions: readonly Exclusion[], test: Case): boolean {
  if (test.words.some((word) => word !== SET_FPCR && excludesWord(exclusions, word))) return true;
  return exclusions.some(({ cases }) => cases?.(test));
}

export function isPortable(word: number): boolean {
  return !excludesWord(UNPORTABLE, word);
}
