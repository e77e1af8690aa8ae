/** Complex integers, which are pairs of lanes with the real part first. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import type { Bits, Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { alternate, sumOfProducts } from "../simd/dot-products.js";
import { complexFactors, isNegated, rotated } from "../simd/float-binary.js";
import type { Compute } from "../simd/operations.js";
import { combine, indexed, lanesOf, type Sizes, sized, sve } from "../sve/forms.js";
import { saturating } from "../sve/saturation.js";
import { addDoubledHigh, subtractDoubledHigh } from "./products.js";

/** An instruction's work, given by how many quarters `m` is turned. */
type Turning = (quarters: number) => Compute;

/** Negating a lane could overflow, so a saturating instruction subtracts it where the turn would negate it. */
function eitherWay(add: Compute, subtract: Compute): Turning {
  return (quarters) => (ir, n, m, d) => {
    const { lanes } = n.type;
    const turned = ir.gather([m], lanes, (lane) => lane ^ (quarters & 1));
    const ways = times(2, (part) => (isNegated(part, quarters) ? subtract : add));
    if (ways[0] === ways[1]) return ways[0](ir, n, turned, d);
    const results = ways.map((way) => way(ir, n, turned, d));
    return ir.gather(results, lanes, (lane) => (lane & 1) * lanes + lane);
  };
}

function sum(name: string, op: Bits, turning: Turning): Encoding {
  return sized(name, `01000101 size:2 00000 ${op} 11011 rot Zm:5 Zd:5`, "BHSD", (ir, type, { rot, Zm, Zd }) => {
    combine(ir, type, { Zm, Zn: Zd, Zd }, turning(2 * rot + 1));
  });
}

/** @param smallest the size of the narrower lanes that the indexed form has. Its index picks a word or a doubleword */
function product(
  name: string,
  opcode: Bits,
  indexedOpcode: Bits,
  sizes: Sizes,
  smallest: number,
  turning: Turning,
): Encoding[] {
  return [
    sized(name, `01000100 size:2 0 Zm:5 ${opcode} rot:2 Zn:5 Zd:5`, sizes, (ir, type, fields) => {
      combine(ir, type, fields, turning(fields.rot));
    }),
    sve(`${name} (indexed)`, `01000100 1 sz 1 indexAndZm:5 ${indexedOpcode} rot:2 Zn:5 Zd:5`, (ir, fields) => {
      const { sz, indexAndZm, rot, Zn, Zd } = fields;
      const type = lanesOf(smallest + sz);
      ir.setZ(Zd, (granule) => {
        const m = ir.cast(type, indexed(ir, lanesOf(2 + sz), granule, indexAndZm));
        return turning(rot)(ir, ir.z(Zn, granule, type), m, ir.z(Zd, granule, type));
      });
    }),
  ];
}

const multiplyAdd: Turning = (quarters) => (ir, n, m, d) => ir.add(d, ir.mul(...complexFactors(ir, n, m, quarters)));

const saturatingMultiplyAdd: Turning = (quarters) => (ir, n, m, d) => {
  const part = ir.gather([n], n.type.lanes, (lane) => (lane & ~1) | (quarters & 1));
  return eitherWay(addDoubledHigh, subtractDoubledHigh)(quarters)(ir, part, m, d);
};

/** Each lane holds two numbers. */
function dot(ir: Lifter, n: Node, m: Node, d: Node, quarters: number): Node {
  const [ofReal, ofImaginary] = times(2, (part) => {
    const [a, b] = [alternate(ir, d.type, n, part, true), alternate(ir, d.type, m, part ^ (quarters & 1), true)];
    return sumOfProducts(ir, d.type, a, b, true);
  });
  return ir[quarters === 0 || quarters === 3 ? "sub" : "add"](ir.add(d, ofReal), ofImaginary);
}

export const complex = (): Encoding[] => [
  sum("CADD", "0", (quarters) => (ir, n, m) => ir.add(n, rotated(ir, m, quarters))),
  sum("SQCADD", "1", eitherWay(saturating("sqadd"), saturating("sqsub"))),
  ...product("CDOT", "0001", "0100", "SD", 2, (quarters) => (ir, n, m, d) => dot(ir, n, m, d, quarters)),
  ...product("CMLA", "0010", "0110", "BHSD", 1, multiplyAdd),
  ...product("SQRDCMLAH", "0011", "0111", "BHSD", 1, saturatingMultiplyAdd),
];
