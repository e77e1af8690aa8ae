/** The file that a difference is saved in. docs/fuzzing.md describes the format. */

import { hex } from "../../runtime/bits.js";
import { FPCR_BITS, FPSR_BITS } from "../../runtime/float/environment.js";
import { describe, oneOf, toCount } from "../arguments.js";
import { wordText } from "../disassemble.js";
import { VECTOR_LENGTHS } from "../options.js";
import { type Case, KINDS, MAX_WORDS } from "./case.js";
import { FuzzError } from "./errors.js";
import { ORACLES, type Oracle } from "./oracle.js";
import { Layout, State } from "./state.js";

const FORMAT = "a64jit-fuzz-replay";
const VERSION = 1;
const MAX_LIMIT = 1_000_000;
/** Over a hundred times the largest file that is saved, and still quick to parse. */
export const MAX_REPLAY_BYTES: number = 2 ** 23;
const WRITABLE: Readonly<Record<string, number>> = { nzcv: 0xf0000000, fpcr: FPCR_BITS, fpsr: FPSR_BITS };

export interface Replay {
  readonly oracle: Oracle["name"];
  readonly test: Case;
}

/** @param notes for a person: a replay does not depend on them */
export function formatReplay({ oracle, test }: Replay, notes: object): string {
  const { kind, limit, words, state } = test;
  const { fields, granules } = state.layout;
  const values = fields.flatMap((field) => (state.get(field) === 0n ? [] : [[field.name, hex(state.get(field))]]));
  const setting = { format: FORMAT, version: VERSION, oracle, kind, vectorLength: 128 * granules, limit };
  return `${JSON.stringify({ ...setting, words: words.map(wordText), state: Object.fromEntries(values), notes }, null, 2)}\n`;
}

/** UTF-8, or the UTF-16 that Windows tools write. The decoder drops a byte-order mark. */
function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding = first === 0xff || second === 0 ? "utf-16le" : first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

function hexValue(name: string, text: unknown, bits: number): bigint {
  const digits = typeof text === "string" ? /^\s*(?:0x)?([\da-f]+)\s*$/i.exec(text)?.[1] : undefined;
  if (digits === undefined) throw new TypeError(`${name} must be a string of hex digits, not ${describe(text)}`);
  if (BigInt(`0x${digits}`) >> BigInt(bits)) throw new RangeError(`${name} does not fit in ${bits} bits`);
  return BigInt(`0x${digits}`);
}

function stateOf(values: Record<string, unknown>, layout: Layout): State {
  const state = new State(layout);
  if (typeof values !== "object" || values === null || Array.isArray(values))
    throw new TypeError(`state must be an object, not ${describe(values)}`);
  for (const name of Object.keys(values)) {
    const field = layout.fields.find((each) => each.name === name);
    if (field === undefined) throw new RangeError(`state has no ${describe(name)} at this vector length`);
    const value = hexValue(`state.${name}`, values[name], 8 * field.size);
    if (name in WRITABLE && value & ~BigInt(WRITABLE[name])) throw new RangeError(`state.${name} sets a reserved bit`);
    state.set(field, value);
  }
  return state;
}

function parse(bytes: Uint8Array): Replay {
  const text = decodeText(bytes);
  if (text.trim() === "") throw new FuzzError("is empty");
  const file = JSON.parse(text);
  if (file?.format !== FORMAT) throw new FuzzError(`is not a replay file: its "format" is not "${FORMAT}"`);
  if (Number.isInteger(file.version) && file.version > VERSION) {
    throw new FuzzError(
      `has format version ${file.version}, and this a64jit reads up to version ${VERSION}: upgrade it`,
    );
  }
  oneOf("version", file.version, [VERSION]);
  if (!Array.isArray(file.words) || file.words.length === 0 || file.words.length > MAX_WORDS) {
    throw new TypeError(`words must be a list of 1 to ${MAX_WORDS} instructions`);
  }
  const test = {
    kind: oneOf("kind", file.kind, KINDS),
    words: file.words.map((word: unknown, index: number) => Number(hexValue(`words[${index}]`, word, 32)) | 0),
    limit: toCount("limit", file.limit, MAX_LIMIT),
    state: stateOf(file.state, Layout.of(oneOf("vectorLength", file.vectorLength, VECTOR_LENGTHS) / 128)),
  };
  return { oracle: oneOf("oracle", file.oracle, ORACLES), test };
}

/** @throws FuzzError that says what is wrong with the file called `name` */
export function parseReplay(name: string, bytes: Uint8Array): Replay {
  try {
    return parse(bytes);
  } catch (error) {
    if (error instanceof FuzzError) throw new FuzzError(`${name} ${error.message}`);
    if (error instanceof SyntaxError)
      throw new FuzzError(`${name} is not valid JSON: ${error.message.replace(/\s+/g, " ")}`);
    if (error instanceof RangeError || error instanceof TypeError)
      throw new FuzzError(`${name} is damaged: ${error.message}`);
    throw error;
  }
}
