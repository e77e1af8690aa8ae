/** Instruction words, as people paste them. */

import { times } from "../../runtime/bits.js";
import { CommandError } from "./output.js";

/** A line of objdump's: an address, the word, and its text. */
const LISTING_LINE = /^[ \t]*(?:0x)?[\da-f]+:[ \t]+([\da-f]{8})(?:[ \t]+(?![\da-f]{8}\b).*)?$/gim;
const COMMENT = /\/\/.*|\/\*(?:(?!\/\*).)*?\*\//g;
const SEPARATOR = /(?:[\s,;[\]{}()"']|\.(?:inst|word|long|byte)\b)+/;

function digitsOf(token: string): string {
  const digits = /^(?:0x)?([\da-f]{1,8})$/i.exec(token.replace(/(?<=[\da-f])_(?=[\da-f])/gi, ""))?.[1];
  if (digits !== undefined) return digits;
  throw new CommandError(`"${token}" is not an instruction word: that is up to eight hex digits`);
}

/** Returns int32s. Pairs of digits are bytes in memory order, as llvm-mc prints them: as words, all would be UDF. */
export function parseWords(texts: readonly string[]): number[] {
  const text = texts.join("\n").replace(LISTING_LINE, "$1").replace(COMMENT, " ");
  let words = text.split(SEPARATOR).filter(Boolean).map(digitsOf);
  if (words.length > 1 && words.every((digits) => digits.length === 2)) {
    const bytes = words;
    if (bytes.length % 4 !== 0) throw new CommandError(`${bytes.length} bytes are not whole instruction words`);
    words = times(bytes.length / 4, (word) => times(4, (byte) => bytes[4 * word + 3 - byte]).join(""));
  }
  return words.map((digits) => Number.parseInt(digits, 16) | 0);
}
