/**
 * Turns the unoptimised IR of one instruction into a program. A program's start-up is mostly this and the lifter, before
 * V8 has optimised either: so both index arrays rather than iterate over them, which is many times cheaper there.
 */

import { wordOf } from "../../runtime/bits.js";
import { load, probe, store } from "../../runtime/memory/transfer.js";
import { Offset } from "../../runtime/registers.js";
import { laneValue, rearrangement } from "../ir/evaluate.js";
import { type Node, Notes } from "../ir/graph.js";
import type { Op } from "../ir/ops/index.js";
import { Effect } from "../ir/ops/operation.js";
import { isLoad, isStore } from "../ir/ops/structure.js";
import type { Slot } from "../ir/slots.js";
import { BOOL, I32, I64 } from "../ir/types.js";
import { Layout, Opcode, type Program } from "./bytecode.js";
import * as step from "./steps.js";

/** A value is the `size` bytes at `offset`, and zeros above them. */
interface Location {
  readonly offset: number;
  readonly size: number;
  /** How many bytes at `offset` are the value, those zeros included. */
  readonly extent: number;
}

const ZERO: Location = { offset: Offset.ZERO, size: 16, extent: 16 };
const ALIGNMENTS = new Map<Op, Opcode>([
  ["alignedRead", Opcode.AlignedRead],
  ["alignedWrite", Opcode.AlignedWrite],
  ["alignedStack", Opcode.AlignedStack],
]);
const BINARY = new Map<Op, Opcode>([
  ["add", Opcode.Add],
  ["sub", Opcode.Sub],
  ["mul", Opcode.Mul],
  ["and", Opcode.And],
  ["or", Opcode.Or],
  ["xor", Opcode.Xor],
  ["shl", Opcode.Shl],
  ["lshr", Opcode.Lshr],
  ["ashr", Opcode.Ashr],
  ["eq", Opcode.Eq],
  ["ult", Opcode.Ult],
  ["slt", Opcode.Slt],
  ["addFlags", Opcode.AddFlags],
  ["subFlags", Opcode.SubFlags],
]);

const isSmall = ({ op, value }: Node): boolean => op === "const" && BigInt.asUintN(64, value + 0x1000000n) < 0x2000000n;
const isAccess = (node: Node): boolean => node.operation.effects !== 0 && (isLoad(node) || isStore(node));

export class Schedule implements Program {
  readonly code: number[] = [];
  readonly steps: step.Step[] = [];
  /** Where the value that decides a branch is, once the program has run. */
  readonly outcome: number = Offset.ZERO;
  private readonly locations = new Notes<Location>();
  private free: number = Offset.TEMPORARIES;

  /** A value is computed when something needs it, and effects happen in their order. */
  constructor(nodes: readonly Node[], outcome: Node | undefined) {
    // An instruction that faults has made no access at all, so one that makes several tries them first.
    let accesses = 0;
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      if (isAccess(node)) accesses += node.op === "load" || node.op === "store" ? 1 : 2;
      else if (ALIGNMENTS.has(node.op)) this.checkAlignment(node);
    }
    for (let index = 0; accesses > 1 && index < nodes.length; index++) {
      if (isAccess(nodes[index])) this.access(nodes[index], 0, true);
    }

