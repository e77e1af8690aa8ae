import type { Constants } from "../ir/graph.js";
import type { Encoding } from "./encoding.js";
import type { Architecture } from "./features.js";
import { Bank, Lifter } from "./lifter.js";
import { UNDEFINED, undefinedIf } from "./reserved.js";
import { isLegalWhenStreaming } from "./sme/legality.js";
import { decodeInSystem } from "./system/table.js";
import { encodingsFor } from "./table.js";

/** The encodings that may match a word, by some of its bits. Each list is made on demand, from a coarser one. */
const byGroup: Encoding[][] = [];
const byPrefix = new Map<number, Encoding[]>();
const GROUP = 0xf << 25;
const PREFIX = -1 << 21;

function narrow(encodings: readonly Encoding[], word: number, known: number): Encoding[] {
  return encodings.filter(({ mask, bits }) => ((word ^ bits) & mask & known) === 0);
}

export function decode(word: number): Encoding | undefined {
  let candidates = byPrefix.get(word >>> 21);
  if (candidates === undefined) {
    const group = (word & GROUP) >> 25;
    byGroup[group] ??= narrow(encodingsFor(group), word, GROUP);
    candidates = narrow(byGroup[group], word, PREFIX).sort((a, b) => b.fixedBits - a.fixedBits);
    byPrefix.set(word >>> 21, candidates);
  }
  for (let index = 0; index < candidates.length; index++) {
    if ((word & candidates[index].mask) === candidates[index].bits) return candidates[index];
  }
  return undefined;
}

/** Notes which of SME's modes an instruction on vectors needs. A core with SME and no SVE has SVE only when streaming. */
function requireMode(ir: Lifter, word: number): void {
  const isLegal = isLegalWhenStreaming(word);
  if (!isLegal) ir.banks |= Bank.NonStreaming;
  if ((ir.banks & Bank.Sve) === 0 || ir.architecture.features.sve) return;
  undefinedIf(!isLegal);
  ir.banks |= Bank.Sme | Bank.Streaming;
}

/** Lifts one word. The result holds its nodes and its flow, which for a reserved encoding is "undefined". */
export function lift(architecture: Architecture, word: number, constants: Constants, address?: number): Lifter {
  const { system } = architecture;
  const encoding = (system && decodeInSystem(word)) ?? decode(word);
  if (encoding !== undefined) {
    try {
      const ir = new Lifter(architecture, constants, address);
      if (system?.isStrict) ir.isStrict = true;
      encoding.lift(ir, encoding.operandsOf(word));
      if (ir.banks !== 0) requireMode(ir, word);
      ir.finish();
      return ir;
    } catch (thrown) {
      if (thrown !== UNDEFINED) throw thrown;
    }
  }
  const empty = new Lifter(architecture, constants, address);
  empty.flow = { kind: "undefined" };
  return empty;
}
