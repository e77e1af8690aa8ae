import { READ, UNPRIVILEGED, WRITE } from "../../../runtime/memory/mappings.js";
import type { Node } from "../../ir/graph.js";
import type { SlowPaths } from "../target.js";

export const isForWriting = ({ op }: Node): boolean => op === "translateWrite" || op === "translateUserWrite";
export const isUnprivileged = ({ op }: Node): boolean => op === "translateUserRead" || op === "translateUserWrite";

/** What the slow path of a look-up must find to be allowed. One for writing that is shared stands for reads too. */
export function accessesOf(node: Node, { sharesLookUps }: SlowPaths): number {
  const accesses = !isForWriting(node) ? READ : sharesLookUps ? READ | WRITE : WRITE;
  return isUnprivileged(node) ? accesses | UNPRIVILEGED : accesses;
}