    const sets: Node[] = [];
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      if (node.op === "set") sets.push(node);
      else if (node.operation.effects & Effect.Observable) this.perform(node);
    }
    if (outcome !== undefined) {
      const location = this.locate(outcome);
      this.outcome = (sets.length > 0 || location.extent < outcome.type.bytes ? this.copy(location) : location).offset;
    }
    this.writeRegisters(sets);
  }

  private writeRegisters(sets: readonly Node[]): void {
    const values: Location[] = [];
    for (let index = 0; index < sets.length; index++) values.push(this.preserved(sets[index].args[0], index > 0));
    if (sets.length === 1 && this.retarget(values[0], sets[0].slots[0])) return;
    for (let index = 0; index < sets.length; index++) {
      const { offset, type } = sets[index].slots[0];
      this.move(offset, type.bytes, values[index].offset, Math.min(values[index].extent, type.bytes));
    }
  }

  /** If the last operation makes the whole of a register's value, has it write the register. */
  private retarget(value: Location, { offset, type }: Slot): boolean {
    const last = this.code.length - Layout.Size;
    if (last < 0 || value.extent !== type.bytes || value.offset === this.outcome) return false;
    const opcode = this.code[last] & 31;
    const to = ((this.code[last] >> Layout.ToShift) & Layout.OffsetMask) << 2;
    const written = opcode <= Opcode.Load ? 8 : opcode <= Opcode.SubFlags ? 4 : 0;
    if (to !== value.offset || written !== type.bytes) return false;
    this.code[last] ^= ((to ^ offset) >> 2) << Layout.ToShift;
    return true;
  }

  /** Offsets are in bytes. */
  private emit(opcode: Opcode, isWide: boolean, to: number, a: number, b: number, low: number, high = 0): void {
    const head = opcode | ((to >> 2) << Layout.ToShift) | (isWide ? 1 << Layout.WideShift : 0);
    this.code.push(head, (a >> 2) | ((b >> 2) << Layout.OffsetBits), low, high);
  }

  private addStep(added: step.Step): void {
    this.emit(Opcode.Step, false, 0, 0, 0, this.steps.push(added) - 1);
  }

  /** Copies `size` bytes, and fills the rest of `room` with zeros. */
  private move(to: number, room: number, from: number, size: number): void {
    if (room === 4 && size === 4) {
      this.emit(Opcode.MoveWord, false, to, from, 0, 0);
    } else if (room < 8 || (size & (size - 1)) !== 0 || (from & 3) !== 0) {
      this.addStep(step.move(to, room, from, size));
    } else {
      if (size < 4) this.emit(Opcode.And, false, to, from, Offset.CONSTANT, (1 << (8 * size)) - 1);
      else this.emit(Opcode.Move, size > 4, to, from, 0, 0);
      if (room > 8) this.emit(Opcode.Move, true, to + 8, size > 8 ? from + 8 : Offset.ZERO, 0, 0);
    }
  }

  /** A value may still be in the register that it was read from, so it is copied if registers are written first. */
  private preserved(node: Node, atRisk: boolean): Location {
    const location = this.locate(node);
    return atRisk && location.offset < Offset.TEMPORARIES && location !== ZERO ? this.copy(location) : location;
  }

  private checkAlignment({ op, args, imm: size }: Node): void {
    this.emit(ALIGNMENTS.get(op) as Opcode, true, 0, this.offsetOf(args[0]), 0, 0, size);
  }

  private perform(node: Node): void {
    if (node.type.kind !== "void") this.locate(node);
    else if (isStore(node)) this.access(node, this.wordAligned(node.args[1]), false);
    else if (!ALIGNMENTS.has(node.op)) {
      this.move(node.op === "setFpsr" ? Offset.FPSR : Offset.FPCR, 4, this.offsetOf(node.args[0]), 4);
    }
  }

  private locate(node: Node): Location {
    const location = this.locations.get(node) ?? this.produce(node);
    this.locations.set(node, location);
    return location;
  }

  private produce(node: Node): Location {
    const size = node.type.bytes;
    if (node.op === "get") return { offset: node.slots[0].offset, size, extent: size };
    if (node.op === "getFpsr") return { offset: Offset.FPSR, size, extent: size };
    if (node.op === "const" && node.value === 0n) return ZERO;
    if (node.op === "cast") {
      const source = this.locate(node.args[0]);
      return size >= source.size || source === ZERO ? source : { offset: source.offset, size, extent: size };
    }
    const offset = this.allocate(size);
    let extent = size;
    if (node.op === "const") {
      extent = size > 8 ? 16 : 8;
      for (let at = 0, bits = node.value; at < extent; at += 8, bits >>= 64n) {
        this.emit(Opcode.Move, true, offset + at, Offset.CONSTANT, 0, wordOf(bits), wordOf(bits, 1));
      }
    } else if (node.op === "counter") {
      this.addStep((core) => core.write(offset, 8, core.callOut(core.clock)));
    } else if (isLoad(node)) {
      this.access(node, offset, false);
      if (node.op === "load") extent = Math.max(size, 8);
    } else if (node.op === "unpackBits") {
      this.addStep(step.unpackBits(offset, this.offsetOf(node.args[0]), node.indices));
    } else if (node.op === "packBits") {
      this.addStep(step.packBits(offset, this.offsetOf(node.args[0]), node.args[0].type.lanes));
    } else if (node.op === "readable") {
      this.addStep(step.findReadable(offset, this.offsetOf(node.args[0]), node.type.lanes, node.imm));
    } else if (node.operation.lane === undefined) {
      this.rearrange(node, offset);
    } else {
      extent = this.computeInline(node, offset) || this.compute(node, offset);
    }
    return { offset, size, extent };
  }

  private rearrange(node: Node, to: number): void {
    const operands = node.args.map((arg) => this.offsetOf(arg));
    const from = rearrangement(node)?.map((source) =>
      source ? operands[source.operand] + source.offset : Offset.ZERO,
    );
    if (from === undefined) throw new Error(`the interpreter cannot run ${node.op}`);
    this.addStep(step.gather(to, from));
  }

  /** Returns how many bytes it writes, or 0 if there are no opcodes for it. */
  private computeInline({ op, type, args, imm }: Node, to: number): number {
    if (type !== I64 && type !== I32 && type !== BOOL) return 0;
    const a = args[0];
    const b = args[1];
    const opcode = BINARY.get(op);
    if (opcode !== undefined && (a.type === I64 || a.type === I32 || (a.type === BOOL && type === BOOL))) {
      const first = this.wordsOf(a);
      if (b.op === "const")
        this.emit(opcode, a.type === I64, to, first, Offset.CONSTANT, wordOf(b.value), wordOf(b.value, 1));
      else this.emit(opcode, a.type === I64, to, first, this.wordsOf(b), 0);
    } else if (op === "condition") {
      this.emit(Opcode.Condition, false, to, this.wordsOf(a), Offset.CONSTANT, imm);
    } else if (op === "sext") {
      this.emit(Opcode.Extend, type === I64, to, this.wordsOf(a), Offset.CONSTANT, a.type.bits);
    } else if (op === "select") {
      const condition = this.wordsOf(a);
      const ifTrue = this.wordsOf(b);
      this.emit(Opcode.Move, type === I64, to, this.wordsOf(args[2]), 0, 0);
      this.emit(Opcode.MoveIf, type === I64, to, ifTrue, condition, 0);
    } else {
      return 0;
    }
    return op === "addFlags" || op === "subFlags" ? 4 : 8;
  }

  /** Where a scalar is, as one word at least. */
  private wordsOf(node: Node): number {
    const location = this.locate(node);
    return (location.extent >= Math.max(node.type.bytes, 4) ? location : this.copy(location)).offset;
  }

  /** Applies the reference function, and returns how many bytes it writes. */
  private compute(node: Node, to: number): number {
    const { op, args, type, operation } = node;
    if (op === "select" && args[0].type.lanes === 1 && args[1].type === type && args[2].type === type) {
      const condition = this.offsetOf(args[0]);
      const room = Math.max(type.bytes, 8);
      const arm = (value: Node): step.Step => step.move(to, room, this.offsetOf(value), type.bytes);
      this.addStep(step.choose(condition, arm(args[1]), arm(args[2])));
      return room;
    }
    if (type.lanes === 1 && operation.effects === 0 && !operation.control && op !== "lookup") {
      this.addStep(step.computeScalar(node, to, this.scalar(args[0]), this.scalar(args[1]), this.scalar(args[2])));
      return 8;
    }
    const fpcr = operation.control ? this.offsetOf(args[args.length - 1]) : Offset.ZERO;
    this.addStep(step.computeLanes(node, to, this.lanes(args[0]), this.lanes(args[1]), this.lanes(args[2]), fpcr));
    return type.bytes;
  }

  private scalar(node: Node | undefined): step.Scalar {
    if (node === undefined) return 0n;
    if (node.op === "const") return node.value;
    const location = this.locate(node);
    return (location.extent >= 8 ? location : this.copy(location)).offset >> 3;
  }

  private lanes(node: Node | undefined): step.Lanes {
    if (node === undefined) return step.ABSENT;
    const { type, value } = node;
    const size = type.laneBytes;
    const first = laneValue(type, value, 0);
    if (
      node.op === "const" &&
      (type.lanes === 1 || value >> BigInt(8 * size) === BigInt.asUintN(8 * (type.bytes - size), value))
    ) {
      return { offset: 0, size, stride: 0, constant: first };
    }
    return { offset: this.offsetOf(node), size, stride: type.lanes === 1 ? 0 : size, constant: undefined };
  }

  /** A load into `value`, or a store from it; or with `probing`, only the fault that it would take. */
  private access(node: Node, value: number, probing: boolean): void {
    const writes = isStore(node);
    const mask = node.args[writes ? 2 : 1];
    const { bytes } = (writes ? node.args[1] : node).type;
    if (mask === undefined) {
      const transfer = writes ? Opcode.Store : bytes > 8 ? Opcode.LoadAny : Opcode.Load;
      let base = node.args[0];
      let offset = 0;
      for (; base.op === "add" && isSmall(base.args[1]); base = base.args[0]) offset += wordOf(base.args[1].value);
      const opcode = probing ? (writes ? Opcode.ProbeWrite : Opcode.ProbeRead) : transfer;
      this.emit(opcode, true, value, this.offsetOf(base), value, offset, bytes);
      return;
    }
    const address = this.offsetOf(node.args[0]);
    const transfer = writes ? store : load;
    const { lanes } = mask.type;
    const size = bytes / lanes;
    const each = step.eachActive(address, this.offsetOf(mask), lanes, size, (core, low, high, at) =>
      probing ? probe(core, low, high, size, writes) : transfer(core, low, high, size, value + at),
    );
    this.addStep(each);
  }

  /** Where all the bytes of a value are. */
  private offsetOf(node: Node): number {
    const location = this.locate(node);
    return (location.extent >= node.type.bytes ? location : this.copy(location, 16)).offset;
  }

  /** A granule of a predicate may start in the middle of a word, where no opcode can name it. */
  private wordAligned(node: Node): number {
    const offset = this.offsetOf(node);
    return offset & 3 ? this.wordsOf(node) : offset;
  }

  private copy({ offset, size }: Location, room: number = size > 8 ? 16 : 8): Location {
    const to = this.allocate(room);
    this.move(to, room, offset, size);
    return { offset: to, size, extent: room };
  }

  private allocate(size: number): number {
    const offset = this.free;
    this.free += size > 8 ? 16 : 8;
    // An opcode reads the word after its operand too.
    if (this.free >= Offset.END) throw new Error("an instruction has more values than the register file has room for");
    return offset;
  }
}
