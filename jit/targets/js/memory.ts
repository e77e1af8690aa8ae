/** The checks that come before an access to guest memory. */

import { Area } from "../../../runtime/memory/layout.js";
import { PAGE_SHIFT, PAGE_SIZE } from "../../../runtime/memory/page-table.js";
import type { Node } from "../../ir/graph.js";
import { accessesOf } from "../shared/look-ups.js";
import type { Options } from "../target.js";
import { type Bytes, intBytes, readInt, readPair } from "./bytes.js";
import type { Code } from "./code.js";
import type { Context } from "./lane.js";
import { anyOf, type Expr, identifier, js, statement } from "./template.js";

/**
 * The upper word of a sum, if bit 31 of its lower word is clear, as it is in every flat page. A carry has then come
 * out of that bit exactly if either term has it.
 */
function upperWordIfFlat(code: Code, terms: readonly Bytes[]): Expr {
  const [[aLow, aHigh], [bLow, bHigh]] = terms.map((term) => readPair(code, term));
  return js`${aHigh} + ${bHigh} + ((${aLow} | ${bLow}) >>> 31) | 0`;
}

/**
 * The look-up that `runtime/memory/page-table.ts` describes.
 *
 * @param terms what was added to make the address, if anything
 */
export function translate(
  context: Context,
  node: Node,
  address: Bytes,
  terms: readonly Bytes[] | undefined,
  { addressing, isBrief }: Options,
): Bytes {
  const { code } = context;
  const write = node.op === "translateWrite";
  const isShort = terms !== undefined && addressing === "flat" && !context.inlinedSlowPaths.memory;
  const low = readInt(code, address.slice(0, 4), "any");
  const high = isShort ? upperWordIfFlat(code, terms) : readInt(code, address.slice(4), "any");
  const resolved = js`resolve(space, ${low}, ${high}, ${node.imm}, ${accessesOf(node, context.inlinedSlowPaths)})`;
  const unlessNegative = (lookUp: Expr): Bytes => {
    const host = code.let(lookUp);
    code.add(statement`if (${host} < 0) ${context.exit()}`);
    return intBytes(code, 4, "any", () => host);
  };
  if (isBrief) return unlessNegative(resolved);

  const page = code.let(typeof low === "number" ? low >>> PAGE_SHIFT : js`${low} >>> ${PAGE_SHIFT}`);
  const miss = anyOf(
    js`(${low} & ${PAGE_SIZE - 1}) + ${node.imm} > ${identifier(write ? "writable" : "readable")}[${page}]`,
    addressing === "tagged" ? js`${high} !== tag[${page}]` : high === 0 ? undefined : js`${high} !== 0`,
  ) as Expr;
  const hit = addressing === "flat" ? js`${low} + ${Area.GUEST} | 0` : js`${low} + delta[${page}] | 0`;
  if (context.inlinedSlowPaths.memory) return unlessNegative(js`${miss} ? ${resolved} | 0 : ${hit}`);
  code.add(statement`if (${miss}) ${context.exit()}`);
  return intBytes(code, 4, "any", () => hit);
}

export function reach(code: Code, { op }: Node, address: Bytes): Bytes {
  const low = readInt(code, address.slice(0, 4), "any");
  const column = identifier(op === "writableFrom" ? "writable" : "readable");
  const bytes = code.let(js`${column}[${low} >>> ${PAGE_SHIFT}] - (${low} & ${PAGE_SIZE - 1}) | 0`);
  return intBytes(code, 4, "any", () => bytes);
}

export function checkAlignment(context: Context, node: Node, address: Bytes): void {
  const { code } = context;
  code.add(statement`if (${readInt(code, address.slice(0, 4), "any")} & ${node.imm - 1}) ${context.exit()}`);
}
