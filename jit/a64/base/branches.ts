import type { Node } from "../../ir/graph.js";
import { I32 } from "../../ir/types.js";
import { type Encoding, instruction, signedField } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { width } from "./operands.js";

export const LINK = 30;

/** As `opc` numbers them. */
export enum RegisterBranch {
  Jump,
  Call,
  Return,
}

export function branchToRegister(ir: Lifter, kind: RegisterBranch, target: Node): void {
  if (kind === RegisterBranch.Call) ir.setX(LINK, ir.pc(4));
  ir.flow = { kind: "indirect", target, call: kind === RegisterBranch.Call, returns: kind === RegisterBranch.Return };
}

function branchIf(ir: Lifter, condition: Node, imm: number, bits: number): void {
  ir.flow = { kind: "conditional", condition, offset: signedField(imm, bits) * 4 };
}

export const BRANCHES: Encoding[] = [
  instruction("B/BL", "link 00101 imm26:26", (ir, { link, imm26 }) => {
    if (link) ir.setX(LINK, ir.pc(4));
    ir.flow = { kind: "direct", offset: signedField(imm26, 26) * 4, call: link === 1 };
  }),

  instruction("B.cond", "01010100 imm19:19 0 cond:4", (ir, { imm19, cond }) => {
    branchIf(ir, ir.condition(cond), imm19, 19);
  }),

  instruction("CBZ/CBNZ", "sf 011010 op imm19:19 Rt:5", (ir, { sf, op, imm19, Rt }) => {
    branchIf(ir, ir[op ? "ne" : "eq"](ir.x(Rt, width(sf)), 0), imm19, 19);
  }),

  instruction("TBZ/TBNZ", "b5 011011 op b40:5 imm14:14 Rt:5", (ir, { b5, op, b40, imm14, Rt }) => {
    const half = b5 ? ir.cast(I32, ir.lshr(ir.x(Rt), 32)) : ir.x(Rt, I32);
    branchIf(ir, ir[op ? "ne" : "eq"](ir.and(half, 1 << b40), 0), imm14, 14);
  }),

  instruction("BR/BLR/RET", "110101100 opc:2 11111000000 Rn:5 00000", (ir, { opc, Rn }) => {
    undefinedIf(opc === 3);
    branchToRegister(ir, opc, ir.x(Rn));
  }),

  instruction("SVC", "11010100000 imm16:16 00001", (ir, { imm16 }) => {
    ir.flow = { kind: "svc", immediate: imm16 };
  }),

  instruction("BRK", "11010100001 imm16:16 00000", (ir, { imm16 }) => {
    ir.flow = { kind: "breakpoint", immediate: imm16 };
  }),
];
