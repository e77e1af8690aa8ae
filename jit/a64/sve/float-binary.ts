/** Floating-point arithmetic on two or three vectors. */

import type { Node } from "../../ir/graph.js";
import { asInt, type Type } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { complexFactors, rotated } from "../simd/float-binary.js";
import { absoluteDifference, type Compute, floatwise, fusedAdd, fusedSubtract } from "../simd/operations.js";
import { byElement, indexed, lanesOf, merging, powerOfTwo, sized, sve, swapped, unpredicated } from "./forms.js";

/** @param divides whether inactive lanes must compute with ones, since zeros would raise an exception */
function predicated(name: string, opcode: Bits, compute: Compute, divides: boolean = false): Encoding {
  return sized(
    `${name} (predicated)`,
    `01100101 size:2 00 ${opcode} 100 Pg:3 Zm:5 Zd:5`,
    "float",
    (ir, type, fields) => {
      const idle = divides ? powerOfTwo(ir, type, 0) : undefined;
      merging(ir, type, fields, (granule, quieten) => {
        const [d, m] = [fields.Zd, fields.Zm].map((register) => quieten(ir.z(register, granule, type), idle));
        return compute(ir, d, m, d);
      });
    },
  );
}

/** @param exponents those of the two powers of two that the immediate form offers, with undefined for zero */
function common(name: string, opc: Bits, exponents: readonly (number | undefined)[], compute: Compute): Encoding[] {
  return [
    predicated(name, `0${opc}`, compute),
    sized(`${name} (immediate)`, `01100101 size:2 011 ${opc} 100 Pg:3 0000 i1 Zd:5`, "float", (ir, type, fields) => {
      const exponent = exponents[fields.i1];
      const m = exponent === undefined ? ir.constant(type, 0) : powerOfTwo(ir, type, exponent);
      merging(ir, type, fields, (granule, quieten) => compute(ir, quieten(ir.z(fields.Zd, granule, type)), m, m));
    }),
  ];
}

function plain(name: string, opc: Bits, compute: Compute): Encoding {
  return unpredicated(name, "01100101 size:2 0", `000${opc}`, "float", compute);
}

/** `opc` negates nothing, the product, both terms, or the addend. */
function fused(ir: Lifter, type: Type, fields: Fields<"opc" | "Pg" | "Zd">, registers: readonly number[]): void {
  const { opc } = fields;
  merging(ir, type, fields, (granule, quieten) => {
    const [n, m, addend] = registers.map((register) => quieten(ir.z(register, granule, type)));
    return (opc === 1 || opc === 2 ? fusedSubtract : fusedAdd)(ir, n, m, opc >= 2 ? ir.fp("fneg", addend) : addend);
  });
}

function scale(ir: Lifter, n: Node, m: Node): Node {
  return ir.fp("fscale", n, ir.cast(asInt(m.type), m));
}

export const floatBinary = (): Encoding[] =>
  [
    plain("FADD", "000", floatwise("fadd")),
    plain("FSUB", "001", floatwise("fsub")),
    plain("FMUL", "010", floatwise("fmul")),
    plain("FRECPS", "110", floatwise("frecps")),
    plain("FRSQRTS", "111", floatwise("frsqrts")),

    common("FADD", "000", [-1, 0], floatwise("fadd")),
    common("FSUB", "001", [-1, 0], floatwise("fsub")),
    common("FMUL", "010", [-1, 1], floatwise("fmul")),
    common("FSUBR", "011", [-1, 0], swapped(floatwise("fsub"))),
    common("FMAXNM", "100", [undefined, 0], floatwise("fmaxnm")),
    common("FMINNM", "101", [undefined, 0], floatwise("fminnm")),
    common("FMAX", "110", [undefined, 0], floatwise("fmax")),
    common("FMIN", "111", [undefined, 0], floatwise("fmin")),
    predicated("FABD", "1000", absoluteDifference),
    predicated("FSCALE", "1001", scale),
    predicated("FMULX", "1010", floatwise("fmulx")),
    predicated("FDIVR", "1100", swapped(floatwise("fdiv")), true),
    predicated("FDIV", "1101", floatwise("fdiv"), true),

    sized("FMLA/FMLS/FNMLA/FNMLS", "01100101 size:2 1 Zm:5 0 opc:2 Pg:3 Zn:5 Zd:5", "float", (ir, type, fields) => {
      fused(ir, type, fields, [fields.Zn, fields.Zm, fields.Zd]);
    }),
    sized("FMAD/FMSB/FNMAD/FNMSB", "01100101 size:2 1 Za:5 1 opc:2 Pg:3 Zm:5 Zd:5", "float", (ir, type, fields) => {
      fused(ir, type, fields, [fields.Zd, fields.Zm, fields.Za]);
    }),
    byElement("FMLA", "01100100", "000000", "float", fusedAdd),
    byElement("FMLS", "01100100", "000001", "float", fusedSubtract),
    byElement("FMUL", "01100100", "001000", "float", floatwise("fmul")),

    sized("FCADD", "01100100 size:2 00000 rot 100 Pg:3 Zm:5 Zd:5", "float", (ir, type, fields) => {
      merging(ir, type, fields, (granule, quieten) => {
        const m = rotated(ir, ir.z(fields.Zm, granule, type), 2 * fields.rot + 1);
        return ir.fp("fadd", quieten(ir.z(fields.Zd, granule, type)), quieten(m));
      });
    }),
    sized("FCMLA", "01100100 size:2 0 Zm:5 0 rot:2 Pg:3 Zn:5 Zd:5", "float", (ir, type, fields) => {
      merging(ir, type, fields, (granule, quieten) => {
        const [d, n, m] = [fields.Zd, fields.Zn, fields.Zm].map((register) => ir.z(register, granule, type));
        return ir.fp("fma", ...[d, ...complexFactors(ir, n, m, fields.rot)].map((operand) => quieten(operand)));
      });
    }),
    sve("FCMLA (indexed)", "01100100 1 sz 1 indexAndZm:5 0001 rot:2 Zn:5 Zd:5", (ir, fields) => {
      const { sz, indexAndZm, rot, Zn, Zd } = fields;
      const type = lanesOf(1 + sz, "float");
      ir.setZ(Zd, (granule) => {
        const m = ir.cast(type, indexed(ir, lanesOf(2 + sz), granule, indexAndZm));
        return ir.fp("fma", ir.z(Zd, granule, type), ...complexFactors(ir, ir.z(Zn, granule, type), m, rot));
      });
    }),
  ].flat();
