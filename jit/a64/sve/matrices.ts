/** FEAT_F32MM and FEAT_F64MM: products of 2x2 matrices, and the loads and permutes that feed them. */

import { times } from "../../../runtime/bits.js";
import { I128 } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { type Permutation, transpose, unzip, zip } from "../simd/moves.js";
import { bothModes, loadRepeating } from "./contiguous.js";
import { lanesOf, sve, wholeVector } from "./forms.js";
import { permuted } from "./permutes.js";

/** A matrix of doubles needs 256 bits. With fewer, an instruction of FEAT_F64MM is UNDEFINED. */
function onPairs<Operands>(lift: (ir: Lifter, fields: Operands) => void): (ir: Lifter, fields: Operands) => void {
  return (ir, fields) => {
    undefinedIf(ir.architecture.granules < 2);
    lift(ir, fields);
  };
}

/** Each four lanes are a matrix, and those of Zm are transposed. Nothing is fused. */
function multiplyAdd(size: number): (ir: Lifter, fields: Fields<"Zm" | "Zn" | "Zd">) => void {
  return (ir, { Zm, Zn, Zd }) => {
    const type = lanesOf(size, "float");
    const [n, m] = [Zn, Zm].map((register) => wholeVector(ir, register, type));
    ir.setZ(Zd, (granule) => {
      const products = times(2, (term) => {
        const rows = permuted(ir, n, granule, (lane) => (lane & ~1) + term);
        const columns = permuted(ir, m, granule, (lane) => (lane & ~3) + 2 * (lane & 1) + term);
        return ir.fp("fmul", rows, columns);
      });
      return ir.fp("fadd", ir.z(Zd, granule, type), ir.fp("fadd", ...products));
    });
  };
}

function interleaving(name: string, opc: Bits, permutation: Permutation): Encoding {
  const lift = (ir: Lifter, { Zm, part, Zn, Zd }: Fields<"Zm" | "part" | "Zn" | "Zd">): void => {
    const sources = [Zn, Zm].flatMap((register) => wholeVector(ir, register, I128));
    ir.setZ(Zd, (granule) => sources[permutation(granule, ir.architecture.granules, part)]);
  };
  return sve(`${name} (quadwords)`, `00000101 101 Zm:5 000 ${opc} part Zn:5 Zd:5`, onPairs(lift));
}

const loadOctaword = (ir: Lifter, fields: Fields<string>): void => loadRepeating(ir, fields, 2);

export const matrices = (): Encoding[] => [
  sve("FMMLA (singles)", "01100100 101 Zm:5 111001 Zn:5 Zd:5", multiplyAdd(2)).requiring("f32mm"),
  ...[
    sve("FMMLA (doubles)", "01100100 111 Zm:5 111001 Zn:5 Zd:5", onPairs(multiplyAdd(3))),
    ...bothModes("LD1RO", "1010010 msz:2 01", ["000", "0", "001"], onPairs(loadOctaword)),
    interleaving("ZIP1/ZIP2", "00", zip),
    interleaving("UZP1/UZP2", "01", unzip),
    interleaving("TRN1/TRN2", "11", transpose),
  ].map((encoding) => encoding.requiring("f64mm")),
];
