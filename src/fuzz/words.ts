/** Instruction words, drawn from the decoder's table and steered by what their IR says that they do. */

import {
  type Architecture,
  Bank,
  Constants,
  decode,
  type Encoding,
  type Lifter,
  lift,
  resolveFeatures,
  signedField,
} from "../../jit/architecture.js";
import type { Random } from "./random.js";

/** Results go to the first four registers, so these keep their jobs through a sequence. */
export const BASES: readonly number[] = [4, 5, 31];
export const [INDEX, SCRATCH, COUNTER] = [6, 7, 9];

const [SHORT, LONGER] = [1, 2].map(
  (granules): Architecture => ({ features: resolveFeatures(), granules, streamingGranules: granules }),
);
const REGISTER_FIELD = /^[RZP][a-z]\d?$/;
const MAX_INSPECTED = 4096;
const inspected = new Map<number, Lifter>();

/** What a word does, at the shortest vector length that has it. */
export function inspect(word: number): Lifter {
  if (inspected.size === MAX_INSPECTED) inspected.clear();
  if (!inspected.has(word)) {
    const lifted = lift(SHORT, word, new Constants());
    inspected.set(word, lifted.flow.kind === "undefined" ? lift(LONGER, word, new Constants()) : lifted);
  }
  return inspected.get(word) as Lifter;
}

/** Whether some words have the same IR in two architectures. */
export function meanAlike(words: readonly number[], a: Architecture, b: Architecture): boolean {
  const meaningOf = (word: number, architecture: Architecture): string => {
    const { flow, nodes } = lift(architecture, word, new Constants());
    return [flow.kind, ...nodes.map(({ op, imm, args }) => `${op} ${imm} ${args.map(({ value }) => value)}`)].join(
      "\n",
    );
  };
  return words.every((word) => meaningOf(word, a) === meaningOf(word, b));
}

export function isDefined(word: number, architecture: Architecture): boolean {
  return lift(architecture, word, new Constants()).flow.kind !== "undefined";
}

export function usesSve(word: number): boolean {
  return (inspect(word).banks & Bank.Sve) !== 0;
}

export function usesSme(word: number): boolean {
  return (inspect(word).banks & Bank.Sme) !== 0;
}

export function isIllegalWhenStreaming(word: number): boolean {
  return (inspect(word).banks & Bank.NonStreaming) !== 0;
}

export function usesZa(word: number): boolean {
  return (inspect(word).banks & Bank.Za) !== 0;
}

export function accessesMemory(word: number): boolean {
  return inspect(word).nodes.some(({ op }) => /^(load|store)/.test(op));
}

/** The operand fields of a word. */
export function operandsOf(word: number): Readonly<Record<string, number | undefined>> {
  return decode(word)?.operandsOf(word) ?? {};
}

/** A word with some of its fields replaced. Fields that it lacks are ignored. */
export function withFields(word: number, values: Readonly<Record<string, number>>, encoding = decode(word)): number {
  const rest = { ...values };
  let result = word;
  for (const { name, shift, width } of encoding?.fields.toReversed() ?? []) {
    if (!(name in rest)) continue;
    const mask = ((1 << width) - 1) << shift;
    result = (result & ~mask) | ((rest[name] << shift) & mask);
    rest[name] >>= width;
  }
  return result;
}

/** The distance in words that a branch, an ADR or a literal load holds. */
export function distanceOf(word: number): number | undefined {
  const { imm26, imm19, imm14, immhi } = operandsOf(word);
  if (immhi !== undefined) return word < 0 ? undefined : signedField(immhi, 19);
  const width = imm26 !== undefined ? 26 : imm19 !== undefined ? 19 : 14;
  const field = imm26 ?? imm19 ?? imm14;
  return field === undefined ? undefined : signedField(field, width);
}

export function withDistance(word: number, distance: number): number {
  return withFields(word, { imm26: distance, imm19: distance, imm14: distance, immhi: distance });
}

/** Whether a word is defined, and is of an encoding. */
export function isOf(encoding: Encoding, word: number): boolean {
  return decode(word) === encoding && inspect(word).flow.kind !== "undefined";
}

