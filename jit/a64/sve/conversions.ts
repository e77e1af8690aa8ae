import { float, int } from "../../ir/types.js";
import { type Bits, type Encoding, instruction } from "../encoding.js";
import { activeLanes } from "./predicates.js";

/** The smaller of the two types sits in the low bits of lanes as wide as the larger. */
function fromInteger(opc: Bits, opc2: Bits, from: number, to: number): Encoding {
  const name = `SCVTF/UCVTF (SVE, ${from} to ${to} bits)`;
  return instruction(name, `01100101 ${opc} 010 ${opc2} U 101 Pg:3 Zn:5 Zd:5`, (ir, { U, Pg, Zn, Zd }) => {
    const bits = Math.max(from, to);
    const lanes = 128 / bits;
    const container = int(bits, lanes);
    ir.eachGranule((granule) => {
      const active = activeLanes(ir, Pg, granule, bits);
      // Inactive lanes convert a zero, which raises nothing.
      const source = ir.select(active, ir.resize(int(from, lanes), ir.z(Zn, granule, container)), 0);
      const converted = ir.cast(int(to, lanes), ir.fpTo(U ? "ucvtf" : "scvtf", float(to, lanes), [source]));
      ir.setZ(Zd, granule, ir.select(active, ir.resize(container, converted), ir.z(Zd, granule, container)));
    });
  });
}

export const SVE_CONVERSIONS: Encoding[] = [
  fromInteger("01", "01", 16, 16),
  fromInteger("01", "10", 32, 16),
  fromInteger("01", "11", 64, 16),
  fromInteger("10", "10", 32, 32),
  fromInteger("11", "00", 32, 64),
  fromInteger("11", "10", 64, 32),
  fromInteger("11", "11", 64, 64),
];
