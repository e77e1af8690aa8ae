/** Products of narrow lanes accumulated into 32-bit ones: FEAT_DotProd, FEAT_I8MM, FEAT_FHM and FEAT_BF16. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { float, int, type Type } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import type { Feature } from "../features.js";
import type { Lifter } from "../lifter.js";
import { indexed } from "./by-element.js";
import { addPairsLong, halfOf } from "./forms.js";

/** Adds to each lane of `d` the dot product of the narrow lanes in the same bits of `n` and of `m`. */
export type Dot = (ir: Lifter, d: Node, n: Node, m: Node) => Node;

/** The even (0) or the odd (1) ones of the four narrow lanes that make each lane of a vector, at twice their width. */
export function alternate(ir: Lifter, type: Type, factor: Node, odd: number, signed: boolean): Node {
  return halfOf(ir, ir.cast(int(type.bits / 2, 2 * type.lanes), factor), odd, signed);
}

/** For each lane of `type`, the sum of the products of its two halves in `a` and `b`, which `alternate` has made. */
export function sumOfProducts(ir: Lifter, type: Type, a: Node, b: Node, signed: boolean): Node {
  return type.bits === 32
    ? ir.op("dotHalves", ir.cast(type, a), ir.cast(type, b))
    : addPairsLong(ir, ir.mul(a, b), signed);
}

/** Four narrow lanes make a wide one. */
export function integerDot(nSigned: boolean, mSigned: boolean): Dot {
  return (ir, d, n, m) => {
    const sums = times(2, (odd) => {
      const [a, b] = [alternate(ir, d.type, n, odd, nSigned), alternate(ir, d.type, m, odd, mSigned)];
      return sumOfProducts(ir, d.type, a, b, nSigned || mSigned);
    });
    return ir.add(d, ir.add(sums[0], sums[1]));
  };
}

export const bfloatDot: Dot = (ir, d, n, m) =>
  ir.cast(d.type, ir.fp("bfdot", ir.cast(float(32, d.type.lanes), d), n, m));

function vectorDot(name: string, feature: Feature, U: Bits, size: Bits, opcode: Bits, dot: Dot): Encoding {
  return instruction(name, `0 Q ${U} 01110 ${size} 0 Rm:5 1 ${opcode} 1 Rn:5 Rd:5`, (ir, { Q, Rm, Rn, Rd }) => {
    ir.require(feature);
    const type = int(32, 2 << Q);
    ir.setV(Rd, dot(ir, ir.v(Rd, type), ir.v(Rn, type), ir.v(Rm, type)));
  });
}

function elementDot(name: string, feature: Feature, U: Bits, size: Bits, opcode: Bits, dot: Dot): Encoding {
  return instruction(
    `${name} (by element)`,
    `0 Q ${U} 01111 ${size} L M Rm:4 ${opcode} H 0 Rn:5 Rd:5`,
    (ir, fields) => {
      const { Q, Rn, Rd } = fields;
      ir.require(feature);
      const type = int(32, 2 << Q);
      ir.setV(Rd, dot(ir, ir.v(Rd, type), ir.v(Rn, type), indexed(ir, type, fields)));
    },
  );
}

/** A 2x2 result from two rows of `n` and two of `m`, each row being two words. */
export function matrixProduct(dot: Dot): Dot {
  return (ir, d, n, m) => {
    const step = (sum: Node, word: number): Node =>
      dot(
        ir,
        sum,
        ir.gather([n], 4, (lane) => (lane & 2) + word),
        ir.gather([m], 4, (lane) => 2 * (lane & 1) + word),
      );
    return step(step(d, 0), 1);
  };
}

function matrix(name: string, feature: Feature, U: Bits, size: Bits, opcode: Bits, dot: Dot): Encoding {
  return instruction(name, `01 ${U} 01110 ${size} 0 Rm:5 1 ${opcode} 1 Rn:5 Rd:5`, (ir, { Rm, Rn, Rd }) => {
    ir.require(feature);
    const [d, n, m] = [Rd, Rn, Rm].map((register) => ir.v(register, int(32, 4)));
    ir.setV(Rd, matrixProduct(dot)(ir, d, n, m));
  });
}

/** FMLAL and FMLSL take the lower half of the halves that the arrangement holds; FMLAL2 and FMLSL2 the upper. */
function halves(ir: Lifter, register: number, Q: number, upper: Bits): Node {
  return ir.extract(ir.v(register, float(16, 8)), upper === "1" ? 2 << Q : 0, 2 << Q);
}

