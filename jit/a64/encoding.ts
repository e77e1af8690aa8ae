import type { Feature } from "./features.js";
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

interface Token {
  readonly width: number;
  /** Undefined for fixed bits. */
  readonly name: string | undefined;
  readonly mask: number;
  readonly bits: number;
}

const tokens = new Map<string, Token>();

function parseToken(text: string): Token {
  const [name, width = 1] = text.split(":");
  const token =
    text[0] === "0" || text[0] === "1"
      ? { width: text.length, name: undefined, mask: (2 ** text.length - 1) | 0, bits: Number.parseInt(text, 2) | 0 }
      : { width: Number(width), name, mask: 0, bits: 0 };
  tokens.set(text, token);
  return token;
}

/** A direct-mapped cache of the words that have been taken apart, which costs more than lifting most of them. */
const RECENT_BITS = 13;
const recent: ({ word: number; encoding: Encoding; values: Fields<string> } | undefined)[] = new Array(
  1 << RECENT_BITS,
);

/** One line of the decoder's table. A word matches where `(word & mask) === bits`. */
export class Encoding {
  readonly mask: number;
  readonly bits: number;
  readonly fixedBits: number;
  /** Most encodings are never met, so their fields are listed only on demand. */
  private layout: { readonly fields: Field[]; readonly zeros: Fields<string> } | undefined = undefined;

  constructor(
    readonly name: string,
    private readonly pattern: string,
    readonly lift: Lift<string>,
  ) {
    const texts = pattern.split(" ");
    let mask = 0;
    let bits = 0;
    let fixedBits = 0;
    let length = 0;
    for (let index = 0; index < texts.length; index++) {
      const token = tokens.get(texts[index]) ?? parseToken(texts[index]);
      mask = (mask << token.width) | token.mask;
      bits = (bits << token.width) | token.bits;
      length += token.width;
      if (token.name === undefined) fixedBits += token.width;
    }
    if (length !== 32) throw new Error(`the pattern of ${name} has ${length} bits`);
    this.mask = mask;
    this.bits = bits;
    this.fixedBits = fixedBits;
  }

  get fields(): readonly Field[] {
    return (this.layout ?? this.layOut()).fields;
  }

  /** The same encoding, but UNDEFINED without a feature. */
  requiring(feature: Feature): Encoding {
    return new Encoding(this.name, this.pattern, (ir, fields) => {
      ir.require(feature);
      this.lift(ir, fields);
    });
  }

  operandsOf(word: number): Fields<string> {
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - RECENT_BITS);
    const known = recent[slot];
    if (known?.word === word && known.encoding === this) return known.values;
    const { fields, zeros } = this.layout ?? this.layOut();
    const values: Record<string, number> = { ...zeros };
    for (let index = 0; index < fields.length; index++) {
      const { name, shift, width } = fields[index];
      values[name] = (values[name] << width) | ((word >>> shift) & ((1 << width) - 1));
    }
    recent[slot] = { word, encoding: this, values };
    return values;
  }

  private layOut(): NonNullable<Encoding["layout"]> {
    let shift = 32;
    const fields = this.pattern.split(" ").flatMap((text) => {
      const { name, width } = tokens.get(text) as Token;
      shift -= width;
      return name === undefined ? [] : { name, shift, width };
    });
    this.layout = { fields, zeros: Object.fromEntries(fields.map(({ name }) => [name, 0])) };
    return this.layout;
  }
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
  return new Encoding(name, pattern, lift as Lift<string>);
}

/** A field read as two's complement. */
export function signedField(value: number, width: number): number {
  return (value << (32 - width)) >> (32 - width);
}
