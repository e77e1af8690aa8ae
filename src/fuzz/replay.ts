/** The file that a difference is saved in. docs/fuzzing.md describes the format. */

import { hex, times } from "../../runtime/bits.js";
import { describe, oneOf, toCount } from "../arguments.js";
import { wordText } from "../disassemble.js";
import { type Case, KINDS, ORACLES, type Oracle, type Start } from "./case.js";
import { FuzzError } from "./errors.js";
import { readFields, readHex, readObject, readWords, refuseReserved } from "./fields.js";
import { firstVersionShape } from "./first-version.js";
import { readShape, SETTING_NAMES, SETTINGS } from "./shape.js";
import { Layout, State } from "./state.js";

const FORMAT = "a64jit-fuzz-replay";
const VERSION = 3;
const MAX_LIMIT = 1_000_000;
/** Over a hundred times the largest file that is saved, and still quick to parse. */
export const MAX_REPLAY_BYTES: number = 2 ** 23;
const MAX_EARLIER = 2048;

export interface Replay {
  readonly oracle: Oracle;
  readonly test: Case;
}

/** Only what is not zero is written. */
function valuesOf(state: State): Record<string, string> {
  const values = state.layout.fields.map((field) => [field.name, hex(state.get(field))]);
  return Object.fromEntries(values.filter(([, value]) => value !== "0x0"));
}

/**
 * A file has the earliest version that can hold its case, so that an older a64jit opens all that it can.
 *
 * @param notes for a person: a replay does not depend on them
 */
export function formatReplay({ oracle, test }: Replay, notes: object): string {
  const { kind, limit, words, state, earlier = [] } = test;
  const { shape } = state.layout;
  const named = SETTING_NAMES.filter(
    (name) => SETTINGS[name].since === 1 || String(shape[name]) !== String(SETTINGS[name].plain),
  );
  const version = Math.max(
    ...named.map((name) => SETTINGS[name].since),
    oracle === "subject" || earlier.length > 0 || firstVersionShape(words, shape) !== shape ? 2 : 1,
  );
  const file = {
    ...{ format: FORMAT, version, oracle, kind },
    ...Object.fromEntries(named.map((name) => [name, shape[name]])),
    ...{ limit, words: words.map(wordText), state: valuesOf(state) },
    ...(earlier.length > 0 && { earlier: earlier.map((run) => ({ limit: run.limit, state: valuesOf(run.state) })) }),
    notes,
  };
  return `${JSON.stringify(file, null, 2)}\n`;
}

/** UTF-8, or the UTF-16 that Windows tools write. The decoder drops a byte-order mark. */
function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding = first === 0xff || second === 0 ? "utf-16le" : first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

/** @param prefix of the names in errors */
function readStart(prefix: string, fields: Record<string, unknown>, layout: Layout): Start {
  const limit = toCount(`${prefix}limit`, fields.limit, MAX_LIMIT);
  const state = new State(layout);
  readFields(`${prefix}state`, fields.state, state, readHex);
  refuseReserved(`${prefix}state`, state);
  return { limit, state };
}

function readEarlier(runs: unknown, layout: Layout): Start[] {
  if (!Array.isArray(runs)) throw new TypeError(`earlier must be a list, not ${describe(runs)}`);
  if (runs.length > MAX_EARLIER) throw new RangeError(`earlier has more than ${MAX_EARLIER} runs`);
  return runs.map((run, index) => readStart(`earlier[${index}].`, readObject(`earlier[${index}]`, run), layout));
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
  oneOf(
    "version",
    file.version,
    times(VERSION, (index) => index + 1),
  );
  SETTINGS.vectorLength.read("vectorLength", file.vectorLength);
  const [words, shape] = [readWords(file.words, readHex), readShape(file)];
  const layout = Layout.of(file.version === 1 ? firstVersionShape(words, shape) : shape);
  const test = {
    words,
    kind: oneOf("kind", file.kind, KINDS),
    ...readStart("", file, layout),
    earlier: readEarlier(file.earlier ?? [], layout),
  };
  return { oracle: oneOf<Oracle>("oracle", file.oracle, [...ORACLES, "subject"]), test };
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
