/** How JavaScript calls the reference function of an operation, a lane at a time. */

import { callOf, helperFor, helperName, mayTrap, operandOffset, RESULT } from "../shared/helpers.js";
import { type Bytes, bytesOf, mapWords, StoredCell } from "./bytes.js";
import type { Lane } from "./lane.js";
import { write } from "./numbers.js";
import { registerFile } from "./storage.js";
import { js, statement } from "./template.js";

/** Makes the call. The result must be read before the next one. */
export function callReference({ context, code, node, operands }: Lane): Bytes {
  operands.forEach((operand, index) => {
    write(code, registerFile(operandOffset(index)), operand);
  });
  const { pc, watcher } = context;
  const name = watcher ? `${helperName(node)}_${pc}` : helperName(node);
  const helper = code.bindings.get(name) ?? helperFor(callOf(node, 1, pc), watcher);
  const call = js`${code.bind(name, helper)}(core)`;
  code.add(
    mayTrap(node) ? statement`if (${call}) ${context.exit()}` : { type: "ExpressionStatement", expression: call },
  );
  return bytesOf(new StoredCell(code, node.type.laneBytes, registerFile(RESULT)));
}

/** A lane that has no lowering of its own. */
export function lowerByReference(lane: Lane): Bytes {
  const result = mapWords(lane.code, [callReference(lane)], (word) => word);
  // Read now, since the next call overwrites it.
  for (const { cell } of result) cell.int(0, cell.size, "any");
  return result;
}
