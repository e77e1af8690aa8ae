/** Instruction words, drawn from the decoder's table and steered by what their IR says that they do. */

import { decode, lift } from "../../jit/a64/decode.js";
import { type Encoding, signedField } from "../../jit/a64/encoding.js";
import { type Architecture, resolveFeatures } from "../../jit/a64/features.js";
import { Bank, type Lifter } from "../../jit/a64/lifter.js";
import { Constants } from "../../jit/ir/graph.js";
import type { Random } from "./random.js";

/** Results go to the first four registers, so these keep their jobs through a sequence. */
export const BASES: readonly number[] = [4, 5, 31];
export const [INDEX, SCRATCH, COUNTER] = [6, 7, 9];

const ARCHITECTURE: Architecture = { features: resolveFeatures(), granules: 1 };
const REGISTER_FIELD = /^[RZP][a-z]\d?$/;
const MAX_INSPECTED = 4096;
const inspected = new Map<number, Lifter>();

/** What a word does. */
export function inspect(word: number): Lifter {
  if (inspected.size === MAX_INSPECTED) inspected.clear();
  if (!inspected.has(word)) inspected.set(word, lift(ARCHITECTURE, word, new Constants()));
  return inspected.get(word) as Lifter;
}

export function usesSve(word: number): boolean {
  return (inspect(word).banks & Bank.Sve) !== 0;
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

function isOf(encoding: Encoding, word: number): boolean {
  return decode(word) === encoding && inspect(word).flow.kind !== "undefined";
}

/** Gives a word new registers: few of them, so that they alias, and for an access, ones that point at the data. */
export function redraw(random: Random, word: number): number {
  const encoding = decode(word) as Encoding;
  const anyRegister = random.chance(0.08);
  const values: Record<string, number> = {};
  for (const { name, width } of encoding.fields) {
    if (REGISTER_FIELD.test(name) && !anyRegister)
      values[name] = width === 5 && random.chance(0.03) ? 31 : random.below(4);
  }
  const indirect = inspect(word).flow.kind === "indirect";
  if (indirect) values.Rn = SCRATCH;
  if (accessesMemory(word)) {
    Object.assign(values, { imm12: random.below(16), imm9: random.between(-3, 3), imm7: random.between(-8, 8) });
    if (random.chance(0.5)) values.imm9 *= 16;
    const { Rm, Rn } = operandsOf(word);
    values[Rn === undefined ? "Rt" : "Rn"] = Rn === undefined ? random.pick([4, 5]) : random.pick(BASES);
    // Register 31, or 0 in the forms that have no index, selects another addressing mode.
    values.Rm = Rm === 31 || !isOf(encoding, withFields(word, { Rm: INDEX })) ? (Rm ?? 0) : INDEX;
  }
  const redrawn = withFields(word, values);
  return isOf(encoding, redrawn) ? redrawn : word;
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