/** Arm's FPMulAddH: adds products of halves to singles, or subtracts them. */
export function addHalfProducts(ir: Lifter, d: Node, n: Node, m: Node, subtract: number): Node {
  const [a, b] = [subtract ? ir.fp("fneg", n) : n, m].map((factor) => ir.fpTo("fwiden", d.type, [factor]));
  return ir.fp("fma", d, a, b);
}

function halfMultiplyAdd(ir: Lifter, Rd: number, n: Node, m: Node, subtract: number): void {
  ir.require("fhm");
  ir.setV(Rd, addHalfProducts(ir, ir.v(Rd, float(32, n.type.lanes)), n, m, subtract));
}

function halfLong(name: string, upper: Bits, opcode: Bits): Encoding[] {
  return [
    instruction(name, `0 Q ${upper} 01110 S 01 Rm:5 ${opcode} 1 Rn:5 Rd:5`, (ir, { Q, S, Rm, Rn, Rd }) => {
      halfMultiplyAdd(ir, Rd, halves(ir, Rn, Q, upper), halves(ir, Rm, Q, upper), S);
    }),
    instruction(`${name} (by element)`, `0 Q ${upper} 01111 10 L M Rm:4 ${upper} S 00 H 0 Rn:5 Rd:5`, (ir, fields) => {
      const { Q, S, Rn, Rd } = fields;
      halfMultiplyAdd(ir, Rd, halves(ir, Rn, Q, upper), indexed(ir, float(16, 2 << Q), fields), S);
    }),
  ];
}

const BFLOATS: Type = int(16, 8);
const SINGLES: Type = float(32, 4);

/** BFMLALB and BFMLALT. A BFloat16 is the upper half of the single with the same value. */
export function bfloatMultiplyAdd(ir: Lifter, top: number, d: Node, n: Node, m: Node): Node {
  ir.require("bf16");
  const single = (value: Node): Node =>
    ir.cast(
      SINGLES,
      ir.gather([value, ir.constant(BFLOATS, 0)], 8, (lane) => (lane & 1 ? lane - 1 + top : 8)),
    );
  return ir.fp("bfma", ir.cast(SINGLES, d), single(n), single(m));
}

export const DOT_PRODUCTS: Encoding[] = [
  vectorDot("SDOT", "dotprod", "0", "10", "0010", integerDot(true, true)),
  vectorDot("UDOT", "dotprod", "1", "10", "0010", integerDot(false, false)),
  vectorDot("USDOT", "i8mm", "0", "10", "0011", integerDot(false, true)),
  vectorDot("BFDOT", "bf16", "1", "01", "1111", bfloatDot),
  elementDot("SDOT", "dotprod", "0", "10", "1110", integerDot(true, true)),
  elementDot("UDOT", "dotprod", "1", "10", "1110", integerDot(false, false)),
  elementDot("SUDOT", "i8mm", "0", "00", "1111", integerDot(true, false)),
  elementDot("USDOT", "i8mm", "0", "10", "1111", integerDot(false, true)),
  elementDot("BFDOT", "bf16", "0", "01", "1111", bfloatDot),
  matrix("SMMLA", "i8mm", "0", "10", "0100", integerDot(true, true)),
  matrix("UMMLA", "i8mm", "1", "10", "0100", integerDot(false, false)),
  matrix("USMMLA", "i8mm", "0", "10", "0101", integerDot(false, true)),
  matrix("BFMMLA", "bf16", "1", "01", "1101", bfloatDot),

  ...halfLong("FMLAL/FMLSL", "0", "11101"),
  ...halfLong("FMLAL2/FMLSL2", "1", "11001"),

  instruction("BFMLALB/BFMLALT", "0 top 101110 110 Rm:5 111111 Rn:5 Rd:5", (ir, { top, Rm, Rn, Rd }) => {
    ir.setV(Rd, bfloatMultiplyAdd(ir, top, ir.v(Rd, SINGLES), ir.v(Rn, BFLOATS), ir.v(Rm, BFLOATS)));
  }),
  instruction("BFMLALB/BFMLALT (by element)", "0 top 001111 11 L M Rm:4 1111 H 0 Rn:5 Rd:5", (ir, fields) => {
    const { top, Rn, Rd } = fields;
    ir.setV(Rd, bfloatMultiplyAdd(ir, top, ir.v(Rd, SINGLES), ir.v(Rn, BFLOATS), indexed(ir, BFLOATS, fields)));
  }),
];
