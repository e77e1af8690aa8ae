/** Makes the record of a block from the templates of its words. */

import { NO_PROBE, type Probe } from "../../../runtime/tracing.js";
import { Transfer } from "../../blocks/instruction.js";
import { type BlockRecords, Field, SPARE_WORDS, Target } from "../../blocks/records.js";
import type { InstructionSet } from "./instruction-set.js";
import { Layout, Opcode } from "./micro-ops.js";
import { insertProbe } from "./probes.js";
import { expand, type Template } from "./template.js";
import { MAX_MICRO_OPS } from "./values.js";

export const MAX_BLOCK_LENGTH = 64;
const MAX_BLOCK_WEIGHT = 400;
/** A word whose template stands alone, and does nothing. */
const UDF = 0;
const OP_WORDS = Layout.SIZE >> 2;
const MAX_BLOCK_WORDS = MAX_MICRO_OPS * OP_WORDS;

/** The most words that one record takes, with the lease of a new page. */
export const MAX_RECORD: number = SPARE_WORDS + Field.SIZE + MAX_BLOCK_WORDS + OP_WORDS + Target.ENTRIES * Target.SIZE;

/** The core that a block is decoded for. */
export interface Reader {
  readonly instructions: InstructionSet;
  /** What a new block's countdown starts at. */
  readonly countdown: number;
  /** Whether a block must start at an address, and whether one that does has a stop or a hook ahead of it. */
  cutsAt(pc: number): boolean;
  isBarrier(pc: number): boolean;
  /** Whether the embedder carries out an instruction. */
  serves(word: number): boolean;
  /** Whether compiled code can hold an instruction that stands alone. */
  compiles(word: number): boolean;
  probeFor(pc: number, word: number, transfer: Transfer, offset: number): Probe;
  /** Told that the block reads constant tables. */
  needTables(tables: number): void;
}

/**
 * Decodes the block at `pc`, whose words are in `memory` at host offset `host`. There must be room for `MAX_RECORD`.
 */
export function decodeBlock(
  reader: Reader,
  records: BlockRecords,
  memory: Int32Array,
  pc: number,
  host: number,
  maxLength: number,
  owner: number,
): number {
  const { instructions } = reader;
  const { words } = records;
  const start = records.free + Field.SIZE;
  const longest = Math.min(MAX_BLOCK_LENGTH, maxLength);
  let at = start;
  let length = 0;
  let weight = 0;
  let banks = 0;
  let forbidden = 0;
  let tables = 0;
  let last!: Template;
  do {
    const word = memory[(host >> 2) + length];
    const address = pc + 4 * length;
    const plain = instructions.templates.get(reader.serves(word) ? UDF : word);
    const template = plain.transfer === Transfer.Next ? plain : instructions.branches.get(word);
    const fits = weight + template.weight <= MAX_BLOCK_WEIGHT && at - start + template.code.length <= MAX_BLOCK_WORDS;
    if (length > 0 && (template.standsAlone || !fits)) break;
    at = expand(template, words, at, length++, word, address);
    weight += template.weight;
    banks |= template.banks;
    forbidden |= template.forbidden;
    tables |= template.tables;
    last = template;
  } while (last.transfer === Transfer.Next && !last.standsAlone && length < longest && !reader.cutsAt(pc + 4 * length));

  const { transfer, standsAlone } = last;
  const isUncompilable = standsAlone && !reader.compiles(memory[host >> 2]);
  const offset = transfer === Transfer.Next ? 4 : words[at - OP_WORDS + (Layout.OFFSET >> 2)];
  if (transfer === Transfer.Next) {
    words[at] = Opcode.Next | (length << (8 * Layout.INDEX));
    at += OP_WORDS;
  } else {
    const branch = pc + 4 * length - 4;
    const probe = reader.probeFor(branch, memory[(host >> 2) + length - 1], transfer, offset);
    if (probe !== NO_PROBE) at = insertProbe(words, at, probe, branch + offset);
  }
  if (tables !== 0) reader.needTables(tables);
  const { countdown } = reader;
  const isBarrier = reader.isBarrier(pc);
  return records.add(
    {
      pc,
      host,
      owner,
      length,
      offset,
      transfer,
      banks,
      standsAlone,
      isUncompilable,
      weight,
      forbidden,
      isBarrier,
      countdown,
    },
    at,
  );
}
