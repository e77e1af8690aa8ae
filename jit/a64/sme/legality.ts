/** Which instructions streaming mode lacks, unless FEAT_SME_FA64 is enabled. */

/** A pattern runs from bit 31 down, for as far as it needs to. An `x` is either bit. */
type Rule = readonly [pattern: string, isLegal: boolean];

const legal = (...patterns: string[]): Rule[] => patterns.map((pattern) => [pattern, true]);
const illegal = (...patterns: string[]): Rule[] => patterns.map((pattern) => [pattern, false]);

/** The first rule that matches decides. A word that none matches is legal. */
const rules = (): Rule[] => [
  // SMOV and UMOV of element 0.
  ...legal("0x001110 000 00001 001x11", "0x001110 000 00010 001x11", "0x001110 000 00100 001x11"),
  ...legal("0x001110 000 01000 001111"),
  // Scalar FMULX, FRECPS and FRSQRTS; then FRECPE, FRSQRTE and FRECPX. The second of each pair is for halves.
  ...legal("01011110 xx1 xxxxx 11x111", "01011110 x10 xxxxx 00x111"),
  ...legal("01x11110 1x1 00001 11x110", "01x11110 111 11001 11x110"),
  // The rest of Advanced SIMD: vectors, scalars, structures, and the cryptography that has a group of its own.
  ...illegal("0xx0111", "01x1111", "0x00110", "11001110"),
  // FJCVTZS.
  ...illegal("00011110 011 11110 000000"),

  // Among the gathers are LD1R, LDR and the contiguous prefetches.
  ...legal("1000010 xx1 xxxxxx 1", "1000010 11x xxxxxx 0", "1000010 xx00 xxxxx 110"),
  ...illegal("1x00010"),
  // Scatters, and then those that are non-temporal.
  ...illegal("1110010 xxxx xxxxx 10x", "1110010 xxxx xxxxx 110", "1110010 xxx0 xxxxx 001"),
  // LDFF1, LDNF1 and LD1RO.
  ...illegal("1010010 xxxx xxxxx 011", "1010010 xxxx 1xxxx 101", "1010010 xx01 xxxxx 00x"),
  // RDFFR, RDFFRS, WRFFR and SETFFR.
  ...illegal("00100101 xx0 1100x 1111000", "00100101 xx1 01x00 1001000"),
  // ADR, FTSSEL and FEXPA; COMPACT; and the permutes of quadwords.
  ...illegal(
    "00000100 xx1 xxxxx 1010",
    "00000100 xx1 xxxxx 1011x0",
    "00000101 xx1 00001 100",
    "00000101 101 xxxxx 000",
  ),
  // FTSMUL, FTMAD and FADDA.
  ...illegal("01100101 xx0 xxxxx 000011", "01100101 xx0 10xxx 100000", "01100101 xx0 11000 001"),
  // The matrix products: floating-point and integer.
  ...illegal("01100100 xx1 xxxxx 111001", "01000101 xx0 xxxxx 100110"),
  // PMULLB and PMULLT of doublewords; BDEP, BEXT and BGRP; MATCH; the histograms; and the cryptography.
  ...illegal("01000101 000 xxxxx 01101", "01000101 xx0 xxxxx 1011", "01000101 xx1 xxxxx 1"),
];

const bitsOf = (digits: string): number => Number.parseInt(digits.padEnd(32, "0"), 2) | 0;

let parsed: { readonly mask: number; readonly bits: number; readonly isLegal: boolean }[] | undefined;

/** For a word that is an instruction on vectors or floats. */
export function isLegalWhenStreaming(word: number): boolean {
  parsed ??= rules().map(([pattern, isLegal]) => {
    const digits = pattern.replaceAll(" ", "");
    const mask = bitsOf(digits.replaceAll("0", "1").replaceAll("x", "0"));
    return { mask, bits: bitsOf(digits.replaceAll("x", "0")), isLegal };
  });
  return parsed.find(({ mask, bits }) => (word & mask) === bits)?.isLegal ?? true;
}
