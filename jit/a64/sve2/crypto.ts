/** Advanced SIMD's cryptography, on each granule. */

import type { Bits, Encoding } from "../encoding.js";
import type { Feature } from "../features.js";
import type { Unary } from "../fp/operands.js";
import { decryptionRound, encryptionRound, mixColumns, rol, unmixColumns } from "../simd/crypto.js";
import { type Compute, polynomialProduct } from "../simd/operations.js";
import { sm4Encryption, sm4KeyExpansion } from "../simd/shangmi.js";
import { combine, lanesOf, sve } from "../sve/forms.js";

function mixing(name: string, op: Bits, mix: Unary): Encoding {
  return sve(name, `01000101 00100000 11100 ${op} 00000 Zd:5`, (ir, { Zd }) => {
    ir.setZ(Zd, (granule) => mix(ir, ir.z(Zd, granule, lanesOf(0))));
  }).requiring("sve_aes");
}

/** Zd is the state, and Zm the key. */
function round(name: string, feature: Feature, opcode: Bits, size: number, compute: Compute): Encoding {
  return sve(name, `01000101 0010001 ${opcode} Zm:5 Zd:5`, (ir, { Zm, Zd }) => {
    combine(ir, lanesOf(size), { Zm, Zn: Zd, Zd }, compute);
  }).requiring(feature);
}

function binary(name: string, feature: Feature, op: Bits, size: number, compute: Compute): Encoding {
  return sve(name, `01000101 001 Zm:5 11110 ${op} Zn:5 Zd:5`, (ir, fields) => {
    combine(ir, lanesOf(size), fields, compute);
  }).requiring(feature);
}

export const crypto = (): Encoding[] => [
  mixing("AESMC", "0", mixColumns),
  mixing("AESIMC", "1", unmixColumns),
  round("AESE", "sve_aes", "0 111000", 0, encryptionRound),
  round("AESD", "sve_aes", "0 111001", 0, decryptionRound),
  round("SM4E", "sve_sm4", "1 111000", 2, sm4Encryption),
  binary("SM4EKEY", "sve_sm4", "0", 2, sm4KeyExpansion),
  binary("RAX1", "sve_sha3", "1", 3, (ir, n, m) => ir.xor(n, rol(ir, m, 1))),
  sve("PMULLB/PMULLT (64-bit)", "01000101 000 Zm:5 01101 top Zn:5 Zd:5", (ir, fields) => {
    const { top } = fields;
    combine(ir, lanesOf(3), fields, (_, n, m) => polynomialProduct(ir, ir.extract(n, top), ir.extract(m, top)));
  }).requiring("sve_pmull128"),
];
