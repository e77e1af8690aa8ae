/** Sorts instructions by what their IR does, so that one which is added to the translator needs nothing here. */

import { type Architecture, Constants, Effect, I16, I128, lift, type Node } from "../../../jit/architecture.js";
import type { Mix } from "../format.js";

const isFloatingPoint = (node: Node): boolean => node.operation.control === true;
/** In a lifted instruction, nothing else can fail. */
const accessesMemory = (node: Node): boolean => node.has(Effect.MayExit) && !isFloatingPoint(node);
const usesVectorOrPredicate = ({ op, slots }: Node): boolean =>
  op === "setZa" || slots.some(({ type }) => type === I128 || type === I16);

export function classify(architecture: Architecture, word: number): keyof Mix {
  const { nodes, banks } = lift(architecture, word, new Constants());
  if (nodes.some(accessesMemory)) return "memory";
  if (banks === 0 || !nodes.some(usesVectorOrPredicate)) return "other";
  // The IR of a reduction is scalar, so the top-level decode tells the shape: bit 28 is clear in Advanced SIMD's
  // vector groups and in SVE, and among the scalar groups bit 30 is clear in floating point's own.
  const [isScalar, isAdvancedSimd] = [word & (1 << 28), word & (1 << 30)];
  if (nodes.some(isFloatingPoint)) return isScalar ? "scalarFp" : "vectorFp";
  return isScalar && !isAdvancedSimd ? "scalarFp" : "integerSimd";
}

/** Whether an instruction does arithmetic on floating-point numbers, as opposed to moving or comparing them. */
export function isArithmetic(architecture: Architecture, word: number): boolean {
  return lift(architecture, word, new Constants()).nodes.some(
    (node) => isFloatingPoint(node) && node.type.kind === "float",
  );
}
