// One word for each form of each vector or floating-point encoding in the decoder's table.
import { allEncodings, decode, type Encoding } from "../../jit/architecture.js";
import type { Disassembler } from "../../src/disassemble.js";
import { inspect, withFields } from "../../src/fuzz/words.js";

export interface Form {
  readonly word: number;
  /** The word's disassembly. */
  readonly text: string;
  /** The name of its encoding. */
  readonly encoding: string;
}

export type Choices = Readonly<Record<string, readonly number[] | undefined>>;

/** Every operand has a register of its own, with room after it for a list of four. None needs saving by a callee. */
export const REGISTERS = { result: 16, first: 4, second: 2, third: 3, governing: 2 } as const;

const { result, first, second, third, governing } = REGISTERS;

const FIXED_FIELDS: Readonly<Record<string, number>> = {
  ...{ Rd: result, Rt: result, Rn: first, Rm: second, Ra: third },
  ...{ Zd: result, Zt: result, Zn: first, Zm: second, Za: third, indexAndZm: second, base: first },
  ...{ Pd: 1, Pt: 1, Pg: governing, Pn: 3, Pm: 4 },
  ...{ H: 0, M: 0, N: 0, index: 1, immr: 0, imms: 3, pattern: 31, prfop: 0, cond: 10, nzcv: 0 },
  // W15 chooses a slice of ZA, since a loop needs the other three for its arrays.
  ...{ ZAda: 1, ZA: 1, Rs: 3, Rv: 3, off4: 1, mask: 255 },
};
/** Both of an outer product's predicates govern it. */
const OF_A_TILE: Readonly<Record<string, number>> = { Pn: governing, Pm: governing };

/** Some immediates hold the size of a lane too, in their lowest or their highest set bit. These give every size. */
const IMMEDIATES = [3, 11, 22, 44, 8, 100];
/** As a count of fraction bits, or as a shift to the right, a value near the top of its field is a small one. */
const NEAR_THE_TOP = -3;

function valuesOf(name: string, width: number): number[] {
  if (name in FIXED_FIELDS) return [FIXED_FIELDS[name]];
  if (name === "imm" || (name === "scale" && width > 2)) return [NEAR_THE_TOP, ...IMMEDIATES];
  return name.startsWith("imm") ? IMMEDIATES : Array.from({ length: 2 ** width }, (_, value) => value);
}

/** @param choices the values of some fields, in place of the usual ones */
function wordsOf(encoding: Encoding, choices: Choices): number[] {
  const widths = new Map<string, number>();
  for (const { name, width } of encoding.fields) widths.set(name, (widths.get(name) ?? 0) + width);
  let words = [encoding.bits];
  for (const [name, width] of widths) {
    words = words.flatMap((word) =>
      (choices[name] ?? valuesOf(name, width)).map((value) => withFields(word, { [name]: value }, encoding)),
    );
  }
  if (widths.has("ZAda")) words = words.map((word) => withFields(word, OF_A_TILE, encoding));
  return words.filter((word) => decode(word) === encoding && inspect(word).flow.kind !== "undefined");
}

/** What is left of a disassembly without its immediates and lane numbers. */
const shapeOf = (text: string): string => text.replace(/#-?[\w.+-]+|[[ ]\d+\]/g, "#");

/** Plain loads and stores of vector registers are left out: they are in every form's loop. */
function isSwept({ bits, name }: Encoding): boolean {
  const group = (bits >>> 25) & 0b1111;
  return group === 0b0000 || group === 0b0010 || (group & 0b0111) === 0b0111 || name.startsWith("LDn");
}

export function formsOf(encoding: Encoding, disassemble: Disassembler, choices: Choices = {}): Form[] {
  const byShape = new Map<string, Form>();
  for (const word of wordsOf(encoding, choices)) {
    const text = disassemble(word, 0);
    if (!byShape.has(shapeOf(text))) byShape.set(shapeOf(text), { word, text, encoding: encoding.name });
  }
  return [...byShape.values()];
}

export function allForms(disassemble: Disassembler): Form[] {
  return allEncodings()
    .filter(isSwept)
    .flatMap((encoding) => formsOf(encoding, disassemble));
}
