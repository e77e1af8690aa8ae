/** Integer instructions that widen the even (bottom) or the odd (top) lanes. Their types are those of the result. */

import type { Node } from "../../ir/graph.js";
import { quiet } from "../../ir/ops/saturating.js";
import { int, type Type } from "../../ir/types.js";
import type { Bits, Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { addPairsLong, halfOf, pairs } from "../simd/forms.js";
import { accumulating, type Compute, lanewise, multiply } from "../simd/operations.js";
import { combine, indexed, lanesOf, type Sizes, sized, sve, unpredicated } from "../sve/forms.js";
import { decodeImmediate } from "../sve/shifts.js";
import { predicated } from "./integer.js";

const halved = ({ bits, lanes }: Type): Type => int(bits / 2, 2 * lanes);

/** Words are widened by an extension, which is how a back end knows that a product is of words. */
function widened(ir: Lifter, value: Node, top: number, signed: boolean): Node {
  const { type } = value;
  if (type.bits < 64) return halfOf(ir, value, top, signed);
  return ir.resize(type, pairs(ir, [ir.cast(halved(type), value)])[top], signed);
}

/** An instruction's work, given whether it is on the top lanes. */
type Halfwise = (top: number) => Compute;

/** @param crosses whether `m` gives the other lanes than `n` does */
function long(signed: boolean, compute: Compute, crosses: boolean = false): Halfwise {
  return (top) => (ir, n, m, d) =>
    compute(ir, widened(ir, n, top, signed), widened(ir, m, crosses ? 1 - top : top, signed), d);
}

function wide(signed: boolean, op: "add" | "sub"): Halfwise {
  return (top) => (ir, n, m) => ir[op](n, widened(ir, m, top, signed));
}

function distance(op: "sabd" | "uabd"): Halfwise {
  return (top) => (ir, n, m) => {
    const [a, b] = [n, m].map((operand) => ir.cast(halved(n.type), operand));
    return halfOf(ir, ir.cast(n.type, ir.op(op, a, b)), top, false);
  };
}

function bottomAndTop(name: string, head: Bits, opcode: Bits, compute: Halfwise, sizes: Sizes = "HSD"): Encoding {
  return sized(`${name}B/${name}T`, `${head} size:2 0 Zm:5 ${opcode} top Zn:5 Zd:5`, sizes, (ir, type, fields) => {
    combine(ir, type, fields, compute(fields.top));
  });
}

function plain(name: string, opcode: Bits, compute: Halfwise, sizes?: Sizes): Encoding {
  return bottomAndTop(name, "01000101", opcode, compute, sizes);
}

/** A product by vector and by element. The index picks a wide lane, and its low bit the half of that. */
function product(
  name: string,
  head: Bits,
  opcode: Bits,
  indexedOpcode: Bits,
  signed: boolean,
  compute: Compute,
): Encoding[] {
  const pattern = `01000100 1 sz 1 indexAndZm:5 ${indexedOpcode} index top Zn:5 Zd:5` as const;
  return [
    bottomAndTop(name, head, opcode, long(signed, compute)),
    sve(`${name}B/${name}T (indexed)`, pattern, (ir, { sz, indexAndZm, index, top, Zn, Zd }) => {
      const type = lanesOf(2 + sz);
      ir.setZ(Zd, (granule) => {
        const n = widened(ir, ir.z(Zn, granule, type), top, signed);
        const m = widened(ir, indexed(ir, type, granule, indexAndZm), index, signed);
        return compute(ir, n, m, ir.z(Zd, granule, type));
      });
    }),
  ];
}

const doubledProduct: Compute = (ir, n, m) => {
  const single = ir.mul(n, m);
  return ir.op(quiet("sqadd"), single, single);
};
const addDoubled = accumulating(quiet("sqadd"), doubledProduct);
const subtractDoubled = accumulating(quiet("sqsub"), doubledProduct);

function crossing(name: string, head: Bits, opcode: Bits, top: number, compute: Compute): Encoding {
  return unpredicated(name, `${head} size:2 0`, opcode, "HSD", long(true, compute, true)(top));
}

function accumulatePairs(signed: boolean): Compute {
  return (ir, d, m) => ir.add(d, addPairsLong(ir, ir.cast(halved(m.type), m), signed));
}

export const widening = (): Encoding[] => [
  plain("SADDL", "00000", long(true, lanewise("add"))),
  plain("UADDL", "00001", long(false, lanewise("add"))),
  plain("SSUBL", "00010", long(true, lanewise("sub"))),
  plain("USUBL", "00011", long(false, lanewise("sub"))),
  plain("SABDL", "00110", distance("sabd")),
  plain("UABDL", "00111", distance("uabd")),
  plain("SADDW", "01000", wide(true, "add")),
  plain("UADDW", "01001", wide(false, "add")),
  plain("SSUBW", "01010", wide(true, "sub")),
  plain("USUBW", "01011", wide(false, "sub")),
  plain("PMULL", "01101", long(false, lanewise("clmul")), "HD"),
  plain("SABAL", "11000", (top) => accumulating("add", distance("sabd")(top))),
  plain("UABAL", "11001", (top) => accumulating("add", distance("uabd")(top))),

  ...product("SQDMULL", "01000101", "01100", "1110", true, doubledProduct),
  ...product("SMULL", "01000101", "01110", "1100", true, multiply),
  ...product("UMULL", "01000101", "01111", "1101", false, multiply),
  ...product("SMLAL", "01000100", "01000", "1000", true, accumulating("add", multiply)),
  ...product("UMLAL", "01000100", "01001", "1001", false, accumulating("add", multiply)),
  ...product("SMLSL", "01000100", "01010", "1010", true, accumulating("sub", multiply)),
  ...product("UMLSL", "01000100", "01011", "1011", false, accumulating("sub", multiply)),
  ...product("SQDMLAL", "01000100", "01100", "0010", true, addDoubled),
  ...product("SQDMLSL", "01000100", "01101", "0011", true, subtractDoubled),

  crossing("SADDLBT", "01000101", "100000", 0, lanewise("add")),
  crossing("SSUBLBT", "01000101", "100010", 0, lanewise("sub")),
  crossing("SSUBLTB", "01000101", "100011", 1, lanewise("sub")),
  crossing("SQDMLALBT", "01000100", "000010", 0, addDoubled),
  crossing("SQDMLSLBT", "01000100", "000011", 0, subtractDoubled),

  predicated("SADALP", "00100 101", accumulatePairs(true), "HSD"),
  predicated("UADALP", "00101 101", accumulatePairs(false), "HSD"),

  sve("SSHLLB/SSHLLT/USHLLB/USHLLT", "01000101 0 imm 0 imm:5 1010 U top Zn:5 Zd:5", (ir, { imm, U, top, Zn, Zd }) => {
    const [{ bits, lanes }, amount] = decodeImmediate(imm);
    ir.setZ(Zd, (granule) => ir.shl(widened(ir, ir.z(Zn, granule, int(2 * bits, lanes / 2)), top, !U), amount));
  }),
];
