/**
 * Moves vector constants ahead of the loops that use them.
 *
 * V8 builds a vector constant from two general registers, in three to five instructions, and hoists nothing that comes
 * after a way out of a loop. It even sinks a constant into the loop from outside. So each goes through memory on its
 * way to a local, which hides that it is a constant.
 */

import { ones } from "../../../runtime/bits.js";
import { Area } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import { Opcode, opcode } from "./opcodes.js";
import { type Expr, type Item, type Label, Local, UNLIKELY, wasm } from "./template.js";

const SCRATCH = Area.REGISTERS + Offset.SCRATCH;

/** A processor makes these in one instruction. */
const isFree = (bits: bigint): boolean => bits === 0n || bits === ones(128);

/** Whether each byte is an index that a relaxed swizzle is exact for. V8 checks this itself only of a constant. */
function isExactForRelaxed(bits: bigint): boolean {
  for (let rest = bits; rest !== 0n; rest >>= 8n) if ((rest & 0x80n) === 0n && (rest & 0x70n) !== 0n) return false;
  return true;
}

/** Follows the blocks of a function, to tell which of its code seldom runs. */
class Nesting {
  isRare = false;
  private readonly open: Label[] = [];
  /** The blocks whose end is reached by a branch that is not rare. */
  private readonly likelyTargets = new Set<Label>();

  get depth(): number {
    return this.open.length;
  }

  visit(items: readonly Item[], at: number): void {
    const { name, immediate } = items[at] as Opcode;
    const label = items[at + 1] as Label;
    const isUnlikely = items[at - 1] === UNLIKELY;
    if (immediate === "block") this.open.push(label);
    if (name === "if") {
      if (!this.isRare) this.likelyTargets.add(label);
      this.isRare ||= isUnlikely;
    } else if (immediate === "label") {
      if (!this.isRare && !isUnlikely) this.likelyTargets.add(label);
      this.isRare ||= name === "br";
    } else if (name === "end" && this.likelyTargets.has(this.open.pop() as Label)) {
      this.isRare = false;
    }
  }
}

/** @param isRelaxed whether the engine has relaxed SIMD */
export function hoistConstants(items: readonly Item[], isRelaxed: boolean): readonly Expr[] {
  const [constant, loop, swizzle] = [opcode("v128.const"), opcode("loop"), opcode("i8x16.swizzle")];
  if (!items.includes(constant) || !items.includes(loop)) return items;
  const nesting = new Nesting();
  const result: Expr[] = [];
  let outermost: { readonly depth: number; readonly ahead: Expr[]; readonly locals: Map<bigint, Local> } | undefined;
  for (let at = 0; at < items.length; at++) {
    const item = items[at];
    if (item === constant && outermost !== undefined && !nesting.isRare && !isFree(items[at + 1] as bigint)) {
      const bits = items[++at] as bigint;
      const { ahead, locals } = outermost;
      const local = locals.get(bits) ?? new Local("v128");
      if (!locals.has(bits))
        ahead.push(wasm`0 v128.const ${bits} v128.store ${SCRATCH} 0 v128.load ${SCRATCH} local.set ${local}`);
      locals.set(bits, local);
      result.push(local);
      if (isRelaxed && items[at + 1] === swizzle && isExactForRelaxed(bits)) {
        result.push(wasm`i8x16.relaxed_swizzle`);
        at++;
      }
      continue;
    }
    if (item === loop && outermost === undefined) {
      outermost = { depth: nesting.depth, ahead: [], locals: new Map() };
      result.push(outermost.ahead);
    }
    if (item instanceof Opcode) nesting.visit(items, at);
    if (nesting.depth === outermost?.depth) outermost = undefined;
    result.push(item);
  }
  return result;
}
