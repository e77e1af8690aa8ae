/** The integer lowerings. Where several are for one operation, the first that applies is used. */

import type { Op } from "../../../ir/ops/index.js";
import type { Lowering, Lowerings } from "../context.js";
import { AES } from "./aes.js";
import { BIT_PERMUTES } from "./bit-permutes.js";
import { BITS } from "./bits.js";
import { CARRYLESS } from "./carryless.js";
import { IDIOMS } from "./idioms.js";
import { NATIVE } from "./native.js";
import { PRODUCTS } from "./products.js";
import { SATURATING } from "./saturating.js";
import { SHIFTS } from "./shifts.js";

function inTurn(...tables: Lowerings[]): Lowerings {
  const joined: Lowerings = {};
  for (const [op, later] of tables.flatMap((table) => Object.entries(table) as [Op, Lowering][])) {
    const earlier = joined[op];
    joined[op] = earlier ? (context, node) => earlier(context, node) ?? later(context, node) : later;
  }
  return joined;
}

export const INTEGER: Lowerings = inTurn(
  IDIOMS,
  SHIFTS,
  NATIVE,
  PRODUCTS,
  BITS,
  BIT_PERMUTES,
  CARRYLESS,
  AES,
  SATURATING,
);
