/**
 * Cases and states as other people's code has them: as objects for a function, and as JSON lines for a pipe and for an
 * export. The two have the same fields, and differ only in how integers and bytes are written.
 */

import { hex } from "../../runtime/bits.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { checkKeys, describe, oneOf, toBytes } from "../arguments.js";
import { wordText } from "../disassemble.js";
import { type Case, FINISHED, KINDS, NO_LIMIT, type Outcome, UNSUPPORTED } from "./case.js";
import { type ReadInteger, readFields, readHex, readNumber, readObject, readWords, refuseReserved } from "./fields.js";
import type * as Public from "./public.js";
import { readShape } from "./shape.js";
import { CODE, DATA, Layout, type Register, State } from "./state.js";
import { accessesMemory } from "./words.js";

const FORMAT = "a64jit-fuzz-case";
const VERSION = 1;

/** How integers and bytes come in. */
export interface Notation {
  readonly integer: ReadInteger;
  bytes(name: string, value: unknown): Uint8Array;
}

export const AS_OBJECTS: Notation = { integer: readNumber, bytes: toBytes };

export const AS_JSON: Notation = {
  integer: readHex,
  bytes(name, text) {
    const bytes = typeof text === "string" ? Buffer.from(text, "hex") : undefined;
    if (bytes !== undefined && 2 * bytes.length === (text as string).length) return bytes;
    throw new TypeError(`${name} must be a string with two hex digits for each byte`);
  },
};

function registersOf({ words, state }: Case): Register[] {
  const { registers, shape } = state.layout;
  return registers.filter(({ usedBy }) => usedBy === undefined || words.some((word) => usedBy(word, shape)));
}

/** No case that another emulator is given uses the keys, so their setting is left out. */
function headOf({ id = -1, kind, state }: Case) {
  const { pauth, ...shape } = state.layout.shape;
  return { id, kind, ...shape };
}

/** What a case concerns of a state. */
export function publicState(test: Case, state: State): Public.State {
  return {
    registers: Object.fromEntries(registersOf(test).map((register) => [register.name, state.get(register)])),
    memory: test.words.some(accessesMemory) ? [{ address: BigInt(DATA), bytes: state.data.slice() }] : [],
  };
}

export function publicCase(test: Case): Public.Case {
  const words = test.words.map((word) => word >>> 0);
  return { ...headOf(test), address: BigInt(CODE), words, before: publicState(test, test.state) };
}

/** A register has all its digits, so that a reader in C can take them by position. */
function stateJson(test: Case, state: State): object {
  const text = (register: Register): string =>
    `0x${state
      .get(register)
      .toString(16)
      .padStart(2 * register.size, "0")}`;
  const { buffer, byteOffset } = state.data;
  const page = () => ({ address: hex(DATA), bytes: Buffer.from(buffer, byteOffset, PAGE_SIZE).toString("hex") });
  return {
    registers: Object.fromEntries(registersOf(test).map((register) => [register.name, text(register)])),
    memory: test.words.some(accessesMemory) ? [page()] : [],
  };
}

/** @param after is left out for a subject, which must find it */
export function caseLine(test: Case, after?: State): string {
  const program = { address: hex(CODE), words: test.words.map(wordText) };
  const states = { before: stateJson(test, test.state), after: after && stateJson(test, after) };
  return `${JSON.stringify({ format: FORMAT, version: VERSION, ...headOf(test), ...program, ...states })}\n`;
}

function readInto(state: State, { registers, memory = [] }: Record<string, unknown>, notation: Notation): void {
  readFields("registers", registers, state, notation.integer);
  if (!Array.isArray(memory)) throw new TypeError(`memory must be a list, not ${describe(memory)}`);
  for (const [index, piece] of memory.entries()) {
    const name = `memory[${index}]`;
    const { address, bytes } = readObject(name, piece);
    const offset = Number(notation.integer(`${name}.address`, address, 64)) - DATA;
    const contents = notation.bytes(`${name}.bytes`, bytes);
    if (offset < 0 || offset + contents.length > PAGE_SIZE)
      throw new RangeError(`${name} is not within the page at ${hex(DATA)}`);
    state.data.set(contents, offset);
  }
}

/** @throws TypeError or RangeError that says what is wrong with the answer */
export function readAnswer(test: Case, value: unknown, notation: Notation): Outcome {
  checkKeys("an answer", value, ["registers", "memory", "unsupported", "error", "id"]);
  const answer = value as Record<string, unknown>;
  if (answer.id !== undefined && answer.id !== headOf(test).id)
    throw new RangeError(`its id is ${describe(answer.id)}, which is another case's`);
  if (oneOf("unsupported", answer.unsupported ?? false, [true, false])) return { ending: UNSUPPORTED };
  if (typeof answer.error === "string") return { ending: `failed: ${answer.error.split("\n")[0]}` };
  if ((answer.error ?? undefined) !== undefined)
    throw new TypeError(`error must be a string, not ${describe(answer.error)}`);
  const state = test.state.copy();
  readInto(state, answer, notation);
  return { ending: FINISHED, state };
}

/** A case that the host has kept, changed or made. Whatever its state leaves out is zero. */
export function readCase(value: unknown): Case {
  const { id, kind = "sequence", address = CODE, words, before, ...shape } = readObject("the case", value);
  if (readNumber("address", address, 64) !== BigInt(CODE)) throw new RangeError(`address must be ${hex(CODE)}`);
  const state = new State(Layout.of(readShape(shape)));
  readInto(state, readObject("before", before), AS_OBJECTS);
  refuseReserved("registers", state);
  const program = { kind: oneOf("kind", kind, KINDS), words: readWords(words, readNumber) };
  return { id: typeof id === "number" ? id : undefined, ...program, limit: NO_LIMIT, state };
}
