/**
 * The WebAssembly loop that goes from region to region. The build makes it once. Regions do not call each other,
 * because V8 gives each instance that imports a table of functions a copy of it, which would make linking quadratic.
 */

import { IXC } from "../../../runtime/float/environment.js";
import { Workspace } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import { STEADY_BITS } from "../../a64/mode.js";
import { assemble, type Func, finish } from "./assemble.js";
import { BUCKET_MASK, CALLEE, DRIVER, Link, REGION } from "./links.js";
import { makeModule } from "./module.js";
import { type Expr, Label, Local, wasm } from "./template.js";

/** What `Offset.EXIT` holds after a function has been made to leave by a call-out. */
export const DISTURBED_EXIT: number = 2 ** 30;

/** A mode as it is now, given what it was when the slice began. */
export function currentMode(mode: Local): Expr {
  return wasm`${mode} ${STEADY_BITS} .and 0 .load ${Offset.FPCR} .or 0 .load ${Offset.FPSR} ${IXC} .and .or`;
}

/** The owner of a block or a link. In system mode its field points at a lease, which holds the owner while the code is mapped. */
export const ownerIn = (field: Expr, isSystem: boolean): Expr => (isSystem ? wasm`${field} .load 0` : field);

/** Runs the first function, or else the one linked at the PC, and then those that links lead to. Returns the next PC. */
function drive(isSystem: boolean): Func {
  const parameters = DRIVER[0].map((type) => new Local(type));
  const [index, pc, budget, mode, owner, workspace] = parameters;
  const [slice, link, left] = [new Local("i32"), new Local("i32"), new Local("i32")];
  const [again, search, found, done] = [new Label(), new Label(), new Label(), new Label()];
  const field = (offset: Link): Expr => wasm`${link} .load ${Workspace.LINKS + offset}`;
  const locate = wasm`${index} ${Link.SIZE} .mul ${workspace} .add local.set ${link}`;
  const count = (offset: Link, more: Expr): Expr =>
    wasm`${link} ${link} i64.load ${Workspace.LINKS + offset} ${more} i64.add i64.store ${Workspace.LINKS + offset}`;
  const isOther = wasm`${link} i64.load ${Workspace.LINKS + Link.PC} ${pc} i64.ne
    ${field(Link.MASK)} ${currentMode(mode)} .and ${field(Link.MODE)} .xor ${ownerIn(field(Link.OWNER), isSystem)} ${owner} .xor .or .or`;
  // The workspace may have moved, so nothing is counted.
  const disturbed = wasm`0 ${left} -1 .xor local.tee ${budget} .store ${Offset.BUDGET} 0 ${DISTURBED_EXIT} .store ${Offset.EXIT}`;
  return finish(parameters, [
    wasm`${budget} local.set ${slice} 0 ${budget} .store ${Offset.BUDGET} ${locate}
    block ${done} loop ${again}
      block ${found}
        ${index} unlikely br_if ${found}
        ${pc} .wrap_i64 1 .shr_u ${BUCKET_MASK} .and ${workspace} .add .load16_u ${Workspace.LINK_INDEX} local.set ${index}
        loop ${search}
          ${index} .eqz unlikely br_if ${done}
          ${locate} ${isOther} unlikely if ${new Label()} ${field(Link.NEXT)} local.set ${index} br ${search} end
        end
      end
      0 ${index} .store ${Offset.FUNCTION}
      ${budget} ${index} call_indirect 0 local.set ${pc}
      0 .load ${Offset.BUDGET} local.tee ${left} 0 .lt_s unlikely if ${new Label()} ${disturbed} br ${done} end
      ${count(Link.ENTRIES, 1n)} ${count(Link.RETIRED, wasm`${budget} ${left} .sub i64.extend_i32_u`)}
      ${left} local.set ${budget} 0 local.set ${index} br ${again}
    end end
    0 0 .load ${Offset.COMPILED} ${slice} ${budget} .sub .add .store ${Offset.COMPILED} ${pc}`,
  ]);
}

/** The driver as JavaScript calls it, with the PC in the registers. */
function enter(driver: number): Func {
  const parameters = [new Local("i32"), new Local("i32"), new Local("i32"), new Local("i32"), new Local("i32")];
  const [index, ...rest] = parameters;
  return finish(parameters, [wasm`0 ${index} 0n ${rest} call ${driver} i64.store ${Offset.PC} 0`]);
}

/** The import, as a WebAssembly function: V8 would compile a wrapper for each module that imported it directly. */
function relay(): Func {
  const parameters = CALLEE[0].map((type) => new Local(type));
  return finish(parameters, [wasm`${parameters} call 0`]);
}

/** Its exports are `relay`, `drive` and `enter`, and then those two for system mode. */
export function driverModule(): Uint8Array {
  const signatures = [REGION, CALLEE, DRIVER, [["i32", "i32", "i32", "i32", "i32"], "i32"] as const];
  return makeModule({ signatures, hasMemory: true, hasTable: true, callee: 1 }, [
    [1, assemble(relay())],
    [2, assemble(drive(false))],
    [3, assemble(enter(2))],
    [2, assemble(drive(true))],
    [3, assemble(enter(4))],
  ]);
}
