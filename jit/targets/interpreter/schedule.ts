/** Turns the IR of one instruction into micro-operations. */

import { ones } from "../../../runtime/bits.js";
import { CONDITION_TABLES } from "../../../runtime/flags.js";
import { Offset } from "../../../runtime/registers.js";
import type { Flow } from "../../a64/lifter.js";
import { isLoad, isStore, type Node } from "../../ir/graph.js";
import { Effect } from "../../ir/ops/operation.js";
import { NZCV } from "../../ir/slots.js";
import { inverseOf, isZero, splitOffset } from "../../passes/fold.js";
import { Layout, Opcode, PAIR_SIZES, SIZES } from "./micro-ops.js";
import { type MicroOp, mayAlias, retarget } from "./program.js";
import { type HandlerOf, type Location, UNSCHEDULABLE, Values } from "./values.js";

/** An address as an access takes it: `base + (index << shift) + displacement`. */
interface Address {
  readonly base: Node;
  readonly index: Node | undefined;
  readonly shift: bigint;
  readonly displacement: bigint;
}

const inField = (field: Layout, value: bigint): bigint => value << BigInt(8 * (field % 8));

function splitAddress(address: Node): Address {
  const { base, offset } = splitOffset(address);
  const displacement = BigInt.asIntN(64, offset);
  if (displacement !== BigInt.asIntN(32, offset))
    return { base: address, index: undefined, shift: 0n, displacement: 0n };
  if (base.op !== "add") return { base, index: undefined, shift: 0n, displacement };
  const [first, second] = base.args;
  const isScaled = second.op === "shl" && second.args[1].isConstant;
  return {
    base: first,
    index: isScaled ? second.args[0] : second,
    shift: isScaled ? second.args[1].value : 0n,
    displacement,
  };
}

const sizeOf = (access: Node): number => (isStore(access) ? access.args[1] : access).type.bytes;

/** Whether two accesses are of one size, and the second is just after the first. */
function formPair(first: Node, second: Node | undefined): boolean {
  if (second?.op !== first.op || sizeOf(second) !== sizeOf(first) || !PAIR_SIZES.includes(sizeOf(first))) return false;
  const [a, b] = [first, second].map(({ args }) => splitAddress(args[0]));
  return a.base === b.base && !a.index && !b.index && b.displacement === a.displacement + BigInt(sizeOf(first));
}

/**
 * Undefined for an instruction that is left to the evaluator.
 *
 * @param nodes with no masks, and nothing of predicates left
 */
export function schedule(nodes: readonly Node[], flow: Flow, handlerOf: HandlerOf): MicroOp[] | undefined {
  try {
    return new Schedule(nodes, flow, handlerOf).ops;
  } catch (thrown) {
    if (thrown === UNSCHEDULABLE) return undefined;
    throw thrown;
  }
}

/** A value is computed when something needs it, and effects happen in their order. */
class Schedule extends Values {
  /** The stack pointer, while its alignment is yet to be checked. The first access does that. */
  private unchecked: Node | undefined = undefined;
  /** The first micro-operation of the `repeat` that is open. */
  private repeatsFrom = 0;

  constructor(nodes: readonly Node[], flow: Flow, handlerOf: HandlerOf) {
    super(handlerOf);
    const effects = nodes.filter((node) => node.op !== "set" && node.has(Effect.Observable | Effect.Reads));
    const stores = effects.filter(isStore);
    const accesses = effects.filter((node) => isLoad(node) || isStore(node));
    const isPair = accesses.length === 2 && formPair(accesses[0], accesses[1]);
    for (const node of effects) {
      if (node.op === "alignedStack") this.unchecked = node.args[0];
      else if (node.op === "alignedRead" || node.op === "alignedWrite") this.checkAlignment(node.args[0], node.imm);
      else if (node.op === "trapIf" || node.op === "yieldIf") this.checkAlignment(node.args[0], 2);
      else if (node.op === "tally") this.tally(node);
      else if (node.op === "setZa") this.setZa(node);
      else if (node.op === "repeat") this.repeat(node, nodes);
      else if (node.op === "endRepeat") this.endRepeat(node.args[0]);
      else if (isPair && node === accesses[0]) this.access(accesses);
      else if (isStore(node) && !isPair) this.store(node, stores);
      else if (isLoad(node) && !isPair) this.access([node]);
      else if (node.type.kind !== "void") this.locate(node);
    }
    if (this.unchecked !== undefined) this.checkAlignment(this.unchecked, 16);

    const sets = nodes.filter(({ op }) => op === "set");
    const ending = this.ending(flow);
    // The branch comes after the writes, but decides on what was there before.
    if (ending !== undefined && sets.some(({ slots }) => mayAlias(slots[0].offset, ending.a)))
      ending.a = this.copy({ offset: ending.a, size: 8, extent: 8 }).offset;
    this.writeRegisters(sets);
    if (ending !== undefined) this.ops.push(ending);
  }

  private writeRegisters(sets: readonly Node[]): void {
    const values = sets.map(({ args }, index): Location => {
      const value = this.locate(args[0]);
      const isAtRisk = sets.some(({ slots }, earlier) => earlier < index && mayAlias(slots[0].offset, value.offset));
      return isAtRisk ? this.copy(value) : value;
    });
    sets.forEach(({ slots: [{ offset, type }] }, index) => {
      const value = values[index];
      const room = offset === NZCV.offset ? 8 : type.bytes;
      const isOwn = value.offset >= Offset.TEMPORARIES && value.extent >= room && value.offset % 16 === 0;
      const isShared = values.some((other, at) => at !== index && other.offset >> 4 === value.offset >> 4);
      if (!isOwn || isShared || !retarget(this.ops, value.offset, offset, room)) this.move(offset, room, value);
    });
  }

