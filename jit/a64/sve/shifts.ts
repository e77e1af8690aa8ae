/** Shifts. A count is unsigned and never wraps: a large one shifts everything out. */

import type { Node } from "../../ir/graph.js";
import type { Type } from "../../ir/types.js";
import type { Bits, Encoding } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { type Compute, shiftRight } from "../simd/operations.js";
import { lanesOf, merging, sve, swapped, unpredicated } from "./forms.js";
import { predicated } from "./integer.js";

type Shift = "ashr" | "lshr" | "shl";

function byVector(op: Shift): Compute {
  return (ir, n, m) => {
    const { bits } = n.type;
    if (op === "ashr") return ir.ashr(n, ir.op("umin", m, bits - 1));
    return ir.select(ir.compare("ult", m, bits), ir[op](n, m), 0);
  };
}

/** For each lane of `type`, the low bits of the doubleword of `wide` that it lies in. */
export function spreadWide(ir: Lifter, type: Type, wide: Node): Node {
  return ir.gather([ir.cast(type, wide)], type.lanes, (lane) => lane & -(type.lanes / 2));
}

function byWide(op: Shift): Compute {
  return (ir, n, m, d) => {
    const limited = ir.op("umin", ir.cast(lanesOf(3), m), n.type.bits);
    return byVector(op)(ir, n, spreadWide(ir, n.type, limited), d);
  };
}

/** Takes the bits of an immediate that are below its leading one. */
export type ByImmediate = (ir: Lifter, n: Node, amount: number) => Node;

function byImmediate(op: Shift): ByImmediate {
  return (ir, n, amount) =>
    op === "shl" ? ir.shl(n, amount) : shiftRight(ir, n, n.type.bits - amount, op === "ashr", false);
}

/** Division by a power of two: a negative lane gets all the bits that will be shifted out added first. */
const towardsZero: ByImmediate = (ir, n, amount) => {
  const { bits } = n.type;
  if (amount === 0) return ir.constant(n.type, 0);
  return ir.ashr(ir.add(n, ir.lshr(ir.ashr(n, bits - 1), amount)), bits - amount);
};

/** The leading one of a seven-bit immediate is the lane width. */
export function decodeImmediate(imm: number): [type: Type, amount: number] {
  undefinedIf(imm < 8);
  const type = lanesOf(28 - Math.clz32(imm));
  return [type, imm - type.bits];
}

export function predicatedImmediate(name: string, opcode: Bits, shift: ByImmediate): Encoding {
  return sve(`${name} (immediate, predicated)`, `00000100 imm:2 00 ${opcode} 100 Pg:3 imm:5 Zd:5`, (ir, fields) => {
    const [type, amount] = decodeImmediate(fields.imm);
    merging(ir, type, fields, (granule) => shift(ir, ir.z(fields.Zd, granule, type), amount));
  });
}

function everyForm(name: string, opc: Bits, op: Shift): Encoding[] {
  return [
    predicated(name, `100${opc}100`, "BHSD", byVector(op)),
    predicated(`${name}R`, `101${opc}100`, "BHSD", swapped(byVector(op))),
    predicated(`${name} (wide)`, `110${opc}100`, "BHS", byWide(op)),
    unpredicated(`${name} (wide)`, "00000100 size:2 1", `1000${opc}`, "BHS", byWide(op)),
    predicatedImmediate(name, `00${opc}`, byImmediate(op)),
    sve(`${name} (immediate)`, `00000100 imm:2 1 imm:5 1001 ${opc} Zn:5 Zd:5`, (ir, { imm, Zn, Zd }) => {
      const [type, amount] = decodeImmediate(imm);
      ir.setZ(Zd, (granule) => byImmediate(op)(ir, ir.z(Zn, granule, type), amount));
    }),
  ];
}

export const shifts = (): Encoding[] => [
  ...everyForm("ASR", "00", "ashr"),
  ...everyForm("LSR", "01", "lshr"),
  ...everyForm("LSL", "11", "shl"),
  predicatedImmediate("ASRD", "0100", towardsZero),
];
