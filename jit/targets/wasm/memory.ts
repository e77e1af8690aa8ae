/** The checks that come before an access to guest memory: the look-ups that `runtime/memory/page-table.ts` describes. */

import { Area } from "../../../runtime/memory/layout.js";
import { Column, PAGE_SHIFT } from "../../../runtime/memory/page-table.js";
import type { Node } from "../../ir/graph.js";
import type { Context } from "./context.js";
import { type Expr, wasm } from "./template.js";

/** What must be added to the value of a node to make it the host offset that it stands for. An access adds it for free. */
export function biasOf(context: Context, { op, args }: Node): number {
  if (op === "add") return biasOf(context, args[0]);
  return context.options.addressing === "flat" && (op === "translateRead" || op === "translateWrite") ? Area.GUEST : 0;
}

/** Where the entry for an address is, within a column of words. */
const rowOf = (low: Expr): Expr => wasm`${low} ${PAGE_SHIFT - 2} .shr_u -4 .and`;

export function translate(context: Context, node: Node): Expr {
  const { code, options } = context;
  const { addressing, inlinedSlowPaths, workspace } = options;
  const write = node.op === "translateWrite";
  const address = context.value(node.args[0]);
  const low = code.let("i32", wasm`${address} i32.wrap_i64`);
  const high = wasm`${address} 32n i64.shr_u i32.wrap_i64`;
  const row = code.let("i32", rowOf(low));
  const limit = wasm`${row} i64.load32_u ${workspace + (write ? Column.WRITE_LIMIT : Column.READ_LIMIT)}`;
  // The right tag makes the upper word zero.
  const untagged =
    addressing === "tagged"
      ? wasm`${address} ${row} i64.load32_u ${workspace + Column.TAG} 32n i64.shl i64.sub`
      : address;
  const miss = wasm`${untagged} ${BigInt(node.imm - 1)} i64.add ${limit} i64.ge_u`;
  const hit = addressing === "flat" ? low : wasm`${low} ${row} .load ${workspace + Column.DELTA} .add`;
  if (!inlinedSlowPaths.memory) {
    code.add(wasm`${miss} unlikely br_if ${context.exit()}`);
    return hit;
  }
  const host = code.variable("i32", hit);
  code.rarely(miss, () => {
    code.assign(host, wasm`${context.call({ op: "resolve", size: node.imm, write })} ${low} ${high} call 0`);
    code.add(wasm`${host} 0 .lt_s br_if ${context.exit()}`);
    code.assign(host, wasm`${host} ${biasOf(context, node)} .sub`);
  });
  return host;
}

export function reach(context: Context, { op, args }: Node): Expr {
  const column = context.options.workspace + (op === "writableFrom" ? Column.WRITE_LIMIT : Column.READ_LIMIT);
  const low = wasm`${context.value(args[0])} .wrap_i64`;
  return wasm`${rowOf(low)} .load ${column} ${low} .sub`;
}
