/** The checks that come before an access to guest memory: the look-ups in the page table, or in system mode in the TLB. */

import { Area, Workspace } from "../../../runtime/memory/layout.js";
import { SPLICEABLE } from "../../../runtime/memory/mappings.js";
import { Column, PAGE_SHIFT, PAGE_SIZE } from "../../../runtime/memory/page-table.js";
import { WINDOW_MASK, Window, windowsFor } from "../../../runtime/memory/windows.js";
import { SPLICE_BYTES } from "../../../runtime/system/splices.js";
import { Entry, ROW_MASK, ROW_SHIFT, TABLE_BYTES } from "../../../runtime/system/tlb.js";
import type { Node } from "../../ir/graph.js";
import { accessesOf, isForWriting, isUnprivileged } from "../shared/look-ups.js";
import type { Options } from "../target.js";
import type { Context } from "./context.js";
import { type Code, type Expr, wasm } from "./template.js";

/** What must be added to the value of a node to make it the host offset that it stands for. An access adds it for free. */
export function biasOf(context: Context, { op, args }: Node): number {
  if (op === "add") return biasOf(context, args[0]);
  return context.options.addressing === "flat" && (op === "translateRead" || op === "translateWrite") ? Area.GUEST : 0;
}

/** Where the entry for an address is, within a column of words. */
const rowOf = (low: Expr): Expr => wasm`${low} ${PAGE_SHIFT - 2} .shr_u -4 .and`;

/** The two words of an address; whether the page table fails to answer for it; and if not, its host offset less the bias. */
interface LookUp {
  readonly low: Expr;
  readonly high: Expr;
  readonly miss: Expr;
  readonly hit: Expr;
}

export const tlbRowOf = (low: Expr): Expr => wasm`${low} ${ROW_SHIFT} .shr_u ${ROW_MASK} .and`;

/**
 * The look-up that `runtime/system/tlb.ts` describes.
 *
 * @param rowOf gives where the entry for a lower word is, less `table`
 * @param last the offset of the access's last byte, as an i64
 */
export function lookUpVirtual(
  code: Code,
  address: Expr,
  last: Expr,
  write: boolean,
  table: number,
  rowOf: (low: Expr) => Expr = tlbRowOf,
): LookUp {
  const low = code.let("i32", wasm`${address} i32.wrap_i64`);
  const row = code.let("i32", rowOf(low));
  const offset = wasm`${address} ${row} i64.load ${table + Entry.START} i64.sub`;
  return {
    low,
    high: wasm`${address} 32n i64.shr_u i32.wrap_i64`,
    miss: wasm`${offset} ${last} i64.add ${row} i64.load32_u ${table + (write ? Entry.WRITE_REACH : Entry.READ_REACH)} i64.ge_u`,
    hit: wasm`${low} ${row} .load ${table + Entry.DELTA} .add`,
  };
}

export function lookUp({ code, options }: Context, address: Expr, size: number, write: boolean): LookUp {
  const { addressing, workspace } = options;
  if (addressing === "virtual") return lookUpVirtual(code, address, BigInt(size - 1), write, options.tlb);
  const low = code.let("i32", wasm`${address} i32.wrap_i64`);
  const high = wasm`${address} 32n i64.shr_u i32.wrap_i64`;
  const row = code.let("i32", rowOf(low));
  const limit = wasm`${row} i64.load32_u ${workspace + (write ? Column.WRITE_LIMIT : Column.READ_LIMIT)}`;
  // The right tag makes the upper word zero.
  const untagged =
    addressing === "tagged"
      ? wasm`${address} ${row} i64.load32_u ${workspace + Column.TAG} 32n i64.shl i64.sub`
      : address;
  const miss = wasm`${untagged} ${BigInt(size - 1)} i64.add ${limit} i64.ge_u`;
  const hit = addressing === "flat" ? low : wasm`${low} ${row} .load ${workspace + Column.DELTA} .add`;
  return { low, high, miss, hit };
}

/** A look-up may give a splice only if it serves one instruction, so that no store can come between it and its access. */
function splices({ addressing, inlinedSlowPaths: { memory, sharesLookUps } }: Options): boolean {
  return addressing === "virtual" && memory && !sharesLookUps;
}

/** To be called after each store at a host offset. */
export function commitSplice(context: Context, host: Node): void {
  const { code, options } = context;
  if (!splices(options) || !isForWriting(host)) return;
  const isSplice = wasm`${context.value(host)} ${options.workspace + Workspace.SPLICES} .sub ${SPLICE_BYTES} .lt_u`;
  code.rarely(isSplice, () => code.add(wasm`${context.call({ op: "commit" })} ${context.value(host)} 0 call 0 drop`));
}

export function translate(context: Context, node: Node): Expr {
  const { code, options } = context;
  const write = isForWriting(node);
  const address = context.value(node.args[0]);
  const { low, high, miss, hit } = isUnprivileged(node)
    ? lookUpVirtual(code, address, BigInt(node.imm - 1), write, options.tlb + TABLE_BYTES)
    : lookUp(context, address, node.imm, write);
  if (!options.inlinedSlowPaths.memory) {
    code.add(wasm`${miss} unlikely br_if ${context.exit()}`);
    return hit;
  }
  const host = code.variable("i32", hit);
  const resolve = (): void => {
    const accesses = accessesOf(node, options.inlinedSlowPaths) | (splices(options) ? SPLICEABLE : 0);
    const call = context.call({ op: "resolve", size: node.imm, accesses });
    code.assign(host, wasm`${call} ${low} ${high} call 0`);
    code.add(wasm`${host} 0 .lt_s br_if ${context.exit()}`);
  };
  const tryWindow = (): void => {
    const windows = options.workspace + windowsFor(write);
    const window = code.let("i32", wasm`${low} 2 .shl ${WINDOW_MASK} .and`);
    const offset = code.let("i64", wasm`${address} ${window} i64.load ${windows + Window.START} i64.sub`);
    const isBeyond = wasm`${offset} i32.wrap_i64 ${node.imm} .add ${window} .load ${windows + Window.LENGTH} .gt_u`;
    code.assign(host, wasm`${low} ${window} .load ${windows + Window.DELTA} .add`);
    code.rarely(wasm`${offset} 3n i64.gt_u ${isBeyond} .or`, resolve);
    code.assign(host, wasm`${host} ${biasOf(context, node)} .sub`);
  };
  code.rarely(miss, options.addressing === "virtual" ? resolve : tryWindow);
  return host;
}

export function reach(context: Context, { op, args }: Node): Expr {
  const { addressing, workspace, tlb } = context.options;
  const write = op === "writableFrom";
  const low = wasm`${context.value(args[0])} .wrap_i64`;
  if (addressing === "virtual")
    return wasm`${tlbRowOf(low)} .load ${tlb + (write ? Entry.WRITE_REACH : Entry.READ_REACH)} ${low} ${PAGE_SIZE - 1} .and .sub`;
  return wasm`${rowOf(low)} .load ${workspace + (write ? Column.WRITE_LIMIT : Column.READ_LIMIT)} ${low} .sub`;
}
