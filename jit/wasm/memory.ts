/** The checks that come before an access to guest memory: the look-ups that `runtime/memory/page-table.ts` describes. */

import { Area } from "../../runtime/memory/layout.js";
import { Column, PAGE_SHIFT, PAGE_SIZE } from "../../runtime/memory/page-table.js";
import type { Node } from "../ir/graph.js";
import type { Context } from "./context.js";
import { type Expr, wasm } from "./template.js";

/** What must be added to the value of a node to make it the host offset that it stands for. An access adds it for free. */
export function biasOf({ options }: Context, { op }: Node): number {
  return options.addressing === "flat" && (op === "translateRead" || op === "translateWrite") ? Area.GUEST : 0;
}

export function translate(context: Context, node: Node): Expr {
  const { code, options } = context;
  const { addressing, careful, imports } = options;
  const write = node.op === "translateWrite";
  const address = context.value(node.args[0]);
  const low = code.let("i32", wasm`${address} i32.wrap_i64`);
  const high = wasm`${address} 32n i64.shr_u i32.wrap_i64`;
  const row = (size: number): Expr => wasm`${low} ${PAGE_SHIFT - Math.log2(size)} .shr_u ${-size} .and`;

  let miss: Expr;
  let hit = low;
  if (addressing === "flat") {
    const limit = wasm`${row(4)} i64.load32_u ${write ? Column.WRITE_LIMIT : Column.READ_LIMIT}`;
    miss = wasm`${address} ${BigInt(node.imm - 1)} i64.add ${limit} i64.ge_u`;
  } else {
    const entry = code.let("i32", row(4));
    const reach = wasm`${row(2)} .load16_u ${write ? Column.WRITABLE : Column.READABLE}`;
    const stray = addressing === "tagged" ? wasm`${high} ${entry} .load ${Column.TAG} .xor` : high;
    miss = wasm`${low} ${PAGE_SIZE - 1} .and ${node.imm} .add ${reach} .gt_u ${stray} .or`;
    hit = wasm`${low} ${entry} .load ${Column.DELTA} .add`;
  }
  if (!careful.memory) {
    code.add(wasm`${miss} unlikely br_if ${context.exit()}`);
    return hit;
  }
  const host = code.variable("i32", hit);
  code.rarely(miss, () => {
    code.assign(host, wasm`${imports.resolver(node.imm, write)} ${low} ${high} call 0`);
    code.add(wasm`${host} 0 .lt_s br_if ${context.exit()}`);
    code.assign(host, wasm`${host} ${biasOf(context, node)} .sub`);
  });
  return host;
}
