/**
 * A first compilation for a block of plain integer code, most of which runs only a few times. It skips the passes and the
 * lowerings: the lifted IR becomes text directly, with `bigint`s for values and a call to its reference function for
 * each operation. That takes a fraction of the time to make, and for V8 to read.
 */

import { ones, wordOf } from "../../../runtime/bits.js";
import type { AddressSpace } from "../../../runtime/memory/address-space.js";
import { resolve } from "../../../runtime/memory/guest-access.js";
import { READ, WRITE } from "../../../runtime/memory/mappings.js";
import { Offset } from "../../../runtime/registers.js";
import { laneContext } from "../../ir/evaluate.js";
import { type Block, type Graph, type Node, Notes } from "../../ir/graph.js";
import type { LaneFunction } from "../../ir/ops/operation.js";
import { NZCV, type Slot } from "../../ir/slots.js";
import { I64 } from "../../ir/types.js";
import type { Exit } from "../target.js";
import type { Script } from "./compile.js";

/** The reference functions that drafts have needed, each fitted to its widths. */
const operations: ((a: bigint, b?: bigint, c?: bigint) => bigint)[] = [];
const operationIndices = new Map<string, number>();

function indexOfOperation(node: Node): number {
  const context = laneContext(node);
  const key = `${node.op},${context.from},${context.to},${context.imm}`;
  if (!operationIndices.has(key)) {
    const [lane, mask] = [node.operation.lane as LaneFunction, ones(context.to)];
    operationIndices.set(key, operations.length);
    operations.push((a, b = 0n, c = 0n) => lane(context, a, b, c) & mask);
  }
  return operationIndices.get(key) as number;
}

function locate(space: AddressSpace, address: bigint, size: number, access: number): number {
  return resolve(space, wordOf(address), wordOf(address, 1), size, access);
}

const BINDINGS = new Map<string, unknown>(Object.entries({ op: operations, locate }));

const STRUCTURAL = /^(instruction|get|set|load|store|alignedRead|alignedWrite|alignedStack|cast|branch|leave)$/;

/** An expression is written out at each use, unless it has more characters than this. */
const LONGEST_REPEATED = 80;

const isPlain = ({ type: { lanes, bytes } }: Node): boolean => lanes <= 1 && bytes <= 8 && (bytes & (bytes - 1)) === 0;

function canDraft(node: Node): boolean {
  const { op, operation, args, slots } = node;
  if (!isPlain(node) || !args.every(isPlain) || (slots.length > 0 && slots[0].type.bytes < 4)) return false;
  return operation.lane === undefined ? STRUCTURAL.test(op) : operation.effects === 0;
}

/** Undefined if the block needs the whole back end. The graph is not changed. */
export function draftScript({ blocks }: Graph): Script | undefined {
  if (!blocks.every(({ nodes }) => nodes.every(canDraft))) return undefined;
  const draft = new Draft();
  const body = draft.write(blocks[0]);
  const { exits, instructions, variables } = draft;
  const names = variables.length > 0 ? `let ${variables};` : "";
  const start = `${names}i32[${Offset.BUDGET / 4}]=budget;if(budget<${instructions})return 0;`;
  const source = `(function (budget) {${start}${body}})`;
  // As a syntax tree, it would have a node for about every two characters.
  return { source, bindings: BINDINGS, exits, size: source.length >> 1 };
}

class Draft {
  readonly exits: Exit[] = [];
  readonly variables: string[] = [];
  instructions = 0;
  private readonly expressions = new Notes<string>();
  private text = "";
  private pc = 0;
  /** The stores and the writes to registers of the current instruction, which wait until nothing in it can exit. */
  private effects = "";

