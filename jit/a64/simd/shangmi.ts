/** The SM3 hash and the SM4 cipher, spelled out in ordinary lane operations. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { int } from "../../ir/types.js";
import { type Bits, type Encoding, type Fields, instruction } from "../encoding.js";
import type { Feature } from "../features.js";
import type { Lifter } from "../lifter.js";
import { choose, lanes, lookUp, majority, parity, rol, sum, window } from "./crypto.js";
import type { Compute } from "./operations.js";

const WORDS = int(32, 4);

/** The linear layers of both algorithms add to a word some rotations of it to the left. */
const diffused = (ir: Lifter, word: Node, ...rotations: number[]): Node =>
  parity(ir, word, ...rotations.map((count) => rol(ir, word, count)));

/** SM3's permutation P1, which expands the message. */
const expanded = (ir: Lifter, words: Node): Node => diffused(ir, words, 15, 23);

/** The last of four new words depends on the first. P1 is linear, so that share can be added afterwards. */
const shareOfFirst = (ir: Lifter, words: Node): Node =>
  expanded(ir, rol(ir, window(ir, ir.constant(WORDS, 0), words, 1), 15));

/** Four rounds of SM4, with a lane of `keys` for each. */
function sm4Rounds(...rotations: number[]): (ir: Lifter, state: Node, keys: Node) => Node {
  return (ir, state, keys) => {
    let [a, b, c, d] = lanes(ir, state);
    for (const key of lanes(ir, keys)) {
      const input = parity(ir, key, b, c, d);
      const bytes = times(4, (byte) => ir.shl(lookUp(ir, "sm4Sbox", ir.and(ir.lshr(input, 8 * byte), 0xff)), 8 * byte));
      [a, b, c, d] = [b, c, d, ir.xor(a, diffused(ir, parity(ir, ...bytes), ...rotations))];
    }
    return ir.concat([a, b, c, d]);
  };
}

export const sm4Encryption = sm4Rounds(2, 10, 18, 24);
export const sm4KeyExpansion = sm4Rounds(13, 23);

function ternary(name: string, feature: Feature, opcode: Bits, compute: Compute): Encoding {
  return instruction(name, `11001110011 Rm:5 1100 ${opcode} Rn:5 Rd:5`, (ir, { Rm, Rn, Rd }) => {
    ir.require(feature);
    ir.setV(Rd, compute(ir, ir.v(Rn, WORDS), ir.v(Rm, WORDS), ir.v(Rd, WORDS)));
  });
}

/** One round of SM3's compression, on its first four words or its `second`. The `late` rounds mix them another way. */
function sm3Round(ir: Lifter, fields: Fields<"Rm" | "index" | "second" | "late" | "Rn" | "Rd">): void {
  const { Rm, index, second, late, Rn, Rd } = fields;
  ir.require("sm3");
  const [d, c, b, a] = lanes(ir, ir.v(Rd, WORDS));
  const ss1 = ir.extract(ir.v(Rn, WORDS), 3);
  const mixed = (late ? (second ? choose : majority) : parity)(ir, a, b, c);
  const total = sum(ir, mixed, d, second ? ss1 : ir.xor(ss1, rol(ir, a, 12)), ir.extract(ir.v(Rm, WORDS), index));
  ir.setV(Rd, ir.concat([c, rol(ir, b, second ? 19 : 9), a, second ? diffused(ir, total, 9, 17) : total]));
}

export const SHANGMI: Encoding[] = [
  ternary("SM3PARTW1", "sm3", "00", (ir, n, m, d) => {
    const words = expanded(ir, parity(ir, d, n, rol(ir, window(ir, m, ir.constant(WORDS, 0), 1), 15)));
    return ir.xor(words, shareOfFirst(ir, words));
  }),
  ternary("SM3PARTW2", "sm3", "01", (ir, n, m, d) => {
    const terms = ir.xor(n, rol(ir, m, 7));
    return parity(ir, d, terms, shareOfFirst(ir, terms));
  }),
  instruction("SM3SS1", "11001110010 Rm:5 0 Ra:5 Rn:5 Rd:5", (ir, { Rm, Ra, Rn, Rd }) => {
    ir.require("sm3");
    const [n, m, a] = [Rn, Rm, Ra].map((register) => ir.v(register, WORDS));
    ir.setV(Rd, ir.and(rol(ir, sum(ir, rol(ir, n, 12), m, a), 7), ir.bits(WORDS, 0xffffffffn << 96n)));
  }),
  instruction("SM3TT1A/SM3TT1B/SM3TT2A/SM3TT2B", "11001110010 Rm:5 10 index:2 second late Rn:5 Rd:5", sm3Round),

  ternary("SM4EKEY", "sm4", "10", sm4KeyExpansion),
  instruction("SM4E", "1100111011000000100001 Rn:5 Rd:5", (ir, { Rn, Rd }) => {
    ir.require("sm4");
    ir.setV(Rd, sm4Encryption(ir, ir.v(Rd, WORDS), ir.v(Rn, WORDS)));
  }),
];
