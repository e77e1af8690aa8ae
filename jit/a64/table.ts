import { ARITHMETIC } from "./base/arithmetic.js";
import { AUTHENTICATION } from "./base/authentication.js";
import { BITWISE } from "./base/bitwise.js";
import { BRANCHES } from "./base/branches.js";
import { CONDITIONAL } from "./base/conditional.js";
import { SYSTEM } from "./base/system.js";
import type { Encoding } from "./encoding.js";
import { FP_ARITHMETIC } from "./fp/arithmetic.js";
import { FP_CONVERSIONS } from "./fp/conversions.js";
import { ATOMICS } from "./memory/atomics.js";
import { REGISTER_TRANSFERS } from "./memory/registers.js";
import { STRUCTURES } from "./memory/structures.js";
import { BY_ELEMENT } from "./simd/by-element.js";
import { CRYPTO } from "./simd/crypto.js";
import { DOT_PRODUCTS } from "./simd/dot-products.js";
import { FLOAT_BINARY } from "./simd/float-binary.js";
import { FLOAT_UNARY } from "./simd/float-unary.js";
import { MOVES } from "./simd/moves.js";
import { SHANGMI } from "./simd/shangmi.js";
import { SHIFTS } from "./simd/shifts.js";
import { THREE_DIFFERENT } from "./simd/three-different.js";
import { THREE_SAME } from "./simd/three-same.js";
import { TWO_REGISTER } from "./simd/two-register.js";
import { smeTable } from "./sme/table.js";
import { sveTable } from "./sve/table.js";
import { sve2Table } from "./sve2/table.js";

/** Bits 25 to 28 of every SVE word, and of every word that works on ZA. SME has a few among SVE's too. */
const [SVE_GROUP, SME_GROUP] = [0b0010, 0b0000];

export const isSve = (word: number): boolean => ((word >>> 25) & 15) === SVE_GROUP;
/** Whether a word is in either group. What these do depends on a vector length. */
export const isScalable = (word: number): boolean => isSve(word) || ((word >>> 25) & 15) === SME_GROUP;

const WITHOUT_SVE: readonly Encoding[] = [
  ARITHMETIC,
  AUTHENTICATION,
  BITWISE,
  BRANCHES,
  CONDITIONAL,
  SYSTEM,
  FP_ARITHMETIC,
  FP_CONVERSIONS,
  ATOMICS,
  REGISTER_TRANSFERS,
  STRUCTURES,
  BY_ELEMENT,
  CRYPTO,
  DOT_PRODUCTS,
  FLOAT_BINARY,
  FLOAT_UNARY,
  MOVES,
  SHANGMI,
  SHIFTS,
  THREE_DIFFERENT,
  THREE_SAME,
  TWO_REGISTER,
].flat();

let ofSve: readonly Encoding[] | undefined;
let ofSme: readonly Encoding[] | undefined;

/** They are made on first use, so that a program without SVE pays nothing for them. */
function sveEncodings(): readonly Encoding[] {
  ofSve ??= [...sveTable(), ...sve2Table()];
  return ofSve;
}

function smeEncodings(): readonly Encoding[] {
  ofSme ??= smeTable();
  return ofSme;
}

/** The encodings among which are those whose bits 25 to 28 are `group`. */
export function encodingsFor(group: number): readonly Encoding[] {
  if (group === SVE_GROUP) return [...sveEncodings(), ...smeEncodings()];
  return group === SME_GROUP ? smeEncodings() : WITHOUT_SVE;
}

/** Every encoding that the translator knows. */
export function allEncodings(): Encoding[] {
  return [...WITHOUT_SVE, ...sveEncodings(), ...smeEncodings()];
}
