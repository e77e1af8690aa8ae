/** AES and the SHA families, spelled out in ordinary lane operations as FIPS 197, 180-4 and 202 define them. */

import { times } from "../../../runtime/bits.js";
import { TABLE_NAMES, type TableName } from "../../../runtime/tables.js";
import type { Node } from "../../ir/graph.js";
import { I32, int, type Type } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Feature } from "../features.js";
import type { Lifter } from "../lifter.js";

const BYTES = int(8, 16);
const WORDS = int(32, 4);
const DOUBLES = int(64, 2);

type Step = (ir: Lifter, d: Node, n: Node, m: Node) => Node;

function binary(
  name: string,
  feature: Feature,
  type: Type,
  opcode: Bits,
  step: (ir: Lifter, d: Node, n: Node) => Node,
): Encoding {
  return instruction(name, `${opcode} Rn:5 Rd:5`, (ir, { Rn, Rd }) => {
    ir.require(feature);
    ir.setV(Rd, step(ir, ir.v(Rd, type), ir.v(Rn, type)));
  });
}

function ternary(name: string, feature: Feature, opcode: Bits, step: Step): Encoding {
  const wide = feature === "sha512" || feature === "sha3";
  const group: Bits = wide ? "11001110011" : "01011110000";
  return instruction(name, `${group} Rm:5 ${opcode} Rn:5 Rd:5`, (ir, { Rm, Rn, Rd }) => {
    ir.require(feature);
    const type = wide ? DOUBLES : WORDS;
    ir.setV(Rd, step(ir, ir.v(Rd, type), ir.v(Rn, type), ir.v(Rm, type)));
  });
}

export const lookUp = (ir: Lifter, table: TableName, index: Node): Node =>
  ir.node("table", index.type, [index], TABLE_NAMES.indexOf(table));
export const lanes = (ir: Lifter, value: Node): Node[] => times(value.type.lanes, (lane) => ir.extract(value, lane));
export const sum = (ir: Lifter, ...terms: Node[]): Node => terms.reduce((a, b) => ir.add(a, b));
export const parity = (ir: Lifter, ...terms: Node[]): Node => terms.reduce((a, b) => ir.xor(a, b));
export const choose = (ir: Lifter, x: Node, y: Node, z: Node): Node => ir.op("bitselect", x, y, z);
export const majority = (ir: Lifter, x: Node, y: Node, z: Node): Node => choose(ir, ir.xor(x, y), z, x);
export const rol = (ir: Lifter, x: Node, count: number): Node => ir.ror(x, x.type.bits - count);

/** The lanes of `low` and then `high`, from lane `first` on. */
export const window = (ir: Lifter, low: Node, high: Node, first: number): Node =>
  ir.gather([low, high], low.type.lanes, (lane) => lane + first);

const upperSigma = (ir: Lifter, x: Node, ...rotations: number[]): Node =>
  parity(ir, ...rotations.map((count) => ir.ror(x, count)));
const lowerSigma = (ir: Lifter, x: Node, first: number, second: number, shift: number): Node =>
  ir.xor(upperSigma(ir, x, first, second), ir.lshr(x, shift));

/** AddRoundKey, ShiftRows and SubBytes. Row r moves r columns, which `stride` 5 undoes with 13. */
function aesRound(table: TableName, stride: number): (ir: Lifter, d: Node, n: Node) => Node {
  return (ir, d, n) =>
    lookUp(
      ir,
      table,
      ir.gather([ir.xor(d, n)], 16, (lane) => (lane * stride) % 16),
    );
}

export const encryptionRound = aesRound("aesSbox", 5);
export const decryptionRound = aesRound("aesInverseSbox", 13);

/** `addend` plus twice each byte, in AES's field. The reduction takes longest, so it is added last. */
function plusDoubled(ir: Lifter, addend: Node, bytes: Node): Node {
  const reduction = ir.and(ir.resize(BYTES, ir.isNegative(bytes), true), 0x1b);
  return parity(ir, addend, ir.add(bytes, bytes), reduction);
}

/** A column is four bytes. Each takes the place of the one that is `rows` before it. */
const rotated = (ir: Lifter, state: Node, rows: number): Node =>
  ir.gather([state], 16, (byte) => (byte & ~3) | ((byte + rows) & 3));

/** Each byte becomes twice itself, three times the next of its column, and the other two. */
export function mixColumns(ir: Lifter, state: Node): Node {
  const next = rotated(ir, state, 1);
  const pairs = ir.xor(state, next);
  return plusDoubled(ir, ir.xor(next, rotated(ir, pairs, 2)), pairs);
}

/** The inverse matrix is the forward one times the circulant of (5, 0, 4, 0). */
export function unmixColumns(ir: Lifter, state: Node): Node {
  const twice = plusDoubled(ir, ir.constant(BYTES, 0), ir.xor(state, rotated(ir, state, 2)));
  return mixColumns(ir, plusDoubled(ir, state, twice));
}

function sha1Rounds(mix: (ir: Lifter, x: Node, y: Node, z: Node) => Node): Step {
  return (ir, state, fifth, schedule) => {
    let [a, b, c, d] = lanes(ir, state);
    let e = ir.extract(fifth, 0);
    for (const word of lanes(ir, schedule)) {
      [a, b, c, d, e] = [sum(ir, e, rol(ir, a, 5), mix(ir, b, c, d), word), a, rol(ir, b, 30), c, d];
    }
    return ir.concat([a, b, c, d]);
  };
}

