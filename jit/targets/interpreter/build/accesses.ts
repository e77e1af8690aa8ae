/** The code of the micro-operations that reach guest memory or ZA. */

import { Workspace } from "../../../../runtime/memory/layout.js";
import { READ, UNPRIVILEGED, WRITE } from "../../../../runtime/memory/mappings.js";
import { Column, PAGE_SHIFT } from "../../../../runtime/memory/page-table.js";
import { Offset, Sys } from "../../../../runtime/registers.js";
import { TABLE_BYTES } from "../../../../runtime/system/tlb.js";
import { int } from "../../../ir/types.js";
import { lookUpVirtual, tlbRowOf } from "../../wasm/memory.js";
import { type Expr, Label, type Local, wasm } from "../../wasm/template.js";
import { load, store } from "../../wasm/values.js";
import { Layout, MISS_SIZE_SHIFT, Opcode, PAIR_SIZES, SIZES } from "../micro-ops.js";
import type { HandlerWriter } from "./handlers.js";

export type Handler = (writer: HandlerWriter) => void;

/** Gives the host offset of an access, and fails unless a table answers for all of it. Its size is an i64. */
type Translate = (writer: HandlerWriter, size: Expr, accesses: number) => Expr;

function addressOf(writer: HandlerWriter): Expr {
  const { code, op } = writer;
  const base = code.let("i64", wasm`${writer.slot(Layout.A)} i64.load 0`);
  code.add(wasm`${base} i32.wrap_i64 ${op} .load8_u ${Layout.ALIGNMENT} .and unlikely br_if ${writer.exit()}`);
  const index = wasm`${writer.slot(Layout.B)} i64.load 0 ${op} i64.load8_u ${Layout.SHIFT} i64.shl`;
  return code.let("i64", wasm`${base} ${index} i64.add ${op} i64.load32_s ${Layout.DISPLACEMENT} i64.add`);
}

/** It suits a flat, a paged and a tagged table. */
export const byPageTable =
  (workspace: Local): Translate =>
  (writer, size, accesses) => {
    const { code } = writer;
    const address = addressOf(writer);
    const low = code.let("i32", wasm`${address} i32.wrap_i64`);
    const row = code.let("i32", wasm`${low} ${PAGE_SHIFT - 2} .shr_u -4 .and ${workspace} .add`);
    // The right tag makes the upper word zero.
    const untagged = wasm`${address} ${row} i64.load32_u ${Column.TAG} 32n i64.shl i64.sub`;
    const limit = wasm`${row} i64.load32_u ${accesses & WRITE ? Column.WRITE_LIMIT : Column.READ_LIMIT}`;
    code.add(wasm`${untagged} ${size} i64.add -1n i64.add ${limit} i64.ge_u unlikely br_if ${writer.exit()}`);
    return code.let("i32", wasm`${low} ${row} .load ${Column.DELTA} .add`);
  };

/** A miss leaves word of itself, so that the TLB can be filled without the evaluator. */
export const byTlb: Translate = (writer, size, accesses) => {
  const { code } = writer;
  const address = addressOf(writer);
  const rowOf = (low: Expr): Expr => wasm`${tlbRowOf(low)} 0 .load ${8 * Sys.TLB} .add`;
  const table = accesses & UNPRIVILEGED ? TABLE_BYTES : 0;
  const { miss, hit } = lookUpVirtual(code, address, wasm`${size} -1n i64.add`, (accesses & WRITE) !== 0, table, rowOf);
  code.add(wasm`${miss} unlikely if ${new Label()} 0 ${address} i64.store ${Offset.DATUM}
    0 ${size} i32.wrap_i64 ${MISS_SIZE_SHIFT} .shl ${accesses} .or .store ${Offset.MISS} br ${writer.exit()} end`);
  return code.let("i32", hit);
};

/** @param fields where each of the neighbouring values goes, or comes from */
function transfer(translate: Translate, accesses: number, size: number, fields: readonly Layout[]): Handler {
  return (writer) => {
    const { code, ir } = writer;
    const type = int(8 * size);
    const room = int(8 * Math.max(size, 8));
    const host = translate(writer, BigInt(size * fields.length), accesses);
    fields.forEach((field, index) => {
      if (accesses & WRITE) {
        code.add(store(type, host, index * size, load(type, writer.slot(field), 0)));
      } else {
        const value = writer.value(ir.cast(room, writer.adopt(type, load(type, host, index * size))));
        code.add(store(room, writer.slot(field), 0, value));
      }
    });
  };
}

function transferZa(workspace: Local, writes: boolean, size: number): Handler {
  return (writer) => {
    const type = int(8 * size);
    const register = writer.slot(Layout.D);
    const za = wasm`${writer.slot(Layout.A)} .load 0 ${writer.op} .load ${Layout.DISPLACEMENT} .add ${workspace} .add`;
    writer.code.add(
      writes
        ? store(type, za, Workspace.ZA, load(type, register, 0))
        : store(type, register, 0, load(type, za, Workspace.ZA)),
    );
  };
}

export function zaHandlers(workspace: Local): [Opcode, Handler][] {
  const stores = SIZES.map((size, index): [Opcode, Handler] => [
    Opcode.SetZa + index,
    transferZa(workspace, true, size),
  ]);
  return [[Opcode.GetZa, transferZa(workspace, false, 16)], ...stores];
}

export function accessHandlers(translate: Translate): [Opcode, Handler][] {
  const family = (first: Opcode, accesses: number, sizes: readonly number[], fields: Layout[]): [Opcode, Handler][] =>
    sizes.map((size, index) => [first + index, transfer(translate, accesses, size, fields)]);
  return [
    ...family(Opcode.Load, READ, SIZES, [Layout.D]),
    ...family(Opcode.Store, WRITE, SIZES, [Layout.D]),
    ...family(Opcode.LoadPair, READ, PAIR_SIZES, [Layout.D, Layout.C]),
    ...family(Opcode.StorePair, WRITE, PAIR_SIZES, [Layout.D, Layout.C]),
    ...(translate === byTlb ? family(Opcode.LoadUser, READ | UNPRIVILEGED, SIZES, [Layout.D]) : []),
    ...(translate === byTlb ? family(Opcode.StoreUser, WRITE | UNPRIVILEGED, SIZES, [Layout.D]) : []),
    [Opcode.CheckWrite, (writer) => translate(writer, wasm`${writer.slot(Layout.D)} i64.extend_i32_u`, WRITE)],
  ];
}
