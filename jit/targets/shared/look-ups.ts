import { READ, WRITE } from "../../../runtime/memory/mappings.js";
import type { Node } from "../../ir/graph.js";
import type { SlowPaths } from "../target.js";

/** What the slow path of a look-up must find to be allowed. One for writing that is shared stands for reads too. */
export function accessesOf({ op }: Node, { sharesLookUps }: SlowPaths): number {
  return op === "translateRead" ? READ : sharesLookUps ? READ | WRITE : WRITE;
}
