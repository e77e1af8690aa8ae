/** How WebAssembly keeps the counts that `runtime/tracing.ts` describes, in regions and in the cold tier alike. */

import { Workspace } from "../../../runtime/memory/layout.js";
import { ARC_BUCKET_MASK, ARC_SCATTER, ARC_SHIFT, ArcField, FrameField, ProbeKind } from "../../../runtime/tracing.js";
import { type Expr, Label, Local, type Shape, shape, wasm } from "./template.js";

/** A branch that has retired. Each value is free to repeat. */
export interface Taken {
  readonly workspace: Local | number;
  readonly probe: Expr;
  /** How far into `Workspace.COUNTERS` its counter is. */
  readonly counter: Expr;
  readonly target: Expr;
  /** Whether it can have no other target. */
  readonly isDirect: boolean;
  readonly sp: Expr;
  /** What is left after it. */
  readonly budget: Expr;
}

const LAST_FRAME = Workspace.ARCS - Workspace.FRAMES - FrameField.SIZE;

export function increment(address: Expr, offset: number, by: Expr = 1): Expr {
  return wasm`${address} ${address} .load ${offset} ${by} .add .store ${offset}`;
}

/** A word or a doubleword, at some distance into a part of the workspace. */
class Cell {
  private readonly address: Expr;
  private readonly offset: number;

  constructor(
    workspace: Local | number,
    private readonly type: Shape,
    distance: Expr,
    part: number,
  ) {
    this.address = typeof workspace === "number" ? distance : wasm`${distance} ${workspace} .add`;
    this.offset = typeof workspace === "number" ? workspace + part : part;
  }

  get value(): Expr {
    return this.type`${this.address} .load ${this.offset}`;
  }

  set(value: Expr): Expr {
    return this.type`${this.address} ${value} .store ${this.offset}`;
  }

  add(amount: Expr): Expr {
    return this.set(this.type`${this.value} ${amount} .add`);
  }
}

/** Follows a branch by the table; or goes to `miss`, having changed nothing. */
export function followTransfer(kind: ProbeKind, taken: Taken, miss: Label): Expr {
  const { workspace, probe, target, sp } = taken;
  const word = (distance: Expr, part: number): Cell => new Cell(workspace, wasm, distance, part);
  const doubleword = (distance: Expr, part: number): Cell => new Cell(workspace, shape("i64"), distance, part);
  const [top, current, arc, owner] = [new Local("i32"), new Local("i32"), new Local("i32"), new Local("i32")];
  const topFrame = word(0, Workspace.TOP_FRAME);
  const topArc = word(top, Workspace.FRAMES + FrameField.ARC);
  const topSp = doubleword(top, Workspace.FRAMES + FrameField.SP).value;
  const start = wasm`${topFrame.value} local.set ${top} ${topArc.value} local.set ${current}`;
  const [sliceEnd, left] = [doubleword(0, Workspace.CLOCK).value, wasm`${taken.budget} i64.extend_i32_u`];
  const close = doubleword(current, Workspace.ARCS + ArcField.INSTRUCTIONS).add(wasm`${sliceEnd} ${left} i64.sub`);
  if (kind === ProbeKind.Return) {
    return wasm`${start}
      ${doubleword(current, Workspace.ARCS + ArcField.RETURN).value} ${target} 1n i64.shl 1n i64.or i64.ne unlikely br_if ${miss}
      ${close} ${topFrame.set(wasm`${top} ${FrameField.SIZE} .sub`)} ${word(taken.counter, Workspace.COUNTERS).add(1)}`;
  }

  const [found, second] = [new Label(), new Label()];
  const field = (of: Local, offset: ArcField): Cell => word(of, Workspace.ARCS + offset);
  const bucket = wasm`${target} .wrap_i64 ${probe} .add ${ARC_SCATTER} .mul ${ARC_SHIFT} .shr_u
    ${owner} 2 .shl .add ${ARC_BUCKET_MASK} .and`;
  const isOtherTarget = wasm`${doubleword(arc, Workspace.ARCS + ArcField.TARGET).value} ${target} i64.ne`;
  const checkKey = (otherwise: Label): Expr =>
    wasm`${field(arc, ArcField.PROBE).value} ${probe} .ne unlikely br_if ${otherwise}
      ${field(arc, ArcField.OWNER).value} ${owner} .ne unlikely br_if ${otherwise}
      ${taken.isDirect ? [] : wasm`${isOtherTarget} unlikely br_if ${otherwise}`}`;
  // Only the first two records of a list are tried: V8 would unroll a loop, and its baseline code spills at each one.
  const find = wasm`${word(bucket, Workspace.ARC_INDEX).value} local.set ${arc}
    block ${found} block ${second} ${checkKey(second)} br ${found} end
      ${field(arc, ArcField.NEXT).value} local.set ${arc} ${checkKey(miss)}
    end
    ${field(arc, ArcField.COUNT).add(1)}`;
  const open = doubleword(arc, Workspace.ARCS + ArcField.INSTRUCTIONS).add(wasm`${left} ${sliceEnd} i64.sub`);
  if (kind === ProbeKind.Call) {
    const next = Workspace.FRAMES + FrameField.SIZE;
    return wasm`${start}
      ${sp} ${topSp} i64.ge_s unlikely br_if ${miss} ${top} ${LAST_FRAME} .eq unlikely br_if ${miss}
      ${field(current, ArcField.CONTEXT).value} local.set ${owner} ${find} ${open}
      ${word(top, next + FrameField.ARC).set(arc)} ${doubleword(top, next + FrameField.SP).set(sp)}
      ${topFrame.set(wasm`${top} ${FrameField.SIZE} .add`)}`;
  }
  return wasm`${start}
    ${sp} ${topSp} i64.gt_s unlikely br_if ${miss}
    ${field(current, ArcField.FAMILY).value} 0 ${sp} ${topSp} i64.eq select local.set ${owner} ${find}
    ${owner} if ${new Label()} ${close} ${open} ${topArc.set(arc)} end`;
}
