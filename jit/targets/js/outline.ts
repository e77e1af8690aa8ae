/**
 * Keeps an instruction on long vectors within what V8 optimises. Once it has unrolled its share of code, each further
 * granule calls a small function, which has the same lowerings in it and serves all the granules that look alike.
 */

import { generate } from "astring";
import type { Statement } from "estree";
import type { Core } from "../../../runtime/core.js";
import { Offset } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { Effect } from "../../ir/ops/operation.js";
import { helperName } from "../shared/helpers.js";
import { type Bytes, bytesOf, type Cell, ConstantCell, intBytes, StoredCell } from "./bytes.js";
import { Code } from "./code.js";
import { instantiate } from "./instantiate.js";
import type { Context } from "./lane.js";
import { allocateLocals } from "./locals.js";
import { write } from "./numbers.js";
import { registerFile } from "./storage.js";
import { block, type Expr, identifier, js, statement, toNode } from "./template.js";

/** In nodes of generated code, by the rough measure of `costOf`. No Advanced SIMD instruction comes near it. */
const UNROLLED_PER_INSTRUCTION = 9600;

/** Where a function leaves its result. The cold tier's temporaries are free while compiled code runs. */
const RESULT = registerFile(Offset.TEMPORARIES);

export type Unroll = (context: Context, operands: readonly Bytes[]) => Bytes;

/** Where a function finds a byte of an operand. */
type Source =
  | readonly [kind: "constant", value: number]
  | readonly [kind: "argument", offset: number, index: number]
  | readonly [kind: "latest result", offset: number];

/** All that a function is made from, apart from its node. */
interface Signature {
  /** How many bytes each argument holds. */
  readonly sizes: readonly number[];
  readonly operands: readonly (readonly Source[])[];
}

interface Outlined {
  /** Gives the function, for a core. */
  readonly callee: Expr;
  /** Whether it can return true, which it does where code in place would have left the region. */
  readonly exits: boolean;
}

/** What a lane costs of the operations that are long although they never exit, or else undefined. */
function longLaneCost({ op, type }: Node): number | undefined {
  if (op === "bfdot") return 400;
  if (op === "occurrences") return 600;
  return type.bits === 64 && (op === "smulh" || op === "umulh" || op === "bext") ? 1000 : undefined;
}

/** Lanes that share a word cost more to take out and put back than to compute. */
function costOf(node: Node, { inlinedSlowPaths }: Context): number {
  const { type, args, operation } = node;
  const isNarrow = type.lanes > 4 || (operation.control && args[0].type.bits === 16);
  const checks = node.has(Effect.MayExit) ? (inlinedSlowPaths.float ? 240 : 60) : 0;
  return type.lanes * (longLaneCost(node) ?? (isNarrow ? 80 : 12) + checks);
}

function define(outer: Context, name: string, { sizes, operands }: Signature, unroll: Unroll): Outlined {
  const code = new Code();
  const parameters = sizes.map((_, index) => `a${index}`);
  const words = sizes.map((size, index) => intBytes(code, size, "zero", () => identifier(parameters[index])));
  const latest = bytesOf(new StoredCell(code, 16, RESULT));
  const byteFrom = (source: Source): Bytes[number] => {
    if (source[0] === "constant") return { cell: new ConstantCell(1, BigInt(source[1])), offset: 0 };
    return (source[0] === "argument" ? words[source[2]] : latest)[source[1]];
  };

  let exits = false;
  const exit = (): Statement[] => {
    exits = true;
    return [statement`return true`];
  };
  const { inexactIsSet, inlinedSlowPaths, pc, watcher } = outer;
  const bytes = operands.map((sources) => sources.map(byteFrom));
  const result = unroll({ code, inexactIsSet, inlinedSlowPaths, pc, watcher, exit }, bytes);
  // Lanes are computed on demand, and none may be after the first word of `RESULT` is overwritten.
  const ending = code.nested(() => write(code, RESULT, result));
  const tree = block([code.place, ...ending]);
  const { names } = allocateLocals(tree);
  const body = `let ${["fpsr = 0", ...names]}; ${generate(tree)} i32[${Offset.FPSR / 4}] |= fpsr; return false;`;
  const script = { source: `(function (${parameters}) { ${body} })`, bindings: code.bindings };
  let made: unknown;
  return { callee: outer.code.bind(name, (core: Core) => (made ??= instantiate(script, core))), exits };
}

export class Outliner {
  private static readonly known = new WeakMap<Code, Outliner>();
  private readonly functions = new Map<string, Outlined>();
  private pc = -1;
  private cost = 0;
  /** What the current instruction's latest call has left in `RESULT`. */
  private latest: Cell | undefined = undefined;

  private constructor(private readonly context: Context) {}

  static of(context: Context): Outliner {
    if (!Outliner.known.has(context.code)) Outliner.known.set(context.code, new Outliner(context));
    return Outliner.known.get(context.code) as Outliner;
  }

  /** Has `unroll` write the code for a node: in place, or in a function. */
  lower(node: Node, operands: readonly Bytes[], unroll: Unroll): Bytes {
    const { context } = this;
    if (context.pc !== this.pc) [this.pc, this.cost, this.latest] = [context.pc, 0, undefined];
    this.cost += costOf(node, context);
    const isShorterAsCall = node.type.lanes > 4 || node.has(Effect.MayExit) || longLaneCost(node) !== undefined;
    if (this.cost <= UNROLLED_PER_INSTRUCTION || !isShorterAsCall) return unroll(context, operands);
    return this.call(node, operands, unroll);
  }

  /** The arguments are the words that the operands' bytes lie in, so a shuffle on the way in moves out of line too. */
  private call(node: Node, operands: readonly Bytes[], unroll: Unroll): Bytes {
    const { context, functions } = this;
    const words: { cell: Cell; offset: number; size: number }[] = [];
    const sourceOf = ({ cell, offset }: Bytes[number]): Source => {
      if (cell instanceof ConstantCell) return ["constant", cell.int(offset, 1, "zero")];
      if (cell === this.latest) return ["latest result", offset];
      const start = offset & ~3;
      let index = words.findIndex((word) => word.cell === cell && word.offset === start);
      if (index < 0) index = words.push({ cell, offset: start, size: Math.min(cell.size, 4) }) - 1;
      return ["argument", offset & 3, index];
    };
    const signature = { operands: operands.map((bytes) => bytes.map(sourceOf)), sizes: words.map(({ size }) => size) };
    const key = JSON.stringify([this.pc, helperName(node), signature]);
    if (!functions.has(key))
      functions.set(key, define(context, `outlined${functions.size}_${node.op}`, signature, unroll));
    const { callee, exits } = functions.get(key) as Outlined;

    const values = words.map(({ cell, offset, size }) => toNode(cell.int(offset, size, "zero")));
    const call = { ...js`${callee}(core)()`, arguments: values };
    context.code.add(
      exits ? statement`if (${call}) ${context.exit()}` : { type: "ExpressionStatement", expression: call },
    );
    this.latest = new StoredCell(context.code, node.type.bytes, RESULT);
    return bytesOf(this.latest);
  }
}
