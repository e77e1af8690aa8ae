/** What SME adds among SVE's encodings. These work in either mode. */

import { I16, I32, I64, I128 } from "../../ir/types.js";
import { type Encoding, signedField } from "../encoding.js";
import { undefinedIf } from "../reserved.js";
import { combine, lanesOf, merging, sized, sve } from "../sve/forms.js";
import { rowBytes, selected, sme } from "./tiles.js";

export const vectors = (): Encoding[] => [
  sme("RDSVL", "00000100 101 11111 01011 imm6:6 Rd:5", 0, (ir, { imm6, Rd }) => {
    ir.setX(Rd, ir.constant(I64, signedField(imm6, 6) * rowBytes(ir)));
  }),
  sme("ADDSVL/ADDSPL", "00000100 0 op 1 Rn:5 01011 imm6:6 Rd:5", 0, (ir, { op, Rn, imm6, Rd }) => {
    ir.setXOrSp(Rd, ir.add(ir.xOrSp(Rn), (signedField(imm6, 6) * rowBytes(ir)) / (op ? 8 : 1)));
  }),

  // The lowest set bit of `tsz` gives the size of a lane, and the bits above it an offset.
  sve("PSEL", "00100101 tsz:2 1 tsz:3 Rv:2 01 Pn:4 0 Pm:4 0 Pd:4", (ir, { tsz, Rv, Pn, Pm, Pd }) => {
    ir.require("sme");
    undefinedIf(tsz % 16 === 0);
    const size = Math.log2(tsz & -tsz);
    const bit = ir.shl(selected(ir, Rv, tsz >> (size + 1), (16 * ir.architecture.granules) >> size), size);
    const granule = ir.lshr(bit, 4);
    const bits = ir.p(Pm).reduce((found, each, index) => ir.select(ir.eq(granule, index), each, found));
    const isActive = ir.test(ir.lshr(ir.cast(I32, bits), ir.and(bit, 15)), 1);
    const mask = ir.select(isActive, ir.constant(I16, -1), 0);
    ir.setP(
      Pd,
      ir.p(Pn).map((each) => ir.and(each, mask)),
    );
  }),
  sve("REVD", "00000101 00101110 100 Pg:3 Zn:5 Zd:5", (ir, fields) => {
    ir.require("sme");
    merging(ir, I128, fields, (granule) => ir.shuffle([ir.z(fields.Zn, granule, lanesOf(3))], [1, 0]));
  }),
  sized("SCLAMP/UCLAMP", "01000100 size:2 0 Zm:5 11000 U Zn:5 Zd:5", "BHSD", (ir, type, fields) => {
    ir.require("sme");
    const [min, max] = fields.U ? (["umin", "umax"] as const) : (["smin", "smax"] as const);
    combine(ir, type, fields, (_, low, high, value) => ir.op(min, ir.op(max, low, value), high));
  }),
];
