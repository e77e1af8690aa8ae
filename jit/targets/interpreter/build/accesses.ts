/** The code of the micro-operations that reach guest memory. It suits every kind of addressing. */

import { Column, PAGE_SHIFT } from "../../../../runtime/memory/page-table.js";
import { int } from "../../../ir/types.js";
import { type Expr, type Local, wasm } from "../../wasm/template.js";
import { load, store } from "../../wasm/values.js";
import { Layout, Opcode, PAIR_SIZES, SIZES } from "../micro-ops.js";
import type { HandlerWriter } from "./handlers.js";

export type Handler = (writer: HandlerWriter) => void;

/** The host offset of an access, which fails unless the page table answers for all of it. */
function translate(writer: HandlerWriter, workspace: Local, limits: number, size: Expr): Expr {
  const { code, op } = writer;
  const base = code.let("i64", wasm`${writer.slot(Layout.A)} i64.load 0`);
  code.add(wasm`${base} i32.wrap_i64 ${op} .load8_u ${Layout.ALIGNMENT} .and unlikely br_if ${writer.exit()}`);
  const index = wasm`${writer.slot(Layout.B)} i64.load 0 ${op} i64.load8_u ${Layout.SHIFT} i64.shl`;
  const address = code.let("i64", wasm`${base} ${index} i64.add ${op} i64.load32_s ${Layout.DISPLACEMENT} i64.add`);
  const low = code.let("i32", wasm`${address} i32.wrap_i64`);
  const row = code.let("i32", wasm`${low} ${PAGE_SHIFT - 2} .shr_u -4 .and ${workspace} .add`);
  // The right tag makes the upper word zero.
  const untagged = wasm`${address} ${row} i64.load32_u ${Column.TAG} 32n i64.shl i64.sub`;
  code.add(
    wasm`${untagged} ${size} i64.add -1n i64.add ${row} i64.load32_u ${limits} i64.ge_u unlikely br_if ${writer.exit()}`,
  );
  return code.let("i32", wasm`${low} ${row} .load ${Column.DELTA} .add`);
}

/** @param fields where each of the neighbouring values goes, or comes from */
function transfer(workspace: Local, writes: boolean, size: number, fields: readonly Layout[]): Handler {
  return (writer) => {
    const { code, ir } = writer;
    const type = int(8 * size);
    const room = int(8 * Math.max(size, 8));
    const host = translate(
      writer,
      workspace,
      writes ? Column.WRITE_LIMIT : Column.READ_LIMIT,
      BigInt(size * fields.length),
    );
    fields.forEach((field, index) => {
      if (writes) {
        code.add(store(type, host, index * size, load(type, writer.slot(field), 0)));
      } else {
        const value = writer.value(ir.cast(room, writer.adopt(type, load(type, host, index * size))));
        code.add(store(room, writer.slot(field), 0, value));
      }
    });
  };
}

export function accessHandlers(workspace: Local): [Opcode, Handler][] {
  const family = (first: Opcode, writes: boolean, sizes: readonly number[], fields: Layout[]): [Opcode, Handler][] =>
    sizes.map((size, index) => [first + index, transfer(workspace, writes, size, fields)]);
  return [
    ...family(Opcode.Load, false, SIZES, [Layout.D]),
    ...family(Opcode.Store, true, SIZES, [Layout.D]),
    ...family(Opcode.LoadPair, false, PAIR_SIZES, [Layout.D, Layout.C]),
    ...family(Opcode.StorePair, true, PAIR_SIZES, [Layout.D, Layout.C]),
    [
      Opcode.CheckWrite,
      (writer) => translate(writer, workspace, Column.WRITE_LIMIT, wasm`${writer.slot(Layout.D)} i64.extend_i32_u`),
    ],
  ];
}
