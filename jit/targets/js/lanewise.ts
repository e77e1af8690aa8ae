/** Splits a lane-wise node into its lanes, and finds the lowering for each. */

import { times } from "../../../runtime/bits.js";
import { Offset } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { type Bytes, intBytes, readInt } from "./bytes.js";
import { ARITHMETIC } from "./float/arithmetic.js";
import { COMPARISONS, conditionOnOrder } from "./float/compare.js";
import { CONVERSIONS } from "./float/convert.js";
import { ESTIMATES } from "./float/estimate.js";
import { FLAGS } from "./integer/flags.js";
import { NARROW } from "./integer/narrow.js";
import { SATURATING } from "./integer/saturating.js";
import { WIDE } from "./integer/wide.js";
import type { Context, Lowerings } from "./lane.js";
import { write } from "./numbers.js";
import { Outliner } from "./outline.js";
import { lowerByReference } from "./reference.js";
import { select } from "./select.js";
import { registerFile } from "./storage.js";
import { js } from "./template.js";

/** Those that serve every lane width. */
export const LOWERINGS: Lowerings = {
  ...ARITHMETIC,
  ...COMPARISONS,
  ...CONVERSIONS,
  ...ESTIMATES,
  ...SATURATING,
  ...FLAGS,
  select,
  condition: (lane) => conditionOnOrder(lane) ?? FLAGS.condition?.(lane),
};

export function lowerLanewise(context: Context, node: Node, operands: readonly Bytes[], lowerings: Lowerings): Bytes {
  return Outliner.of(context).lower(node, operands, (own, bytes) => unroll(own, node, bytes, lowerings));
}

function unroll(context: Context, node: Node, operands: readonly Bytes[], lowerings: Lowerings): Bytes {
  const { code } = context;
  const { op, type, args } = node;
  if (op === "lookup") return lookUp(context, operands);
  const lowering =
    lowerings[op] ?? (Math.max(type.bits, args[0].type.bits) >= 64 && op !== "signBits" ? WIDE : NARROW)[op];
  return times(type.lanes, (index) => {
    const own = operands.map((bytes, position) => {
      const { lanes, laneBytes } = args[position].type;
      return lanes === 1 ? bytes : bytes.slice(index * laneBytes, (index + 1) * laneBytes);
    });
    const lane = { context, code, node, operands: own };
    return lowering?.(lane) ?? lowerByReference(lane);
  }).flat();
}

/** The table goes to the scratch area once, for all the lanes to index. */
function lookUp({ code }: Context, [indices, others, table]: readonly Bytes[]): Bytes {
  const start = Offset.SCRATCH + 16;
  write(code, registerFile(start), table);
  return indices.flatMap((byte, lane) => {
    const index = readInt(code, [byte], "zero");
    const found = code.let(js`u8[${start} + (${index} & 15)]`);
    return intBytes(code, 1, "any", () => js`${index} < 16 ? ${found} : ${readInt(code, [others[lane]], "any")}`);
  });
}
