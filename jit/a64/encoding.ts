import type { Lifter } from "./lifter.js";

/** A run of fixed bits, to be spliced into a pattern. */
export type Bits = `${"0" | "1"}${string}`;

type TokenName<Token> = Token extends Bits ? never : Token extends `${infer Name}:${string}` ? Name : Token;
export type FieldNames<Pattern, Found extends string = never> = Pattern extends `${infer Token} ${infer Rest}`
  ? FieldNames<Rest, Found | (TokenName<Token> & string)>
  : Found | (TokenName<Pattern> & string);

/** The operand fields that a pattern names, as unsigned numbers. */
export type Fields<Name extends string> = Readonly<Record<Name, number>>;
export type Lift<Name extends string> = (ir: Lifter, fields: Fields<Name>) => void;

export interface Field {
  readonly name: string;
  readonly shift: number;
  readonly width: number;
}

/** One line of the decoder's table. A word matches where `(word & mask) === bits`. */
export interface Encoding {
  readonly name: string;
  readonly mask: number;
  readonly bits: number;
  readonly fields: readonly Field[];
  readonly lift: Lift<string>;
}

/**
 * Declares an encoding. The pattern runs from bit 31 down: fixed bits, one-bit fields (`Q`) and wider ones (`Rd:5`).
 * A field that is named twice is the concatenation of its parts. Where two patterns match, the one with more fixed
 * bits wins.
 */
export function instruction<Pattern extends string>(
  name: string,
  pattern: Pattern,
  lift: Lift<FieldNames<Pattern>>,
): Encoding {
  const fields: Field[] = [];
  let mask = 0;
  let bits = 0;
  let shift = 32;
  for (const token of pattern.split(" ")) {
    if (token[0] === "0" || token[0] === "1") {
      shift -= token.length;
      mask |= (2 ** token.length - 1) << shift;
      bits |= Number.parseInt(token, 2) << shift;
    } else {
      const colon = token.indexOf(":");
      const width = colon < 0 ? 1 : Number(token.slice(colon + 1));
      shift -= width;
      fields.push({ name: colon < 0 ? token : token.slice(0, colon), shift, width });
    }
  }
  if (shift !== 0) throw new Error(`the pattern of ${name} has ${32 - shift} bits`);
  return { name, mask, bits, fields, lift: lift as Lift<string> };
}

export function fieldsOf(encoding: Encoding, word: number): Fields<string> {
  const values: Record<string, number> = {};
  for (const { name, shift, width } of encoding.fields) {
    values[name] = ((values[name] ?? 0) << width) | ((word >>> shift) & ((1 << width) - 1));
  }
  return values;
}

/** A field read as two's complement. */
export function signedField(value: number, width: number): number {
  return (value << (32 - width)) >> (32 - width);
}

/** What a lifter throws on finding that its word is a reserved encoding. */
export const UNDEFINED: unique symbol = Symbol("UNDEFINED");

export function reserved(): never {
  throw UNDEFINED;
}

export function undefinedIf(condition: boolean | number): void {
  if (condition) reserved();
}
