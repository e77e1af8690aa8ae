/** The WebAssembly loop that goes from region to region, and the table in host memory that it finds them in. */

import { IXC } from "../../runtime/float/environment.js";
import { Area } from "../../runtime/memory/layout.js";
import { Offset } from "../../runtime/registers.js";
import { assemble, finish } from "./assemble.js";
import { instantiateModule, makeModule, type Signature } from "./module.js";
import { Code, type Expr, Label, Local, wasm } from "./template.js";

/**
 * A link leads from an address to a function. It holds where `(mode & MASK) === MODE` and the running core is `OWNER`,
 * which is 0 for an empty one. An address has two neighbouring links to choose from.
 */
export const Link = { PC: 0, MODE: 8, OWNER: 12, MASK: 16, FUNCTION: 20, SIZE: 32 } as const;
export const LINKS: number = (Area.USAGE - Area.LINKS) / Link.SIZE;

/** What the loop counts of each function, as two doublewords. */
export const Usage = { ENTRIES: 0, RETIRED: 8, SIZE: 16 } as const;
export const MAX_FUNCTIONS: number = (Area.COUNTERS - Area.USAGE) / Usage.SIZE;

const SCATTER = 0x9e3779b1 | 0;
const SHIFT = 32 - Math.log2(LINKS);

/** The first of the two links for an address. */
export function linkIndex(pc: number, owner: number): number {
  return (Math.imul(pc + owner, SCATTER) >>> SHIFT) & ~1;
}

export const REGION: Signature = [["i32"], "i64"];
export const HELPER: Signature = [["i32", "i32", "i32"], "i32"];

export type CallHelper = (helper: number, a: number, b: number) => number;

export interface Driver {
  /** Runs a function and those that links lead to. It leaves the next PC in the registers, and returns the last one. */
  run(first: number, budget: number, mode: number, owner: number): number;
  /** The import, as a WebAssembly function: V8 would compile a wrapper for each module that imported it directly. */
  readonly helper: CallHelper;
}

function loop(): ReturnType<typeof finish> {
  const parameters = [new Local("i32"), new Local("i32"), new Local("i32"), new Local("i32")];
  const [index, budget, mode, owner] = parameters;
  const code = new Code();
  const again = new Label();
  const body = code.nested(() => {
    const pc = code.variable("i64", wasm`${budget} ${index} call_indirect 0`);
    const left = code.variable("i32", wasm`0 .load ${Area.REGISTERS + Offset.BUDGET}`);
    const usage = code.variable("i32", wasm`${index} ${Usage.SIZE} .mul`);
    const count = (field: number, more: Expr): void =>
      code.add(wasm`${usage} ${usage} i64.load ${Area.USAGE + field} ${more} i64.add i64.store ${Area.USAGE + field}`);
    count(Usage.ENTRIES, 1n);
    count(Usage.RETIRED, wasm`${budget} ${left} .sub i64.extend_i32_u`);
    code.assign(budget, left);
    // Of all that is in a mode, compiled code can change only this.
    code.assign(mode, wasm`${mode} 0 .load ${Area.REGISTERS + Offset.FPSR} ${IXC} .and .or`);

    const link = code.variable(
      "i32",
      wasm`${pc} .wrap_i64 ${owner} .add ${SCATTER} .mul ${SHIFT + 1} .shr_u ${2 * Link.SIZE} .mul`,
    );
    for (const start of [Area.LINKS, Area.LINKS + Link.SIZE]) {
      const miss = new Label();
      const field = (offset: number): Expr => wasm`${link} .load ${start + offset}`;
      code.add(wasm`block ${miss}
        ${link} i64.load ${start + Link.PC} ${pc} i64.ne br_if ${miss}
        ${field(Link.MASK)} ${mode} .and ${field(Link.MODE)} .ne br_if ${miss}
        ${field(Link.OWNER)} ${owner} .ne br_if ${miss}
        ${field(Link.FUNCTION)} local.set ${index} br ${again} end`);
    }
    code.add(wasm`0 ${pc} i64.store ${Area.REGISTERS + Offset.PC}`);
  });
  return finish(parameters, [wasm`loop ${again} ${body} end ${index}`]);
}

let bytes: Uint8Array<ArrayBuffer> | undefined;

export function makeDriver(memory: WebAssembly.Memory, table: WebAssembly.Table, helper: CallHelper): Driver {
  if (bytes === undefined) {
    const parameters = HELPER[0].map((type) => new Local(type));
    const signatures: Signature[] = [REGION, HELPER, [["i32", "i32", "i32", "i32"], "i32"]];
    bytes = makeModule({ signatures, hasMemory: true, hasTable: true, helper: 1 }, [
      [2, assemble(loop())],
      [1, assemble(finish(parameters, [wasm`${parameters} call 0`]))],
    ]);
  }
  const exports = instantiateModule<[Driver["run"], CallHelper]>(bytes, { memory, table, helper });
  return { run: exports[0], helper: exports[1] };
}
