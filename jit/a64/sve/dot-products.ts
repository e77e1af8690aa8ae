/** Products of narrow lanes accumulated into wide ones. No granule reaches into another. */

import type { Bits, Encoding } from "../encoding.js";
import type { Feature } from "../features.js";
import { bfloatDot, bfloatMultiplyAdd, type Dot, integerDot, matrixProduct } from "../simd/dot-products.js";
import { combine, indexed, lanesOf, sve } from "./forms.js";

/** @param size that of the lanes that accumulate */
function accumulate(name: string, feature: Feature, head: Bits, opcode: Bits, size: number, dot: Dot): Encoding {
  return sve(name, `${head} Zm:5 ${opcode} Zn:5 Zd:5`, (ir, fields) => {
    ir.require(feature);
    combine(ir, lanesOf(size), fields, (_, n, m, d) => dot(ir, d, n, m));
  });
}

function byElement(name: string, feature: Feature, head: Bits, opcode: Bits, size: number, dot: Dot): Encoding {
  return sve(`${name} (indexed)`, `${head} indexAndZm:5 ${opcode} Zn:5 Zd:5`, (ir, { indexAndZm, Zn, Zd }) => {
    ir.require(feature);
    const type = lanesOf(size);
    ir.setZ(Zd, (granule) =>
      dot(ir, ir.z(Zd, granule, type), ir.z(Zn, granule, type), indexed(ir, type, granule, indexAndZm)),
    );
  });
}

function plainDot(name: string, U: Bits): Encoding[] {
  const dot = integerDot(U === "0", U === "0");
  return [
    accumulate(`${name} (bytes)`, "sve", "01000100 100", `00000${U}`, 2, dot),
    accumulate(`${name} (halfwords)`, "sve", "01000100 110", `00000${U}`, 3, dot),
    byElement(`${name} (bytes)`, "sve", "01000100 101", `00000${U}`, 2, dot),
    byElement(`${name} (halfwords)`, "sve", "01000100 111", `00000${U}`, 3, dot),
  ];
}

export const dotProducts = (): Encoding[] => [
  ...plainDot("SDOT", "0"),
  ...plainDot("UDOT", "1"),
  accumulate("USDOT", "i8mm", "01000100 100", "011110", 2, integerDot(false, true)),
  byElement("USDOT", "i8mm", "01000100 101", "000110", 2, integerDot(false, true)),
  byElement("SUDOT", "i8mm", "01000100 101", "000111", 2, integerDot(true, false)),
  accumulate("SMMLA", "i8mm", "01000101 000", "100110", 2, matrixProduct(integerDot(true, true))),
  accumulate("USMMLA", "i8mm", "01000101 100", "100110", 2, matrixProduct(integerDot(false, true))),
  accumulate("UMMLA", "i8mm", "01000101 110", "100110", 2, matrixProduct(integerDot(false, false))),
  accumulate("BFDOT", "bf16", "01100100 011", "100000", 2, bfloatDot),
  byElement("BFDOT", "bf16", "01100100 011", "010000", 2, bfloatDot),
  accumulate("BFMMLA", "bf16", "01100100 011", "111001", 2, matrixProduct(bfloatDot)),

  sve("BFMLALB/BFMLALT", "01100100 111 Zm:5 10000 top Zn:5 Zd:5", (ir, fields) => {
    combine(ir, lanesOf(1), fields, (_, n, m, d) => bfloatMultiplyAdd(ir, fields.top, d, n, m));
  }),
  sve("BFMLALB/BFMLALT (indexed)", "01100100 111 index:2 Zm:3 0100 index top Zn:5 Zd:5", (ir, fields) => {
    const { index, top } = fields;
    combine(ir, lanesOf(1), fields, (_, n, m, d) => bfloatMultiplyAdd(ir, top, d, n, ir.splat(m, 8, index)));
  }),
];
