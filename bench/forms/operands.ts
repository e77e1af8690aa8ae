// What a word reads and writes, and what kind of data each operand should hold, as its IR tells.
import type { Node } from "../../jit/ir/graph.js";
import { NZCV, predicateSlot, type Slot, vectorSlot, X } from "../../jit/ir/slots.js";
import { accessesMemory, addressVectorOf, inspect, usesZa } from "../../src/fuzz/words.js";
import { REGISTERS } from "./forms.js";

/** The lanes of an operand, by the names that driver.c has for them. */
export type Lanes = "BITS" | "BFLOAT" | `${"FLOAT" | "POSITIVE" | "SMALL" | "ADDRESS"}${number}`;

export interface Register {
  readonly bank: "x" | "v" | "p" | "flags";
  readonly number: number;
}

export interface Operands {
  readonly inputs: readonly (Register & { readonly lanes: Lanes })[];
  readonly outputs: readonly Register[];
  /** Whether the word is a load or a store whose base is a general register. */
  readonly hasBase: boolean;
}

const bankOf = (bank: Register["bank"], count: number, slotOf: (number: number) => Slot): [Slot, Register][] =>
  Array.from({ length: count }, (_, number) => [slotOf(number), { bank, number }]);

const BY_SLOT: ReadonlyMap<Slot, Register> = new Map([
  ...bankOf("x", 31, (number) => X[number]),
  ...bankOf("v", 32, (number) => vectorSlot(number)),
  ...bankOf("p", 16, (number) => predicateSlot(number, 0)),
  ...bankOf("flags", 1, () => NZCV),
]);

/** For these a negative operand is not ordinary. */
const WANTS_POSITIVE = /^(fsqrt|frsqrte|fcvtu)$/;

export const floatOperationsOf = (word: number): Node[] =>
  inspect(word).nodes.filter(({ operation }) => operation.control);

function lanesFor(user: Node, { type }: Node): Lanes {
  if (user.op === "bfdot" || user.op === "bfma") return "BFLOAT";
  if (type.kind !== "float") return `SMALL${type.bits}`;
  return `${WANTS_POSITIVE.test(user.op) ? "POSITIVE" : "FLOAT"}${type.bits}`;
}

/** Each register takes its lanes from the first floating-point operation that it reaches, or from being an address. */
function lanesBySlot(word: number): Map<Slot, Lanes> {
  const found = new Map<Slot, Lanes>();
  const mark = (node: Node, lanes: Lanes): void => {
    if (node.op === "get" && !found.has(node.slots[0])) found.set(node.slots[0], lanes);
    for (const operand of node.args) if (operand.type.kind !== "bool") mark(operand, lanes);
  };
  const users = floatOperationsOf(word);
  const signs = users.filter(({ op }) => op === "fneg" || op === "fabs");
  for (const user of [...users.filter((each) => !signs.includes(each)), ...signs]) {
    for (const operand of user.args) mark(operand, lanesFor(user, operand));
  }
  // An outer product's Zn reaches its operations through memory.
  const columns = usesZa(word) ? found.get(vectorSlot(REGISTERS.second)) : undefined;
  if (columns) found.set(vectorSlot(REGISTERS.first), columns);
  const vector = addressVectorOf(word);
  if (vector) found.set(vectorSlot(vector.register), `${vector.absolute ? "ADDRESS" : "SMALL"}${vector.bits}`);
  if (accessesMemory(word)) found.set(X[REGISTERS.second], "SMALL64");
  return found;
}

export function operandsOf(word: number): Operands {
  const slotsOf = (op: string): Slot[] => inspect(word).nodes.flatMap((node) => (node.op === op ? node.slots : []));
  const hasBase = accessesMemory(word) && slotsOf("get").includes(X[REGISTERS.first]);
  const isOperand = (slot: Slot): boolean => BY_SLOT.has(slot) && !(hasBase && slot === X[REGISTERS.first]);
  const registerOf = (slot: Slot): Register => BY_SLOT.get(slot) as Register;
  const lanes = lanesBySlot(word);
  return {
    inputs: slotsOf("get")
      .filter(isOperand)
      .map((slot) => ({ ...registerOf(slot), lanes: lanes.get(slot) ?? "BITS" })),
    outputs: slotsOf("set").filter(isOperand).map(registerOf),
    hasBase,
  };
}
