/** NZCV, for the rare code that needs it as a number. */

import { CONDITION_TABLES, DEFERRED, SUBTRACT, WIDE } from "../../../../runtime/flags.js";
import { I32, I64 } from "../../../ir/types.js";
import type { Lowering, Lowerings } from "../context.js";
import { derived } from "./derived.js";

function flagsOf(subtracts: boolean): Lowering {
  return derived((ir, [a, b]) => {
    const result = subtracts ? ir.sub(a, b) : ir.add(a, b);
    const carry = subtracts ? ir.not(ir.compare("ult", a, b)) : ir.compare("ult", result, a);
    const overflow = ir.isNegative(ir.and(ir.xor(a, result), ir.xor(a, subtracts ? b : ir.not(b))));
    const flags = [ir.isNegative(result), ir.eq(result, 0), carry, overflow];
    return flags.map((flag) => ir.resize(I32, flag)).reduce((higher, flag) => ir.or(ir.shl(higher, 1), flag));
  });
}

export const FLAGS: Lowerings = {
  addFlags: flagsOf(false),
  subFlags: flagsOf(true),
  deferredFlags: derived((ir, [recipe, ...operands]) => {
    // Words have the same flags at the top of doublewords.
    const raised = ir.select(ir.test(recipe, WIDE), ir.constant(I64, 0), 32);
    const [a, b] = operands.map((operand) => ir.shl(operand, raised));
    const flags = ir.select(ir.test(recipe, SUBTRACT), ir.flagsOf("subFlags", a, b), ir.flagsOf("addFlags", a, b));
    return ir.select(ir.compare("ult", recipe, DEFERRED), recipe, flags);
  }),
  condition: derived((ir, [nzcv], { imm }) => ir.test(ir.lshr(ir.constant(I32, CONDITION_TABLES[imm]), nzcv), 1)),
};
