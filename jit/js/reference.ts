/** Calls from generated code to the reference function of an operation: the slow path of everything. */

import { FloatingPointTrap } from "../../runtime/faults.js";
import { TRAP_ENABLES } from "../../runtime/float/environment.js";
import { Offset, type RegisterFile } from "../../runtime/registers.js";
import { laneContext } from "../ir/evaluate.js";
import type { Node } from "../ir/graph.js";
import { Effect, type LaneFunction } from "../ir/ops/operation.js";
import { type Bytes, bytesOf, mapWords, StoredCell } from "./bytes.js";
import type { Lane } from "./lane.js";
import { write } from "./numbers.js";
import { registerFile } from "./storage.js";
import { js, statement } from "./template.js";

const RESULT = Offset.SCRATCH + 16;
const operandOffset = (index: number): number => RESULT + 16 * (index + 1);

/** Computes one lane from operands in the scratch area. Returns true, having changed nothing, if that traps. */
function helperFor(node: Node): (core: RegisterFile) => boolean {
  const operate = node.operation.lane as LaneFunction;
  const context = laneContext(node);
  const [a, b = 1, c = 1] = node.args.map(({ type }) => type.laneBytes);
  const fpcr = node.operation.control ? operandOffset(node.args.length - 1) : Offset.ZERO;
  const size = node.type.laneBytes;
  return (core) => {
    context.fpcr = core.i32[fpcr >> 2];
    context.fpsr = 0;
    try {
      const [x, y, z] = [
        core.read(operandOffset(0), a),
        core.read(operandOffset(1), b),
        core.read(operandOffset(2), c),
      ];
      core.write(RESULT, size, operate(context, x, y, z));
    } catch (thrown) {
      if (thrown instanceof FloatingPointTrap) return true;
      throw thrown;
    }
    core.i32[Offset.FPSR >> 2] |= context.fpsr;
    return false;
  };
}

/** Makes the call. The result must be read before the next one. */
export function callReference({ context, code, node, operands }: Lane): Bytes {
  operands.forEach((operand, index) => {
    write(code, registerFile(operandOffset(index)), operand);
  });
  const name = [node.op, node.args[0].type.bits, node.type.bits, node.imm].join("_");
  const call = js`${code.bind(name, code.bindings.get(name) ?? helperFor(node))}(core)`;
  const fpcr = node.args[node.args.length - 1];
  const mayTrap = node.has(Effect.MayExit) && (!fpcr.isConstant || Number(fpcr.value) & TRAP_ENABLES);
  code.add(mayTrap ? statement`if (${call}) ${context.exit()}` : { type: "ExpressionStatement", expression: call });
  return bytesOf(new StoredCell(code, node.type.laneBytes, registerFile(RESULT)));
}

/** A lane that has no lowering of its own. */
export function lowerByReference(lane: Lane): Bytes {
  const result = mapWords(lane.code, [callReference(lane)], (word) => word);
  // Read now, since the next call overwrites it.
  for (const { cell } of result) cell.int(0, cell.size, "any");
  return result;
}
