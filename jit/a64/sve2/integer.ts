/** Integer arithmetic and logic on lanes of one width. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import type { Op } from "../../ir/ops/index.js";
import { quiet } from "../../ir/ops/saturating.js";
import type { Bits, Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { transpose } from "../simd/moves.js";
import {
  accumulating,
  type Compute,
  halvingAdd,
  halvingSubtract,
  lanewise,
  roundingHalvingAdd,
} from "../simd/operations.js";
import { combine, destructive, lanesOf, type Sizes, sized, sve, swapped, unpredicated } from "../sve/forms.js";
import { applying, unary } from "../sve/integer.js";
import { saturating } from "../sve/saturation.js";

/** @param opcode from bit 20 down to bit 13 */
export function predicated(name: string, opcode: Bits, compute: Compute, sizes: Sizes = "BHSD"): Encoding {
  return destructive(`${name} (predicated)`, "01000100", opcode, sizes, compute);
}

/** The operands of a pairwise instruction: even lanes take a pair of `n`, and odd lanes a pair of `m`. */
export function interleavedPairs(ir: Lifter, n: Node, m: Node): Node[] {
  const { lanes } = n.type;
  return times(2, (part) => ir.gather([n, m], lanes, (lane) => transpose(lane, lanes, part)));
}

function pairwise(name: string, opc: Bits, op: Op): Encoding {
  return predicated(name, `10${opc} 101`, (ir, n, m) => {
    const [first, second] = interleavedPairs(ir, n, m);
    return ir.op(op, first, second);
  });
}

/** Zd is a function of each bit of itself, Zm and Za. */
function ternary(
  name: string,
  opc: Bits,
  o2: Bits,
  compute: (ir: Lifter, d: Node, m: Node, a: Node) => Node,
): Encoding {
  return sve(name, `00000100 ${opc} 1 Zm:5 00111 ${o2} Za:5 Zd:5`, (ir, { Zm, Za, Zd }) => {
    ir.setZ(Zd, (granule) => {
      const [d, m, a] = [Zd, Zm, Za].map((register) => ir.z(register, granule, lanesOf(2)));
      return compute(ir, d, m, a);
    });
  });
}

/** The even lanes of `d` get a sum, and the odd lanes its carry. The carry that goes in is bit 0 of those of `m`. */
function addWithCarry(top: number, subtracts: number): Compute {
  return (ir, n, m, d) => {
    const { bits, lanes } = d.type;
    const chosen = top ? ir.gather([n], lanes, (lane) => lane | 1) : n;
    const addend = subtracts ? ir.not(chosen) : chosen;
    const carries = ir.gather([m], lanes, (lane) => lane | 1);
    const sum = ir.add(ir.add(d, addend), ir.and(carries, 1));
    const carry = ir.lshr(ir.op("bitselect", ir.xor(d, addend), ir.not(sum), d), bits - 1);
    return ir.gather([sum, carry], lanes, (lane) => transpose(lane, lanes, 0));
  };
}

const negated = (ir: Lifter, n: Node): Node => ir.op(quiet("sqsub"), ir.constant(n.type, 0), n);

export const integer = (): Encoding[] => [
  predicated("SHADD", "10000 100", halvingAdd("ashr")),
  predicated("UHADD", "10001 100", halvingAdd("lshr")),
  predicated("SHSUB", "10010 100", halvingSubtract("ashr")),
  predicated("UHSUB", "10011 100", halvingSubtract("lshr")),
  predicated("SRHADD", "10100 100", roundingHalvingAdd("ashr")),
  predicated("URHADD", "10101 100", roundingHalvingAdd("lshr")),
  predicated("SHSUBR", "10110 100", swapped(halvingSubtract("ashr"))),
  predicated("UHSUBR", "10111 100", swapped(halvingSubtract("lshr"))),
  predicated("SQADD", "11000 100", saturating("sqadd")),
  predicated("UQADD", "11001 100", saturating("uqadd")),
  predicated("SQSUB", "11010 100", saturating("sqsub")),
  predicated("UQSUB", "11011 100", saturating("uqsub")),
  predicated("SUQADD", "11100 100", saturating("suqadd")),
  predicated("USQADD", "11101 100", saturating("usqadd")),
  predicated("SQSUBR", "11110 100", swapped(saturating("sqsub"))),
  predicated("UQSUBR", "11111 100", swapped(saturating("uqsub"))),

  pairwise("ADDP", "001", "add"),
  pairwise("SMAXP", "100", "smax"),
  pairwise("UMAXP", "101", "umax"),
  pairwise("SMINP", "110", "smin"),
  pairwise("UMINP", "111", "umin"),

  unary("URECPE", "01000100", "000000 101", "S", applying("urecpe")),
  unary("URSQRTE", "01000100", "000001 101", "S", applying("ursqrte")),
  unary("SQABS", "01000100", "001000 101", "BHSD", (ir, n) => ir.op("smax", n, negated(ir, n))),
  unary("SQNEG", "01000100", "001001 101", "BHSD", negated),

  unpredicated("SABA", "01000101 size:2 0", "111110", "BHSD", accumulating("add", lanewise("sabd"))),
  unpredicated("UABA", "01000101 size:2 0", "111111", "BHSD", accumulating("add", lanewise("uabd"))),
  sve("ADCLB/ADCLT/SBCLB/SBCLT", "01000101 S sz 0 Zm:5 11010 top Zn:5 Zd:5", (ir, fields) => {
    combine(ir, lanesOf(2 + fields.sz), fields, addWithCarry(fields.top, fields.S));
  }),

  ternary("EOR3", "00", "0", (ir, d, m, a) => ir.xor(d, ir.xor(m, a))),
  ternary("BCAX", "01", "0", (ir, d, m, a) => ir.xor(d, ir.and(m, ir.not(a)))),
  ternary("BSL", "00", "1", (ir, d, m, a) => ir.op("bitselect", a, d, m)),
  ternary("BSL1N", "01", "1", (ir, d, m, a) => ir.op("bitselect", a, ir.not(d), m)),
  ternary("BSL2N", "10", "1", (ir, d, m, a) => ir.op("bitselect", a, d, ir.not(m))),
  ternary("NBSL", "11", "1", (ir, d, m, a) => ir.not(ir.op("bitselect", a, d, m))),
  sized("EORBT/EORTB", "01000101 size:2 0 Zm:5 10010 top Zn:5 Zd:5", "BHSD", (ir, type, fields) => {
    const { lanes } = type;
    combine(ir, type, fields, (_, n, m, d) => {
      const neighbours = ir.gather([m], lanes, (lane) => lane ^ 1);
      return ir.gather([d, ir.xor(n, neighbours)], lanes, (lane) => ((lane & 1) === fields.top ? lanes + lane : lane));
    });
  }),
];
