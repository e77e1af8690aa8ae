import type { Constants, Node } from "../ir/graph.js";
import { type Encoding, fieldsOf, UNDEFINED } from "./encoding.js";
import type { Architecture } from "./features.js";
import { Lifter } from "./lifter.js";
import { ENCODINGS } from "./table.js";

/** Words are first sorted by their top bits, into lists that are made on demand. */
const BUCKET_SHIFT = 21;
const buckets = new Map<number, Encoding[]>();

function fixedBits({ fields }: Encoding): number {
  return fields.reduce((count, { width }) => count - width, 32);
}

export function decode(word: number): Encoding | undefined {
  const top = word >>> BUCKET_SHIFT;
  let bucket = buckets.get(top);
  if (bucket === undefined) {
    bucket = ENCODINGS.filter(({ mask, bits }) => ((word ^ bits) & mask) >>> BUCKET_SHIFT === 0);
    bucket.sort((a, b) => fixedBits(b) - fixedBits(a));
    buckets.set(top, bucket);
  }
  return bucket.find(({ mask, bits }) => (word & mask) === bits);
}

/** Lifts one word. The result holds its nodes and its flow, which for a reserved encoding is "undefined". */
export function lift(architecture: Architecture, word: number, constants: Constants, address?: number): Lifter {
  const encoding = decode(word);
  const fresh = (nodes: Node[] = []): Lifter => new Lifter(architecture, constants, nodes, address);
  if (encoding !== undefined) {
    try {
      const ir = fresh();
      encoding.lift(ir, fieldsOf(encoding, word));
      ir.finish();
      return ir;
    } catch (thrown) {
      if (thrown !== UNDEFINED) throw thrown;
    }
  }
  const empty = fresh();
  empty.flow = { kind: "undefined" };
  return empty;
}
