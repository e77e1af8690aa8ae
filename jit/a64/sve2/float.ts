/** Floating point: pairwise arithmetic, conversions and products that widen or narrow in place, and FLOGB. */

import { Rounding } from "../../../runtime/float/environment.js";
import type { Node } from "../../ir/graph.js";
import type { FloatOp } from "../../ir/ops/index.js";
import { asInt, float } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { addHalfProducts } from "../simd/dot-products.js";
import { pairs } from "../simd/forms.js";
import { conversion, narrowingToTop, resizing } from "../sve/float-unary.js";
import { lanesOf, merging, powerOfTwo, sized, sve } from "../sve/forms.js";
import { interleavedPairs } from "./integer.js";

function pairwise(name: string, opc: Bits, op: FloatOp): Encoding {
  return sized(name, `01100100 size:2 010 ${opc} 100 Pg:3 Zm:5 Zd:5`, "float", (ir, type, fields) => {
    merging(ir, type, fields, (granule, quieten) => {
      const operands = interleavedPairs(ir, ir.z(fields.Zd, granule, type), ir.z(fields.Zm, granule, type));
      return ir.fp(op, ...operands.map((operand) => quieten(operand)));
    });
  });
}

/** @param size that of the wide lanes */
function wideningFromTop(opcode: Bits, size: number): Encoding {
  return sve(`FCVTLT (${4 << size} to ${8 << size} bits)`, `01100100 ${opcode} 101 Pg:3 Zn:5 Zd:5`, (ir, fields) => {
    const type = lanesOf(size, "float");
    merging(ir, type, fields, (granule, quieten) => {
      const [, tops] = pairs(ir, [ir.z(fields.Zn, granule, lanesOf(size - 1, "float"))]);
      return resizing()(ir, type, quieten(tops));
    });
  });
}

/** @param pick which of the halves in a granule of Zm goes with each single */
function multiplyAddLong(
  ir: Lifter,
  fields: Fields<"Zm" | "S" | "top" | "Zn" | "Zd">,
  pick: (lane: number) => number,
): void {
  const { Zm, S, top, Zn, Zd } = fields;
  ir.setZ(Zd, (granule) => {
    const halves = (register: number): Node[] => [ir.z(register, granule, lanesOf(1, "float"))];
    const n = ir.gather(halves(Zn), 4, (lane) => 2 * lane + top);
    return addHalfProducts(ir, ir.z(Zd, granule, lanesOf(2, "float")), n, ir.gather(halves(Zm), 4, pick), S);
  });
}

export const floatingPoint = (): Encoding[] => [
  pairwise("FADDP", "000", "fadd"),
  pairwise("FMAXNMP", "100", "fmaxnm"),
  pairwise("FMINNMP", "101", "fminnm"),
  pairwise("FMAXP", "110", "fmax"),
  pairwise("FMINP", "111", "fmin"),

  wideningFromTop("10001001", 2),
  wideningFromTop("11001011", 3),
  narrowingToTop("FCVTNT (32 to 16 bits)", "10001000", float(16), resizing()),
  narrowingToTop("FCVTNT (64 to 32 bits)", "11001010", float(32), resizing()),
  narrowingToTop("FCVTXNT", "00001010", float(32), resizing(Rounding.Odd)),
  conversion("FCVTX", "00001010", float(64), float(32), resizing(Rounding.Odd)),

  sve("FMLALB/FMLALT/FMLSLB/FMLSLT", "01100100 101 Zm:5 10 S 00 top Zn:5 Zd:5", (ir, fields) => {
    multiplyAddLong(ir, fields, (lane) => 2 * lane + fields.top);
  }),
  sve("FMLALB/FMLALT/FMLSLB/FMLSLT (indexed)", "01100100 101 index:2 Zm:3 01 S 0 index top Zn:5 Zd:5", (ir, fields) => {
    multiplyAddLong(ir, fields, () => fields.index);
  }),

  // A zero is invalid here, so inactive lanes compute with ones.
  sized("FLOGB", "01100101 00011 size:2 0101 Pg:3 Zn:5 Zd:5", "float", (ir, type, fields) => {
    merging(ir, asInt(type), fields, (granule, quieten) =>
      ir.fpTo("flogb", asInt(type), [quieten(ir.z(fields.Zn, granule, type), powerOfTwo(ir, type, 0))]),
    );
  }),
];