/** Four rounds on the working variables a to h. */
function sha256Rounds(ir: Lifter, abcd: Node, efgh: Node, schedule: Node): Node[] {
  let state = [...lanes(ir, abcd), ...lanes(ir, efgh)];
  for (const word of lanes(ir, schedule)) {
    const [a, b, c, d, e, f, g, h] = state;
    const t = sum(ir, h, upperSigma(ir, e, 6, 11, 25), choose(ir, e, f, g), word);
    state = [sum(ir, t, upperSigma(ir, a, 2, 13, 22), majority(ir, a, b, c)), a, b, c, ir.add(d, t), e, f, g];
  }
  return state;
}

export const CRYPTO: Encoding[] = [
  binary("AESE", "aes", BYTES, "0100111000101000010010", encryptionRound),
  binary("AESD", "aes", BYTES, "0100111000101000010110", decryptionRound),
  binary("AESMC", "aes", BYTES, "0100111000101000011010", (ir, _, n) => mixColumns(ir, n)),
  binary("AESIMC", "aes", BYTES, "0100111000101000011110", (ir, _, n) => unmixColumns(ir, n)),

  ternary("SHA1C", "sha1", "000000", sha1Rounds(choose)),
  ternary("SHA1P", "sha1", "000100", sha1Rounds(parity)),
  ternary("SHA1M", "sha1", "001000", sha1Rounds(majority)),
  binary("SHA1H", "sha1", I32, "0101111000101000000010", (ir, _, n) => rol(ir, n, 30)),
  ternary("SHA1SU0", "sha1", "001100", (ir, d, n, m) => parity(ir, window(ir, d, n, 2), d, m)),
  binary("SHA1SU1", "sha1", WORDS, "0101111000101000000110", (ir, d, n) => {
    const zero = ir.constant(WORDS, 0);
    const words = rol(ir, ir.xor(d, window(ir, n, zero, 1)), 1);
    // The last word depends on the first.
    return ir.xor(words, rol(ir, window(ir, zero, words, 1), 1));
  }),

  ternary("SHA256H", "sha256", "010000", (ir, d, n, m) => ir.concat(sha256Rounds(ir, d, n, m).slice(0, 4))),
  ternary("SHA256H2", "sha256", "010100", (ir, d, n, m) => ir.concat(sha256Rounds(ir, n, d, m).slice(4))),
  binary("SHA256SU0", "sha256", WORDS, "0101111000101000001010", (ir, d, n) =>
    ir.add(d, lowerSigma(ir, window(ir, d, n, 1), 7, 18, 3)),
  ),
  ternary("SHA256SU1", "sha256", "011000", (ir, d, n, m) => {
    const partial = ir.add(d, window(ir, n, m, 1));
    const low = ir.add(ir.extract(partial, 0, 2), lowerSigma(ir, ir.extract(m, 2, 2), 17, 19, 10));
    return ir.concat([low, ir.add(ir.extract(partial, 2, 2), lowerSigma(ir, low, 17, 19, 10))]);
  }),

  ternary("SHA512H", "sha512", "100000", (ir, d, n, m) => {
    const [w0, w1, x0, x1, y0, y1] = [d, n, m].flatMap((value) => lanes(ir, value));
    const round = (w: Node, e: Node, f: Node, g: Node): Node =>
      sum(ir, w, choose(ir, e, f, g), upperSigma(ir, e, 14, 18, 41));
    const high = round(w1, y1, x0, x1);
    return ir.concat([round(w0, ir.add(high, y0), y1, x0), high]);
  }),
  ternary("SHA512H2", "sha512", "100001", (ir, d, n, m) => {
    const [w0, w1, x0, , y0, y1] = [d, n, m].flatMap((value) => lanes(ir, value));
    const round = (w: Node, a: Node, b: Node, c: Node): Node =>
      sum(ir, w, majority(ir, a, b, c), upperSigma(ir, a, 28, 34, 39));
    const high = round(w1, y0, y1, x0);
    return ir.concat([round(w0, high, y0, y1), high]);
  }),
  binary("SHA512SU0", "sha512", DOUBLES, "1100111011000000100000", (ir, d, n) =>
    ir.add(d, lowerSigma(ir, window(ir, d, n, 1), 1, 8, 7)),
  ),
  ternary("SHA512SU1", "sha512", "100010", (ir, d, n, m) => sum(ir, d, lowerSigma(ir, n, 19, 61, 6), m)),

  ternary("RAX1", "sha3", "100011", (ir, _, n, m) => ir.xor(n, rol(ir, m, 1))),
  instruction("EOR3/BCAX", "1100111000 clear Rm:5 0 Ra:5 Rn:5 Rd:5", (ir, { clear, Rm, Ra, Rn, Rd }) => {
    ir.require("sha3");
    const [n, m, a] = [Rn, Rm, Ra].map((register) => ir.v(register, DOUBLES));
    ir.setV(Rd, ir.xor(n, clear ? ir.and(m, ir.not(a)) : ir.xor(m, a)));
  }),
  instruction("XAR", "11001110100 Rm:5 imm6:6 Rn:5 Rd:5", (ir, { Rm, imm6, Rn, Rd }) => {
    ir.require("sha3");
    ir.setV(Rd, ir.ror(ir.xor(ir.v(Rn, DOUBLES), ir.v(Rm, DOUBLES)), imm6));
  }),
];
