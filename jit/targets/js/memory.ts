/** The checks that come before an access to guest memory. */

import { Area } from "../../../runtime/memory/layout.js";
import { type Addressing, PAGE_SHIFT, PAGE_SIZE } from "../../../runtime/memory/page-table.js";
import { Entry, ROW_MASK, ROW_SHIFT, TABLE_BYTES } from "../../../runtime/system/tlb.js";
import type { Node } from "../../ir/graph.js";
import { accessesOf, isForWriting, isUnprivileged } from "../shared/look-ups.js";
import type { Options } from "../target.js";
import { type Bytes, intBytes, readInt, readPair } from "./bytes.js";
import type { Code } from "./code.js";
import type { Context } from "./lane.js";
import { anyOf, type Expr, identifier, js, statement } from "./template.js";

/**
 * The upper word of a sum, if bit 31 of its lower word is clear, as it is in every flat page. A carry has then come
 * out of that bit exactly if either term has it.
 */
function upperWordIfFlat(code: Code, terms: readonly Bytes[]): Expr {
  const [[aLow, aHigh], [bLow, bHigh]] = terms.map((term) => readPair(code, term));
  return js`${aHigh} + ${bHigh} + ((${aLow} | ${bLow}) >>> 31) | 0`;
}

/** Whether a table fails to answer for an access, and if not, its host offset. */
interface LookUp {
  readonly miss: Expr;
  readonly hit: Expr;
}

/** The look-up that `runtime/memory/page-table.ts` describes. */
function inPageTable(code: Code, low: Expr, high: Expr, size: number, write: boolean, addressing: Addressing): LookUp {
  const page = code.let(typeof low === "number" ? low >>> PAGE_SHIFT : js`${low} >>> ${PAGE_SHIFT}`);
  const miss = anyOf(
    js`(${low} & ${PAGE_SIZE - 1}) + ${size} > ${identifier(write ? "writable" : "readable")}[${page}]`,
    addressing === "tagged" ? js`${high} !== tag[${page}]` : high === 0 ? undefined : js`${high} !== 0`,
  ) as Expr;
  return { miss, hit: addressing === "flat" ? js`${low} + ${Area.GUEST} | 0` : js`${low} + delta[${page}] | 0` };
}

/** Gives the words of the TLB's entry for an address. */
function entryOf(code: Code, low: Expr, table: number): (field: number) => Expr {
  const row = code.let(js`(${low} >>> ${ROW_SHIFT + 2}) & ${ROW_MASK >> 2}`);
  return (field) => js`words[${row} + ${(table + field) >>> 2}]`;
}

const reachField = (write: boolean): Entry => (write ? Entry.WRITE_REACH : Entry.READ_REACH);

/** The look-up that `runtime/system/tlb.ts` describes. */
function inTlb(code: Code, low: Expr, high: Expr, size: number, write: boolean, table: number): LookUp {
  const entry = entryOf(code, low, table);
  const isOther = js`(${low} & ${-PAGE_SIZE}) !== ${entry(Entry.START)} || ${high} !== ${entry(Entry.START + 4)}`;
  return {
    miss: js`${isOther} || (${low} & ${PAGE_SIZE - 1}) + ${size} > ${entry(reachField(write))}`,
    hit: js`${low} + ${entry(Entry.DELTA)} | 0`,
  };
}

/**
 * The host offset of an access.
 *
 * @param terms what was added to make the address, if anything
 */
export function translate(
  context: Context,
  node: Node,
  address: Bytes,
  terms: readonly Bytes[] | undefined,
  { addressing, tlb, isBrief }: Options,
): Bytes {
  const { code } = context;
  const write = isForWriting(node);
  const isShort = terms !== undefined && addressing === "flat" && !context.inlinedSlowPaths.memory;
  const low = readInt(code, address.slice(0, 4), "any");
  const high = isShort ? upperWordIfFlat(code, terms) : readInt(code, address.slice(4), "any");
  const accesses = accessesOf(node, context.inlinedSlowPaths);
  const resolved =
    addressing === "virtual"
      ? js`core.mmu.resolve(${low}, ${high}, ${node.imm}, ${accesses})`
      : js`resolve(space, ${low}, ${high}, ${node.imm}, ${accesses})`;
  const unlessNegative = (lookUp: Expr): Bytes => {
    const host = code.let(lookUp);
    code.add(statement`if (${host} < 0) ${context.exit()}`);
    return intBytes(code, 4, "any", () => host);
  };
  if (isBrief) return unlessNegative(resolved);

  const { miss, hit } =
    addressing === "virtual"
      ? inTlb(code, low, high, node.imm, write, tlb + (isUnprivileged(node) ? TABLE_BYTES : 0))
      : inPageTable(code, low, high, node.imm, write, addressing);
  if (context.inlinedSlowPaths.memory) return unlessNegative(js`${miss} ? ${resolved} | 0 : ${hit}`);
  code.add(statement`if (${miss}) ${context.exit()}`);
  return intBytes(code, 4, "any", () => hit);
}

export function reach(code: Code, { op }: Node, address: Bytes, { addressing, tlb }: Options): Bytes {
  const low = readInt(code, address.slice(0, 4), "any");
  const write = op === "writableFrom";
  const whole =
    addressing === "virtual"
      ? entryOf(code, low, tlb)(reachField(write))
      : js`${identifier(write ? "writable" : "readable")}[${low} >>> ${PAGE_SHIFT}]`;
  const bytes = code.let(js`${whole} - (${low} & ${PAGE_SIZE - 1}) | 0`);
  return intBytes(code, 4, "any", () => bytes);
}

export function checkAlignment(context: Context, node: Node, address: Bytes): void {
  const { code } = context;
  code.add(statement`if (${readInt(code, address.slice(0, 4), "any")} & ${node.imm - 1}) ${context.exit()}`);
}
