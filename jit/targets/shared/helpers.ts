/** Calls from compiled code to the exact meaning of an operation: the slow path of everything. */

import { FloatingPointTrap } from "../../../runtime/faults.js";
import { TRAP_ENABLES } from "../../../runtime/float/environment.js";
import { sightings } from "../../../runtime/float/sightings.js";
import { Offset, type RegisterFile } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { OPERATIONS, type Op } from "../../ir/ops/index.js";
import { Effect, type LaneFunction } from "../../ir/ops/operation.js";
import type { Type } from "../../ir/types.js";
import { DECLINED, plainLaneFor } from "./plain-lanes.js";

/** Where a helper leaves its result, in the scratch area. Its operands follow. */
export const RESULT: number = Offset.SCRATCH + 16;

export function operandOffset(index: number): number {
  return RESULT + 16 * (index + 1);
}

/** Returns true, having changed nothing but the scratch area, if the operation traps. */
export type Helper = (file: RegisterFile) => boolean;

/** Told after each call of a helper for the instruction at `pc`. */
export type HelperWatcher = (pc: number) => void;

/** Nodes with the same name can share a helper. */
export function helperName({ op, args, type, imm }: Node): string {
  return [op, ...args.map((arg) => arg.type.name), type.name, imm].join("_");
}

/** All that a helper is made from. It is plain data, so it can be stored or sent from another thread. */
export interface HelperCall {
  readonly op: Op;
  readonly type: Type;
  readonly operands: readonly Type[];
  readonly imm: number;
  /** How many of the lanes it computes. */
  readonly lanes: number;
  /** The address of the instruction that makes the call. */
  readonly pc: number;
}

export function callOf({ op, type, args, imm }: Node, lanes: number, pc: number): HelperCall {
  return { op, type, operands: args.map((arg) => arg.type), imm, lanes, pc };
}

export function helperFor(call: HelperCall, watcher: HelperWatcher | undefined): Helper {
  const helper = unwatched(call);
  if (watcher === undefined) return helper;
  return (file) => {
    sightings.seen = 0;
    const trapped = helper(file);
    watcher(call.pc);
    return trapped;
  };
}

function unwatched({ op, type, operands, imm, lanes }: HelperCall): Helper {
  const operate = OPERATIONS[op].lane as LaneFunction;
  const context = { from: operands[0].bits, to: type.bits, imm, fpcr: 0, fpsr: 0 };
  const [a, b = 1, c = 1] = operands.map(({ laneBytes }) => laneBytes);
  const [aStep, bStep = 0, cStep = 0] = operands.map((operand) => (operand.lanes === 1 ? 0 : operand.laneBytes));
  const fpcr = OPERATIONS[op].control ? operandOffset(operands.length - 1) : Offset.ZERO;
  const size = type.laneBytes;
  const plain = plainLaneFor(op, type, operands, imm);
  return (file) => {
    context.fpcr = file.i32[fpcr >> 2];
    context.fpsr = 0;
    try {
      for (let lane = 0; lane < lanes; lane++) {
        const result = RESULT + lane * size;
        const x = operandOffset(0) + lane * aStep;
        const y = operandOffset(1) + lane * bStep;
        const z = operandOffset(2) + lane * cStep;
        const flags = plain === undefined ? DECLINED : plain(file, context.fpcr, result, x, y, z);
        if (flags !== DECLINED) context.fpsr |= flags;
        else file.write(result, size, operate(context, file.read(x, a), file.read(y, b), file.read(z, c)));
      }
    } catch (thrown) {
      if (thrown instanceof FloatingPointTrap) return true;
      throw thrown;
    }
    file.i32[Offset.FPSR >> 2] |= context.fpsr;
    return false;
  };
}

export function mayTrap(node: Node): boolean {
  const fpcr = node.args[node.args.length - 1];
  return node.has(Effect.MayExit) && (!fpcr.isConstant || (Number(fpcr.value) & TRAP_ENABLES) !== 0);
}
