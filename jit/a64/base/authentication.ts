/**
 * Pointer authentication, with FEAT_PAuth2 and FEAT_CONSTPACFIELD. Signing XORs a code into the spare bits of a pointer,
 * and authenticating XORs it out again. A wrong code leaves a pointer that is no address, and faults where it is used.
 */

import { Offset } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { doublewordSlot } from "../../ir/slots.js";
import { I64 } from "../../ir/types.js";
import { type Encoding, instruction, signedField } from "../encoding.js";
import { KEY_REGISTERS, Key } from "../keys.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { branchToRegister, LINK, RegisterBranch } from "./branches.js";

/** The first 64 bits of the fractions of the golden ratio and of the square root of 3. Both are odd. */
const [FOR_DATA, FOR_MODIFIER] = [0x9e37_79b9_7f4a_7c15n, 0xbb67_ae85_84ca_a73bn];

/**
 * The IMPLEMENTATION DEFINED algorithm. It is no cipher: a kernel runs it twice in every call, so it is eight operations.
 * A product carries each bit upwards, and the shift brings the upper word down again. The last step is a square, so
 * that what a change of the modifier does to the code depends on the key and the pointer.
 */
function computePac(ir: Lifter, key: Key, data: Node, modifier: Node): Node {
  const [low, high] = [2 * key, 2 * key + 1].map((n) =>
    ir.get(doublewordSlot(Offset.POINTER_KEYS / 8 + n, KEY_REGISTERS[n])),
  );
  const absorbed = ir.xor(ir.mul(ir.xor(data, low), FOR_DATA), ir.mul(ir.xor(modifier, high), FOR_MODIFIER));
  const folded = ir.xor(absorbed, ir.lshr(absorbed, 32));
  return ir.mul(folded, folded);
}

const FIELD_NAMES = ["lower_code_field", "upper_code_field", "lower_data_field", "upper_data_field"];

/** The mask of the bits that hold the code of a pointer. It is read as the code runs, so TCR_EL1 makes no variant. */
function fieldOf(ir: Lifter, pointer: Node, isData: boolean): Node {
  const [lower, upper] = (isData ? [2, 3] : [0, 1]).map((n) =>
    ir.get(doublewordSlot(Offset.CODE_FIELDS / 8 + n, FIELD_NAMES[n])),
  );
  return ir.select(ir.isNegative(ir.shl(pointer, 8)), upper, lower);
}

const isEnabled = ({ architecture }: Lifter, key: Key): boolean => (((architecture.enabledKeys ?? 0) >> key) & 1) === 1;

/**
 * Arm's AddPAC and Auth, which are one function. A key that is not enabled leaves the pointer as it is.
 *
 * @param m the register that holds the modifier, where 31 is SP. Without one, the modifier is zero
 */
export function xorCode(ir: Lifter, key: Key, pointer: Node, m?: number): Node {
  if (!isEnabled(ir, key)) return pointer;
  const field = fieldOf(ir, pointer, key >= Key.DA);
  // The code must not depend on what the field holds, and filling that with ones takes one operation.
  const code = computePac(ir, key, ir.or(pointer, field), m === undefined ? ir.constant(I64, 0) : ir.xOrSp(m));
  return ir.xor(pointer, ir.and(code, field));
}

/** Signs or authenticates Xd. With its key disabled this has no IR at all, like any other hint. */
function inPlace(ir: Lifter, key: Key, d: number, m?: number): void {
  if (isEnabled(ir, key)) ir.setX(d, xorCode(ir, key, ir.x(d), m));
}

/** Fills the field with bit 55, as it is in any address. */
function strip(ir: Lifter, d: number, isData: boolean): void {
  const pointer = ir.x(d);
  const extension = ir.ashr(ir.shl(pointer, 8), 63);
  ir.setX(d, ir.xor(pointer, ir.and(ir.xor(pointer, extension), fieldOf(ir, pointer, isData))));
}

const [IP0, IP1, SP] = [16, 17, 31];

export const AUTHENTICATION: Encoding[] = [
  instruction("PAC/AUT", "1101101011000001 00 Z aut key:2 Rn:5 Rd:5", (ir, { Z, key, Rn, Rd }) => {
    ir.require("pauth");
    undefinedIf(Z && Rn !== 31);
    inPlace(ir, key, Rd, Z ? undefined : Rn);
  }),

  instruction("XPACI/XPACD", "1101101011000001 01000 D 11111 Rd:5", (ir, { D, Rd }) => {
    ir.require("pauth");
    strip(ir, Rd, D === 1);
  }),

  instruction("PACGA", "10011010110 Rm:5 001100 Rn:5 Rd:5", (ir, { Rm, Rn, Rd }) => {
    ir.require("pauth");
    ir.setX(Rd, ir.and(computePac(ir, Key.GA, ir.x(Rn), ir.xOrSp(Rm)), -1n << 32n));
  }),

  // These three are hints, which do nothing without the feature. No key is then enabled.
  instruction("PAC/AUT (1716)", "1101010100000011 0010 0001 aut key 0 11111", (ir, { key }) => {
    inPlace(ir, key, IP1, IP0);
  }),

  instruction("PAC/AUT (link register)", "1101010100000011 0010 0011 aut key sp 11111", (ir, { key, sp }) => {
    inPlace(ir, key, LINK, sp ? SP : undefined);
  }),

  instruction("XPACLRI", "1101010100000011 0010 0000 111 11111", (ir) => {
    if (ir.architecture.features.pauth) strip(ir, LINK, false);
  }),

  instruction("BRAA/BRAB/BLRAA/BLRAB", "1101011 modified 00 link 11111 00001 key Rn:5 Rm:5", (ir, fields) => {
    const { modified, link, key, Rn, Rm } = fields;
    ir.require("pauth");
    undefinedIf(!modified && Rm !== 31);
    const target = xorCode(ir, key, ir.x(Rn), modified ? Rm : undefined);
    branchToRegister(ir, link ? RegisterBranch.Call : RegisterBranch.Jump, target);
  }),

  instruction("RETAA/RETAB", "1101011 0010 11111 00001 key 11111 11111", (ir, { key }) => {
    ir.require("pauth");
    branchToRegister(ir, RegisterBranch.Return, xorCode(ir, key, ir.x(LINK), SP));
  }),

  instruction("LDRAA/LDRAB", "11111000 key imm10 1 imm10:9 W 1 Rn:5 Rt:5", (ir, { key, imm10, W, Rn, Rt }) => {
    ir.require("pauth");
    const address = ir.offset(xorCode(ir, Key.DA + key, ir.base(Rn)), 8 * signedField(imm10, 10));
    if (W) ir.setXOrSp(Rn, address);
    ir.setX(Rt, ir.load(I64, address));
  }),
];