  /** With a size of 2, it checks that a boolean is false. */
  private checkAlignment(address: Node, size: number): void {
    this.emit(Opcode.CheckAlignment, { a: this.operand(address), constant: BigInt(size - 1), canFail: true });
  }

  /** An instruction that faults has written nothing, so one that makes several stores tries the later ones first. */
  private store(node: Node, stores: readonly Node[]): void {
    if (node === stores[0]) {
      for (const later of stores.slice(1))
        this.emitAccess(Opcode.CheckWrite, later).head = inField(Layout.D, BigInt(sizeOf(later)));
    }
    this.access([node]);
  }

  /** One load or store, or a pair. */
  private access(nodes: readonly Node[]): void {
    const [first] = nodes;
    const size = sizeOf(first);
    const isPair = nodes.length === 2;
    const variant = (isPair ? PAIR_SIZES : SIZES).indexOf(size);
    if (variant < 0) throw UNSCHEDULABLE;
    const [d, c = -1] = nodes.map((node) => (isStore(node) ? this.operand(node.args[1]) : this.allocate()));
    const opcodes = isStore(first)
      ? [Opcode.Store, Opcode.StorePair, Opcode.StoreUser]
      : [Opcode.Load, Opcode.LoadPair, Opcode.LoadUser];
    const op = Object.assign(this.emitAccess(opcodes[first.imm === 0 ? Number(isPair) : 2] + variant, first), { d, c });
    if (isStore(first)) return;
    op.written = Math.max(size, 8);
    op.writesC = isPair;
    for (const [index, node] of nodes.entries())
      this.place(node, { offset: index === 0 ? d : c, size, extent: op.written });
  }

  private emitAccess(opcode: Opcode, node: Node): MicroOp {
    const { base, index, shift, displacement } = splitAddress(node.args[0]);
    const checks = this.unchecked === base;
    if (checks) this.unchecked = undefined;
    else if (this.unchecked !== undefined) this.checkAlignment(this.unchecked, 16);
    const constant =
      inField(Layout.SHIFT, shift) |
      inField(Layout.ALIGNMENT, checks ? 15n : 0n) |
      inField(Layout.DISPLACEMENT, displacement);
    const b = index === undefined ? Offset.ZERO : this.operand(index);
    return this.emit(opcode, { a: this.operand(base), b, constant, canFail: true });
  }

  private tally({ args: [host, value], imm }: Node): void {
    const fields = {
      a: this.operand(host),
      d: this.operand(value),
      constant: inField(Layout.DISPLACEMENT, BigInt(imm)),
    };
    this.emit(Opcode.Tally, fields);
  }

  private setZa({ args: [offset, value], imm }: Node): void {
    const fields = {
      a: this.operand(offset),
      d: this.operand(value),
      constant: inField(Layout.DISPLACEMENT, BigInt(imm)),
    };
    this.emit(Opcode.SetZa + SIZES.indexOf(value.type.bytes), fields);
  }

  /** What the loop takes from outside is computed now, or it would be on every iteration. */
  private repeat(index: Node, nodes: readonly Node[]): void {
    const body = new Set(nodes.slice(nodes.indexOf(index)));
    for (const { args } of body) for (const arg of args) if (!body.has(arg)) this.locate(arg);
    this.locate(index);
    this.repeatsFrom = this.ops.length;
  }

  private endRepeat(index: Node): void {
    const distance = BigInt(Layout.SIZE * (this.ops.length + 1 - this.repeatsFrom));
    const constant = inField(Layout.C, BigInt(index.imm)) | inField(Layout.DISPLACEMENT, distance);
    this.emit(Opcode.EndRepeat, { a: this.operand(index), constant });
  }

  /** The operation that ends the block, if the instruction is a branch. It is not yet among the others. */
  private ending(flow: Flow): MicroOp | undefined {
    if (flow.kind === "indirect")
      return this.make(flow.returns ? Opcode.Return : Opcode.Indirect, { a: this.operand(flow.target) });
    if (flow.kind !== "direct" && flow.kind !== "conditional") return undefined;
    const head = inField(Layout.OFFSET, BigInt(flow.offset));
    if (flow.kind === "direct") return this.make(Opcode.Jump, { head });

    const inverse = inverseOf(flow.condition);
    const { op, args, imm } = inverse ?? flow.condition;
    if (op === "condition" && inverse === undefined && args[0].slots[0] === NZCV)
      return this.make(Opcode.BranchOnFlags, { head, constant: BigInt(CONDITION_TABLES[imm]) });
    if (op !== "eq" || !isZero(args[1]))
      return this.make(Opcode.BranchIfAny, { head, a: this.operand(flow.condition), constant: 1n });
    const isMasked = args[0].op === "and" && args[0].args[1].isConstant;
    const constant = isMasked ? args[0].args[1].value : ones(args[0].type.bits);
    const a = this.operand(isMasked ? args[0].args[0] : args[0]);
    return this.make(inverse === undefined ? Opcode.BranchIfNone : Opcode.BranchIfAny, { head, a, constant });
  }
}
