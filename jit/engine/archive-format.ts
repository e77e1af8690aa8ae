/**
 * An archive as bytes: a checksum of the rest, a label, and then each region as some numbers and some arrays. Every
 * part starts on a doubleword, so that it is read where it lies. Only the build that wrote it ever reads it.
 */

import type { Addressing } from "../../runtime/memory/page-table.js";
import type { WasmFunction } from "../targets/wasm/compile.js";
import type { Lessons, Source, Traits } from "./region.js";
import type { Layout } from "./translate.js";

export interface Kept {
  readonly source: Source;
  readonly traits: Traits;
  readonly func: WasmFunction;
  readonly lessons: Lessons;
  readonly layout: Layout;
  /** How many runs in a row have had no use for it. */
  readonly age: number;
  /** Its place among those that were read, or -1 for a new one. */
  readonly position: number;
}

const ADDRESSINGS: readonly Addressing[] = ["flat", "paged", "tagged", "virtual"];
const NO_CALLS: WasmFunction["calls"] = [];

/** 53 bits that any damage is sure enough to change. */
export function checksum(bytes: Uint8Array): number {
  const isAligned = bytes.byteOffset % 4 === 0 && bytes.length % 8 === 0;
  const words = isAligned
    ? new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)
    : Int32Array.from([...bytes, 0]);
  let low = bytes.length;
  let high = 0;
  // Each step is one to one in each word that it takes in, so damage to a single word is always found.
  for (let index = 1; index < words.length; index += 2) {
    low = Math.imul(low ^ words[index - 1], 0x9e3779b1);
    high = Math.imul(high ^ words[index], 0x85ebca6b);
    low = (((low << 13) | (low >>> 19)) + high) | 0;
    high = (high << 17) | (high >>> 15);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

type Part = Uint8Array | Int32Array | Float64Array;

const padded = (size: number): number => Math.ceil(size / 8) * 8;

function partsOf({ source, traits, func, lessons, layout, age }: Kept): Part[] {
  const { float, memory, sharesLookUps = false } = lessons.inlinedSlowPaths;
  const numbers = [
    source.pc,
    source.startsAtBarrier,
    traits.mode,
    traits.modeMask,
    traits.isVersioned,
    traits.longestPath,
  ];
  numbers.push(
    lessons.recompilations,
    lessons.isBusy,
    float,
    memory,
    ADDRESSINGS.indexOf(layout.addressing),
    layout.workspace,
    age,
    func.tables,
    sharesLookUps,
    layout.tlb,
  );
  return [
    new Float64Array(numbers.map(Number)),
    new Float64Array(source.ranges),
    new Int32Array(source.words),
    new Int32Array(source.branches),
    func.body,
    new Int32Array(func.unlikely),
    func.exits,
    func.calls.length === 0 ? new Uint8Array() : new TextEncoder().encode(JSON.stringify(func.calls)),
  ];
}

export function pack(label: string, all: readonly Kept[]): Uint8Array {
  const parts = [new TextEncoder().encode(label), ...all.flatMap(partsOf)];
  const bytes = new Uint8Array(parts.reduce((size, part) => size + 8 + padded(part.byteLength), 8));
  const numbers = new Float64Array(bytes.buffer);
  let at = 8;
  for (const part of parts) {
    numbers[at / 8] = part.byteLength;
    bytes.set(
      part instanceof Uint8Array ? part : new Uint8Array(part.buffer, part.byteOffset, part.byteLength),
      at + 8,
    );
    at += 8 + padded(part.byteLength);
  }
  numbers[0] = checksum(bytes.subarray(8));
  return bytes;
}

/** Undefined unless the bytes are whole, and have this label. */
export function unpack(label: string, given: Uint8Array): Kept[] | undefined {
  if (given.length < 16 || given.length % 8 !== 0) return undefined;
  const bytes = given.byteOffset % 8 === 0 ? given : new Uint8Array(given);
  const { buffer, byteOffset } = bytes;
  const numbers = new Float64Array(buffer, byteOffset, bytes.length / 8);
  if (numbers[0] !== checksum(bytes.subarray(8))) return undefined;

  let at = 8;
  const next = <View>(view: {
    new (buffer: ArrayBufferLike, offset: number, length: number): View;
    BYTES_PER_ELEMENT: number;
  }): View => {
    const size = numbers[at / 8];
    const start = at + 8;
    at = start + padded(size);
    return new view(buffer, byteOffset + start, size / view.BYTES_PER_ELEMENT);
  };
  if (new TextDecoder().decode(next(Uint8Array)) !== label) return undefined;
  const all: Kept[] = [];
  while (at < bytes.length) {
    const head = next(Float64Array);
    const source = {
      pc: head[0],
      startsAtBarrier: head[1] === 1,
      ranges: next(Float64Array),
      words: next(Int32Array),
      branches: next(Int32Array),
    };
    const code = {
      body: next(Uint8Array),
      unlikely: next(Int32Array),
      exits: next(Float64Array),
      tables: head[13],
      calls: NO_CALLS,
    };
    const calls = next(Uint8Array);
    all.push({
      source,
      traits: { mode: head[2] | 0, modeMask: head[3] | 0, isVersioned: head[4] === 1, longestPath: head[5] | 0 },
      func: calls.length === 0 ? code : { ...code, calls: JSON.parse(new TextDecoder().decode(calls)) },
      lessons: {
        recompilations: head[6] | 0,
        isBusy: head[7] === 1,
        inlinedSlowPaths: { float: head[8] === 1, memory: head[9] === 1, sharesLookUps: head[14] === 1 },
      },
      layout: { addressing: ADDRESSINGS[head[10]], workspace: head[11], tlb: head[15] },
      age: head[12],
      position: all.length,
    });
  }
  return all;
}
