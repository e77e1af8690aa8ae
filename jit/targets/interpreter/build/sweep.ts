/** Goes through the encodings at build time, for the handlers that they need and the templates of the common ones. */

import { times } from "../../../../runtime/bits.js";
import { decode } from "../../../a64/decode.js";
import type { Encoding } from "../../../a64/encoding.js";
import { type Architecture, resolveFeatures } from "../../../a64/features.js";
import { allEncodings, isScalable } from "../../../a64/table.js";
import type { Node } from "../../../ir/graph.js";
import type { Assembled } from "../../wasm/assemble.js";
import type { Entry } from "../catalogue.js";
import { Deriver, Form } from "../derive.js";
import { signatureOf } from "../micro-ops.js";
import { handlerFor } from "./handlers.js";

/** How many choices of an encoding's other bits are lifted, to find the operations that it needs. */
const SAMPLES = 96;
/** An encoding with more choices than this has only its plainest in the catalogue: a program meets few of the others. */
const MAX_CHOICES = 1024;

export interface Swept {
  /** By signature, in the order of their numbers. */
  readonly handlers: ReadonlyMap<string, Assembled>;
  readonly catalogue: ReadonlyMap<number, Entry>;
}

/** The low bits of `value`, spread over the bits of `mask`. */
function deposit(value: number, mask: number): number {
  let bits = 0;
  for (let rest = mask, bit = 0; rest !== 0; rest &= rest - 1, bit++) if ((value >>> bit) & 1) bits |= rest & -rest;
  return bits;
}

/** The bits of an encoding that are neither fixed nor holes. */
function selectorsOf({ encoding, registers, immediate }: Form): number {
  const holes = registers.reduce((bits, shift) => bits | (31 << shift), 0);
  return ~(encoding.mask | holes | (immediate ? ((1 << immediate.width) - 1) << immediate.from : 0));
}

const countBits = (mask: number): number => (mask === 0 ? 0 : 1 + countBits(mask & (mask - 1)));

/** Whether it is an MRS or an MSR of an ID register. */
const isIdentification = (bits: number): boolean => ((bits >>> 12) | 0x200) === 0xd5380;

/** Integer instructions, and the loads and stores of all registers. */
const isCommon = ({ bits }: Encoding): boolean =>
  !isScalable(bits) && !isIdentification(bits) && ((bits >>> 25) & 7) !== 7;

/** Where a word has `immr` and `imms`: whether they make a shift, an extension, or a mask of one bit or at one end. */
function isPlainField(word: number): boolean {
  const [immr, imms, top] = [(word >>> 16) & 63, (word >>> 10) & 63, word < 0 ? 63 : 31];
  return imms <= top && immr <= top && (immr === 0 || imms === 0 || imms === top || imms === immr || imms + 1 === immr);
}

/** The keys with each choice of selectors, with the immediate zero or not, and with register 31 in any fields. */
function keysOf(form: Form): number[] {
  const { encoding, registers, immediate } = form;
  const selectors = selectorsOf(form);
  const all = times(2 ** countBits(selectors), (choice) => encoding.bits | deposit(choice, selectors));
  const hasField = encoding.fields.some(({ name }) => name === "immr");
  const choices = all.length <= MAX_CHOICES ? all : hasField ? all.filter(isPlainField) : [];
  const specials = [...registers.map((shift) => 31 << shift), ...(immediate ? [1 << immediate.from] : [])];
  const subsets = times(2 ** specials.length, (subset) =>
    specials.reduce((bits, special, index) => ((subset >> index) & 1 ? bits | special : bits), 0),
  );
  // Where there are many choices, register 31 in two fields at once is rare enough to leave out.
  const variants = subsets.filter((bits) => choices.length <= MAX_CHOICES / 16 || countBits(bits) <= 6);
  return choices.flatMap((word) => variants.map((bits) => form.keyOf(word | bits)));
}

/** Every choice of selectors if they are few, and otherwise a scattering of them. */
function samplesOf(form: Form): number[] {
  const selectors = selectorsOf(form);
  const count = 2 ** countBits(selectors);
  const choose = (index: number): number =>
    count <= SAMPLES ? index : Math.imul(index, 0x9e3779b1) >>> (32 - countBits(selectors));
  return Array.from({ length: Math.min(count, SAMPLES) }, (_, index) =>
    form.keyOf(form.encoding.bits | deposit(choose(index), selectors)),
  );
}

/** Their handlers would be a quarter of all the code, and few programs have any. */
const computesWithHalfVectors = ({ operation, type, args }: Node): boolean =>
  operation.control === true && type.lanes > 1 && (type.bits === 16 || args[0].type.bits === 16);

export function sweep(): Swept {
  const handlers = new Map<string, Assembled>();
  const numbers = new Map<string, number | undefined>();
  const wanted = new Map<string, Node>();
  const handlerOf = (node: Node): number | undefined => numbers.get(signatureOf(node));
  const want = (node: Node): number => {
    // A conversion has a signature for each count of fraction bits, and nearly always none.
    if (node.operation.imm === "fbits" && node.imm !== 0) return 0;
    if (!computesWithHalfVectors(node)) wanted.set(signatureOf(node), node);
    return 0;
  };

  const standard: Architecture = { features: resolveFeatures(), granules: 1, streamingGranules: 1 };
  const forms = allEncodings().map((encoding) => new Form(encoding));
  const collector = new Deriver(standard, want);
  for (const form of forms) for (const word of samplesOf(form)) collector.exact(word);
  for (const [signature, node] of wanted) {
    const handler = handlerFor(node);
    if (handler !== undefined) numbers.set(signature, handlers.set(signature, handler).size - 1);
  }

  let isPortable = true;
  const watched = new Proxy(standard, {
    get(target, key: keyof Architecture) {
      // `Templates` knows which words system mode changes.
      if (key !== "system") isPortable = false;
      return target[key];
    },
  });
  const deriver = new Deriver(watched, handlerOf);
  const catalogue = new Map<number, Entry>();
  for (const form of forms.filter(({ encoding }) => isCommon(encoding))) {
    for (const key of keysOf(form)) {
      isPortable = true;
      const template = decode(key) === form.encoding ? deriver.shared(form, key) : undefined;
      if (template !== undefined) catalogue.set(key, { template, isPortable });
    }
  }
  return { handlers, catalogue };
}
