/** A function in the manner of the text format, with a statement to a line. Vector and float constants are bits. */

import { hex } from "../../../runtime/bits.js";
import type { Func } from "./assemble.js";
import { Opcode } from "./opcodes.js";
import { type Item, type Label, Local, UNLIKELY } from "./template.js";

function numberText(value: number | bigint): string {
  return value < 1024 ? String(value) : hex(value);
}

function immediateText({ immediate }: Opcode, operand: Item): string {
  if (immediate === "local") return ` $${(operand as Local).index}`;
  if (immediate === "block" || immediate === "label") return ` $L${(operand as Label).depth}`;
  return ` ${immediate === "offset" ? "offset=" : ""}${numberText(operand as number | bigint)}`;
}

export function printFunc({ items, locals }: Func): string {
  const lines = ["(func (param i32) (result i64)", `  (local ${locals.join(" ")})`];
  let words: string[] = [];
  let depth = 1;
  for (let at = 0; at < items.length; at++) {
    const item = items[at];
    if (item instanceof Local) words.push(`local.get $${item.index}`);
    else if (typeof item === "number") words.push(`i32.const ${numberText(item)}`);
    else if (typeof item === "bigint") words.push(`i64.const ${numberText(item)}`);
    else if (item === UNLIKELY) words.push("(; unlikely ;)");
    if (!(item instanceof Opcode)) continue;
    words.push(item.name + (item.immediate === "none" ? "" : immediateText(item, items[++at])));
    if (item.name === "end") depth--;
    if (!/^(block|loop|if|else|end|br|return|drop|local.set)|store/.test(item.name)) continue;
    lines.push("  ".repeat(depth) + words.join("  "));
    words = [];
    if (item.immediate === "block") depth++;
  }
  return `${[...lines, `  ${words.join("  ")}`].join("\n")})`;
}
