import { FLOAT_OPERATIONS } from "./float.js";
import { INTEGER_OPERATIONS } from "./integer.js";
import type { Operation } from "./operation.js";
import { PREDICATE_OPERATIONS } from "./predicate.js";
import { SATURATING_OPERATIONS } from "./saturating.js";
import { STRUCTURAL_OPERATIONS } from "./structure.js";

export type IntegerOp = keyof typeof INTEGER_OPERATIONS;
export type FloatOp = keyof typeof FLOAT_OPERATIONS;
export type Op =
  | IntegerOp
  | keyof typeof SATURATING_OPERATIONS
  | FloatOp
  | keyof typeof PREDICATE_OPERATIONS
  | keyof typeof STRUCTURAL_OPERATIONS;

const DECLARED: Record<Op, Operation> = {
  ...STRUCTURAL_OPERATIONS,
  ...INTEGER_OPERATIONS,
  ...SATURATING_OPERATIONS,
  ...FLOAT_OPERATIONS,
  ...PREDICATE_OPERATIONS,
};

/** Every operation of the IR. All are given one object shape, since each pass reads them for each node. */
export const OPERATIONS = Object.fromEntries(
  Object.entries(DECLARED).map(([op, { result, operands, effects, lane, control, commutative, imm }]) => [
    op,
    { result, operands, effects, lane, control, commutative, imm },
  ]),
) as Readonly<Record<Op, Operation>>;