  /** The text of a block and of those that it leads to. */
  write({ nodes }: Block): string {
    this.text = "";
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      if (node.op === "get") this.expressions.set(node, this.read(node, isWrittenLater(nodes, index)));
      else if (node.type.kind === "void") this.perform(node);
      else this.define(node, this.compute(node));
    }
    return this.text;
  }

  /** Most sums go to an address or to a register, which wraps them by itself. */
  private unwrapped(node: Node): string {
    if (node.op !== "add" || node.type !== I64 || !node.args[1].isConstant) return this.textOf(node);
    const [base, offset] = [this.unwrapped(node.args[0]), BigInt.asIntN(64, node.args[1].value)];
    return offset === 0n ? base : `${base}+${offset}n`;
  }

  private define(node: Node, expression: string): void {
    this.expressions.set(node, expression.length > LONGEST_REPEATED ? this.variable(expression) : expression);
  }

  private textOf(node: Node): string {
    return this.expressions.get(node) ?? `${node.value}n`;
  }

  private variable(value: string): string {
    const name = `t${this.variables.length}`;
    this.variables.push(name);
    this.text += `${name}=${value};`;
    return name;
  }

  private read({ slots: [slot] }: Node, isKept: boolean): string {
    const value =
      slot === NZCV
        ? "BigInt(core.settleFlags())"
        : slot.type.bytes === 8
          ? elementOf(slot)
          : `BigInt(${elementOf(slot)}>>>0)`;
    return isKept ? this.variable(value) : value;
  }

  private compute(node: Node): string {
    const { op, type, args } = node;
    const first = this.textOf(args[0]);
    if (op === "cast") return type.bytes < args[0].type.bytes ? `(${first}&${ones(8 * type.bytes)}n)` : first;
    if (op !== "load") return `op[${indexOfOperation(node)}](${args.map((arg) => this.textOf(arg))})`;
    const host = this.locate(args[0], type.bytes, READ);
    return this.variable(
      type.bytes === 8 ? `memory.getBigUint64(${host},true)` : `BigInt(memory.getUint${8 * type.bytes}(${host},true))`,
    );
  }

  private locate(address: Node, size: number, access: number): string {
    const host = this.variable(`locate(space,${this.unwrapped(address)},${size},${access})`);
    this.exitIf(`${host}<0`);
    return host;
  }

  private exitIf(condition: string): void {
    const { pc } = this;
    const exit = this.exits.push({ pc, retired: this.instructions - 1, cause: "memory", replay: 1, origin: pc }) - 1;
    this.text += `if(${condition})return ${exit};`;
  }

  private perform({ op, args, slots, imm, targets }: Node): void {
    const [first, second] = args.map((arg) => this.textOf(arg));
    if (op === "set") {
      this.effects += `${elementOf(slots[0])}=${slots[0].type.bytes === 8 ? this.unwrapped(args[0]) : `Number(${first})`};`;
    } else if (op === "store") {
      const size = args[1].type.bytes;
      const host = this.locate(args[0], size, WRITE);
      this.effects +=
        size === 8
          ? `memory.setBigUint64(${host},${second},true);`
          : `memory.setUint${8 * size}(${host},Number(${second}),true);`;
    } else if (op === "instruction") {
      this.finishInstruction();
      this.pc = imm;
      if (this.instructions++ === 0) this.exits.push({ pc: imm, retired: 0, cause: "budget", replay: 1, origin: imm });
    } else if (op === "branch") {
      const before = this.finishInstruction();
      this.text = `${before}if(${first}){${this.write(targets[0])}}${this.write(targets[1])}`;
    } else if (op === "leave") {
      this.finishInstruction();
      const exit = this.exits.push({ pc: -1, retired: this.instructions, cause: undefined, replay: 0, origin: -1 }) - 1;
      this.text += `u64[${Offset.PC / 8}]=${first};return ${exit};`;
    } else {
      this.exitIf(`${first}&${imm - 1}n`);
    }
  }

  private finishInstruction(): string {
    this.text += this.effects;
    this.effects = "";
    return this.text;
  }
}

function elementOf({ type, offset }: Slot): string {
  return type.bytes === 8 ? `u64[${offset / 8}]` : `i32[${offset / 4}]`;
}

/** Whether the instruction that has the `get` at `index` also writes that register. */
function isWrittenLater(nodes: readonly Node[], index: number): boolean {
  for (let at = index + 1; at < nodes.length && nodes[at].op !== "instruction"; at++)
    if (nodes[at].op === "set" && nodes[at].slots[0] === nodes[index].slots[0]) return true;
  return false;
}
