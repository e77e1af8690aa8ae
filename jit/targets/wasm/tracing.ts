/** How WebAssembly keeps the counts that `runtime/tracing.ts` describes, in regions and in the cold tier alike. */

import { Workspace } from "../../../runtime/memory/layout.js";
import { ARC_BUCKET_MASK, ARC_SCATTER, ARC_SHIFT, ArcField, FrameField, ProbeKind } from "../../../runtime/tracing.js";
import { type Expr, Label, Local, wasm } from "./template.js";

/** A branch that has retired. Each value is free to repeat. */
export interface Taken {
  readonly workspace: Expr;
  readonly probe: Expr;
  /** The host offset of its counter, less `Workspace.COUNTERS`. */
  readonly counter: Expr;
  readonly target: Expr;
  readonly sp: Expr;
  /** What is left after it. */
  readonly budget: Expr;
}

const LAST_FRAME = Workspace.ARCS - FrameField.SIZE;

export function increment(address: Expr, offset: number, by: Expr = 1): Expr {
  return wasm`${address} ${address} .load ${offset} ${by} .add .store ${offset}`;
}

/** Follows a branch by the table; or goes to `miss`, having changed nothing. */
export function followTransfer(kind: ProbeKind, taken: Taken, miss: Label): Expr {
  const { workspace, probe, target, sp } = taken;
  const [top, current, arc, owner] = [new Local("i32"), new Local("i32"), new Local("i32"), new Local("i32")];
  const start = wasm`${workspace} .load ${Workspace.TOP_FRAME} local.tee ${top} .load ${FrameField.ARC} local.set ${current}`;
  const topSp = wasm`${top} i64.load ${FrameField.SP}`;
  const clock = wasm`${workspace} i64.load ${Workspace.CLOCK} ${taken.budget} i64.extend_i32_s i64.sub`;
  const open = wasm`${arc} ${arc} i64.load ${ArcField.INSTRUCTIONS} ${clock} i64.sub i64.store ${ArcField.INSTRUCTIONS}`;
  const close = wasm`${current} ${current} i64.load ${ArcField.INSTRUCTIONS} ${clock} i64.add i64.store ${ArcField.INSTRUCTIONS}`;
  if (kind === ProbeKind.Return) {
    return wasm`${start}
      ${current} i64.load ${ArcField.RETURN} ${target} 1n i64.shl 1n i64.or i64.ne unlikely br_if ${miss}
      ${close} ${workspace} ${top} ${FrameField.SIZE} .sub .store ${Workspace.TOP_FRAME} ${increment(taken.counter, Workspace.COUNTERS)}`;
  }

  const search = new Label();
  const bucket = wasm`${target} .wrap_i64 ${probe} .add ${ARC_SCATTER} .mul ${ARC_SHIFT} .shr_u ${owner} .add
    2 .shl ${ARC_BUCKET_MASK} .and ${workspace} .add`;
  const isOther = wasm`${arc} i64.load ${ArcField.TARGET} ${target} i64.ne
    ${arc} .load ${ArcField.PROBE} ${probe} .xor .or ${arc} .load ${ArcField.OWNER} ${owner} .xor .or`;
  const find = wasm`${bucket} .load ${Workspace.ARC_INDEX} local.set ${arc}
    loop ${search}
      ${arc} .eqz unlikely br_if ${miss}
      ${isOther} unlikely if ${new Label()} ${arc} .load ${ArcField.NEXT} local.set ${arc} br ${search} end
    end
    ${increment(arc, ArcField.COUNT)}`;
  if (kind === ProbeKind.Call) {
    return wasm`${start}
      ${sp} ${topSp} i64.ge_s unlikely br_if ${miss} ${top} ${workspace} ${LAST_FRAME} .add .eq unlikely br_if ${miss}
      ${current} .load ${ArcField.CONTEXT} local.set ${owner} ${find} ${open}
      ${top} ${arc} .store ${FrameField.SIZE + FrameField.ARC} ${top} ${sp} i64.store ${FrameField.SIZE + FrameField.SP}
      ${workspace} ${top} ${FrameField.SIZE} .add .store ${Workspace.TOP_FRAME}`;
  }
  return wasm`${start}
    ${sp} ${topSp} i64.gt_s unlikely br_if ${miss}
    ${current} .load ${ArcField.FAMILY} 0 ${sp} ${topSp} i64.eq select local.set ${owner} ${find}
    ${owner} if ${new Label()} ${close} ${open} ${top} ${arc} .store ${FrameField.ARC} end`;
}
