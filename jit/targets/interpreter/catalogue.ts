/**
 * The templates that the build derives. A template is a list of parts: its summary, its holes, and each of its
 * micro-operations. Most parts serve many templates, so each is stored once, and is read where it lies.
 */

import { times } from "../../../runtime/bits.js";
import { Layout } from "./micro-ops.js";
import type { Template } from "./template.js";

export interface Entry {
  readonly template: Template;
  /** Whether it is right for every architecture, and not only for the default one. */
  readonly isPortable: boolean;
}

const OP_WORDS = Layout.SIZE / 4;

function partsOf({ template, isPortable }: Entry): (readonly number[])[] {
  const { transfer, banks, standsAlone, weight, forbidden, tables, code, holes } = template;
  const ops = times(code.length / OP_WORDS, (index) => [...code.subarray(OP_WORDS * index, OP_WORDS * (index + 1))]);
  return [[Number(isPortable), transfer, banks, Number(standsAlone), weight, forbidden, tables], [...holes], ...ops];
}

/** Lays lists end to end. Returns where each starts and where the last ends, and then their items. */
function joined(lists: readonly (readonly number[])[]): [starts: number[], items: number[]] {
  const starts = [0];
  for (const { length } of lists) starts.push(starts[starts.length - 1] + length);
  return [starts, lists.flat()];
}

/** The lengths of four arrays of words, those arrays, and then the templates' lists of parts in two bytes each. */
export function packCatalogue(entries: ReadonlyMap<number, Entry>): Uint8Array {
  const parts: (readonly number[])[] = [];
  const numbers = new Map<string, number>();
  const numberOf = (part: readonly number[]): number => {
    if (!numbers.has(String(part))) numbers.set(String(part), parts.push(part) - 1);
    return numbers.get(String(part)) as number;
  };
  const keys = [...entries.keys()].sort((a, b) => a - b);
  const [listStarts, lists] = joined(keys.map((key) => partsOf(entries.get(key) as Entry).map(numberOf)));
  if (parts.length > 2 ** 16) throw new Error(`the catalogue has ${parts.length} parts, which is too many to number`);
  const arrays = [keys, listStarts, ...joined(parts)];
  const words = Int32Array.from([...arrays.map(({ length }) => length), ...arrays.flat()]);
  return Uint8Array.from([...new Uint8Array(words.buffer), ...new Uint8Array(Uint16Array.from(lists).buffer)]);
}

export class Catalogue {
  /** In order. */
  private readonly keys: Int32Array;
  private readonly listStarts: Int32Array;
  private readonly partStarts: Int32Array;
  private readonly parts: Int32Array;
  private readonly lists: Uint16Array;

  /** @param bytes aligned to a word */
  constructor({ buffer, byteOffset, length }: Uint8Array) {
    let at = byteOffset + 16;
    [this.keys, this.listStarts, this.partStarts, this.parts] = Array.from(
      new Int32Array(buffer, byteOffset, 4),
      (count) => {
        at += 4 * count;
        return new Int32Array(buffer, at - 4 * count, count);
      },
    );
    this.lists = new Uint16Array(buffer, at, (byteOffset + length - at) / 2);
  }

  find(key: number): Entry | undefined {
    const { keys, listStarts, partStarts, parts, lists } = this;
    let index = 0;
    for (let step = 1 << (31 - Math.clz32(keys.length)); step > 0; step >>= 1) {
      if (index + step < keys.length && keys[index + step] <= key) index += step;
    }
    if (keys[index] !== key) return undefined;

    const first = listStarts[index];
    const code = new Int32Array(OP_WORDS * (listStarts[index + 1] - first - 2));
    for (let at = 0; at < code.length; at++) code[at] = parts[partStarts[lists[first + 2 + (at >> 2)]] + (at & 3)];
    const at = partStarts[lists[first]];
    const template = {
      transfer: parts[at + 1],
      banks: parts[at + 2],
      standsAlone: parts[at + 3] === 1,
      weight: parts[at + 4],
      code,
      holes: parts.subarray(partStarts[lists[first + 1]], partStarts[lists[first + 1] + 1]),
      forbidden: parts[at + 5],
      tables: parts[at + 6],
    };
    return { template, isPortable: parts[at] === 1 };
  }
}
