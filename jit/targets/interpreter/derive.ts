/**
 * Makes templates from the lifters, which know nothing of them. A word is lifted with a marker in each register field,
 * and then again with another immediate and another address, to see where each goes in the micro-operations.
 */

import type { Encoding, Field } from "../../a64/encoding.js";
import type { Architecture } from "../../a64/features.js";
import { isScalable } from "../../a64/table.js";
import type { EdgeWatch } from "../../regions/instrument/edges.js";
import { type Prepared, prepare } from "./prepare.js";
import { encode, registerAt } from "./program.js";
import { fill, type Input, packHole, Source, type Template } from "./template.js";
import type { HandlerOf } from "./values.js";

/** Far enough apart that no list of neighbouring registers reaches from one to the next, or to the link register. */
const MARKERS = [2, 8, 14, 20];
const LINK_REGISTER = 30;
/** The fields that a lifter may only scale and add to something. `derive` checks that it does. */
const LINEAR = /^imm(6|7|9|\d\d|hi)$/;

/** The words of one encoding, as templates divide them up. */
export class Form {
  /** Where the register fields that are holes start. Register 31 is never a hole, since it is not like the others. */
  readonly registers: readonly number[];
  /** All of the immediate but its top bit, which may be a sign. Zero is never a hole, since a lifter may leave it out. */
  readonly immediate: Input | undefined;
  private readonly immediateMask: number;

  constructor(readonly encoding: Encoding) {
    const fields: readonly Field[] = isScalable(encoding.bits) ? [] : encoding.fields;
    const registers = fields.filter(({ name }) => /^R[a-z]2?$/.test(name));
    const immediate = fields.find(({ name, width }) => LINEAR.test(name) && width > 5);
    // A register that is named in some other way could be mistaken for a marker.
    this.registers = registers.every(({ width }) => width === 5) ? registers.map(({ shift }) => shift) : [];
    this.immediate = immediate && { source: Source.Word, from: immediate.shift, width: immediate.width - 1 };
    this.immediateMask = immediate ? ((1 << (immediate.width - 1)) - 1) << immediate.shift : 0;
  }

  /** The word that stands for all that share a template with this one. */
  keyOf(word: number): number {
    const { registers, immediateMask } = this;
    let key = word & immediateMask ? (word & ~immediateMask) | (immediateMask & -immediateMask) : word;
    for (let index = 0; index < registers.length; index++) {
      const shift = registers[index];
      if (((word >>> shift) & 31) !== 31) key = (key & ~(31 << shift)) | (MARKERS[index] << shift);
    }
    return key;
  }
}

/** Everything that an instruction's micro-operations depend on. */
interface Sample {
  readonly word: number;
  readonly pc: number;
}

/** An address with which no sum or mask comes to zero by chance. */
const PC = 0x4000_5000_5400;
const PC_INPUTS: readonly (Input & { step: number })[] = [
  { source: Source.PcLow, from: 0, width: 12, step: 1 },
  { source: Source.PcLow, from: 12, width: 20, step: 2 ** 12 },
  // The rest of the upper word is all the same as bit 48, so that bit counts negatively.
  { source: Source.PcHigh, from: 0, width: 16, step: 2 ** 32 },
  { source: Source.PcHigh, from: 16, width: 1, step: -(2 ** 48) },
];

const doublewordsOf = (code: Int32Array): BigInt64Array => new BigInt64Array(code.buffer);

/** The holes that account for what adding 1 to an input has changed. Undefined if more has changed than numbers. */
function holesFor(input: Input, before: Int32Array, after: Int32Array): number[] | undefined {
  if (before.length !== after.length) return undefined;
  const holes: number[] = [];
  const old = doublewordsOf(before);
  doublewordsOf(after).forEach((value, index) => {
    const change = BigInt.asIntN(64, value - old[index]);
    for (let rest = change < 0n ? -change : change, shift = 0; rest > 0n; rest >>= 1n, shift++) {
      if (rest & 1n) holes.push(packHole(input, index, shift, change < 0n));
    }
  });
  return holes;
}

export class Deriver {
  constructor(
    private readonly architecture: Architecture,
    private readonly handlerOf: HandlerOf,
    private readonly edges?: EdgeWatch,
  ) {}

  /** The template of one word alone, at any address. */
  exact(word: number): Template {
    return this.derive(word, undefined) as Template;
  }

  /** The template of the words that have a key, which must be of their encoding too. Undefined if no one template fits. */
  shared(form: Form, key: number): Template | undefined {
    return this.derive(key, form);
  }

  private prepare({ word, pc }: Sample): Prepared {
    return prepare(this.architecture, word, pc, this.edges, this.handlerOf);
  }

  private codeOf(sample: Sample): Int32Array {
    return encode(this.prepare(sample).ops, () => {});
  }

  private derive(word: number, form: Form | undefined): Template | undefined {
    const sample = { word, pc: PC };
    const prepared = this.prepare(sample);
    // Another choice of registers may be defined where the markers are not.
    if (form !== undefined && prepared.isUndefined) return undefined;
    const holes: number[] = [];
    let fits = true;
    const unused = new Set(form?.registers.filter((shift) => ((word >>> shift) & 31) !== 31));
    const code = encode(prepared.ops, (at, offset) => {
      const register = form !== undefined && form.registers.length > 0 ? registerAt(offset) : undefined;
      if (form === undefined || register === undefined) return;
      const from = form.registers[MARKERS.indexOf(register.number)];
      unused.delete(from);
      if (from !== undefined)
        holes.push(
          packHole({ source: Source.Word, from, width: 5 }, at >> 3, 8 * (at & 7) + Math.log2(register.stride), false),
        );
      else fits &&= register.stride === 8 ? register.number === LINK_REGISTER : register.number === 31;
    });

    const vary = (input: Input, changed: Partial<Sample>): void => {
      const found = holesFor(input, code, this.codeOf({ ...sample, ...changed }));
      if (found === undefined) fits = false;
      else holes.push(...found);
    };
    const immediate = form?.immediate && (word >>> form.immediate.from) & 1 ? form.immediate : undefined;
    if (immediate !== undefined) vary(immediate, { word: word + (1 << immediate.from) });
    if (prepared.readsPc) for (const input of PC_INPUTS) vary(input, { pc: PC + input.step });
    if (!fits) return undefined;

    const { transfer, banks, standsAlone, weight, forbidden, tables } = prepared;
    const template = {
      transfer,
      banks,
      standsAlone,
      weight,
      code,
      holes: Int32Array.from(holes),
      forbidden,
      tables,
    };
    fill(template.holes, code, 0, word, PC, -1);
    // A field that is named like a register, and has not been seen as one, may be a number.
    let other = immediate === undefined ? word : word | (((1 << immediate.width) - 1) << immediate.from);
    for (const shift of unused) other |= 1 << shift;
    return other === word || this.predicts(template, other) ? template : undefined;
  }

  private predicts({ code, holes }: Template, word: number): boolean {
    const [filled, actual] = [code.slice(), this.codeOf({ word, pc: PC })];
    fill(holes, filled, 0, word, PC, 1);
    return filled.length === actual.length && filled.every((value, index) => value === actual[index]);
  }
}
