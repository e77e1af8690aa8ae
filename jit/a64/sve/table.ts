import type { Encoding } from "../encoding.js";
import { compares } from "./compares.js";
import { contiguous } from "./contiguous.js";
import { counts } from "./counts.js";
import { dotProducts } from "./dot-products.js";
import { floatBinary } from "./float-binary.js";
import { floatFunctions } from "./float-functions.js";
import { floatUnary } from "./float-unary.js";
import { integer } from "./integer.js";
import { lookups } from "./lookups.js";
import { matrices } from "./matrices.js";
import { moves } from "./moves.js";
import { permutes } from "./permutes.js";
import { predicates } from "./predicates.js";
import { reductions } from "./reductions.js";
import { scattered } from "./scattered.js";
import { shifts } from "./shifts.js";

export function sveTable(): Encoding[] {
  return [
    compares,
    contiguous,
    counts,
    dotProducts,
    floatBinary,
    floatFunctions,
    floatUnary,
    integer,
    lookups,
    matrices,
    moves,
    permutes,
    predicates,
    reductions,
    scattered,
    shifts,
  ].flatMap((make) => make());
}