/** Of a gather or a scatter: the Z register that its addresses come from, and the width of that one's lanes. */
export interface AddressVector {
  readonly register: number;
  readonly bits: number;
  /** Whether the lanes are whole addresses, rather than offsets from a base. */
  readonly absolute: boolean;
}

export function addressVectorOf(word: number): AddressVector | undefined {
  const { Zm, Zn, Zt } = operandsOf(word);
  const register = Zm ?? Zn;
  if (Zt === undefined || register === undefined) return undefined;
  const lanes = inspect(word).nodes.filter(({ op }) => op === "loadMasked" || op === "storeMasked").length;
  return { register, bits: 128 / lanes, absolute: Zm === undefined };
}

export function maySuppressFaults(word: number): boolean {
  return usesSve(word) && inspect(word).nodes.some(({ op }) => op === "readable");
}

/** The fields that make an access land in the data. */
function aimedFields(random: Random, word: number, encoding: Encoding): Record<string, number> {
  const { Rm, Rn } = operandsOf(word);
  const mustBeAligned = inspect(word).nodes.some(({ op }) => op === "alignedRead" || op === "alignedWrite");
  const scale = !usesSve(word) && random.chance(mustBeAligned ? 0.9 : 0.5) ? 16 : 1;
  const values: Record<string, number> = {
    imm12: random.below(16),
    imm10: random.between(-8, 8),
    imm9: scale * random.between(-3, 3),
    imm7: random.between(-8, 8),
    // Register 31, or 0 in the forms that have no index, selects another addressing mode.
    Rm: Rm === 31 || !isOf(encoding, withFields(word, { Rm: INDEX })) ? (Rm ?? 0) : INDEX,
  };
  values[Rn === undefined ? "Rt" : "Rn"] = Rn === undefined ? random.pick([4, 5]) : random.pick(BASES);
  // It counts in up to four whole vectors.
  if (random.chance(0.7)) values.imm4 = random.between(-1, 1);
  const vector = addressVectorOf(word);
  if (vector !== undefined && random.chance(0.9))
    values[vector.absolute ? "Zn" : "Zm"] = (vector.absolute ? 4 : 6) + vector.bits / 32;
  return values;
}

/** Gives a word new registers: few of them, so that they alias, and for an access, ones that point at the data. */
export function redraw(random: Random, word: number): number {
  const encoding = decode(word) as Encoding;
  // Some choices are reserved, such as an odd register of a pair.
  for (let attempt = 0; attempt < 20; attempt++) {
    const anyRegister = random.chance(0.08);
    const values: Record<string, number> = {};
    for (const { name, width } of encoding.fields) {
      if (REGISTER_FIELD.test(name) && !anyRegister)
        values[name] = width === 5 && random.chance(0.03) ? 31 : random.below(4);
    }
    if (inspect(word).flow.kind === "indirect") values.Rn = SCRATCH;
    if (accessesMemory(word)) Object.assign(values, aimedFields(random, word, encoding));
    const redrawn = withFields(word, values);
    if (isOf(encoding, redrawn)) return redrawn;
  }
  return word;
}

/** Any word of an encoding. Fields are often all zeros or all ones, where special forms hide. */
export function anyWord(random: Random, encoding: Encoding): number {
  const extremes = encoding.fields.flatMap(({ name }) => (random.chance(0.2) ? [[name, -random.below(2)]] : []));
  return withFields((random.word() & ~encoding.mask) | encoding.bits, Object.fromEntries(extremes), encoding);
}

/** A defined word of an encoding that `wanted` accepts, or undefined if such words are too rare to find. */
export function drawWord(random: Random, encoding: Encoding, wanted: (word: number) => boolean): number | undefined {
  for (let attempt = 0; attempt < 400; attempt++) {
    const word = anyWord(random, encoding);
    if (!isOf(encoding, word)) continue;
    const redrawn = redraw(random, word);
    if (wanted(redrawn)) return redrawn;
  }
  return undefined;
}
