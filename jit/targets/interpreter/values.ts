/** The half of scheduling that finds micro-operations for the nodes which only compute, and a place for each value. */

import { ones } from "../../../runtime/bits.js";
import { CONDITION_TABLES } from "../../../runtime/flags.js";
import { Offset } from "../../../runtime/registers.js";
import { type Node, Notes } from "../../ir/graph.js";
import { Effect } from "../../ir/ops/operation.js";
import { NZCV } from "../../ir/slots.js";
import { I64 } from "../../ir/types.js";
import { origins } from "../../passes/merge.js";
import { inlineOpcode, isBuiltIn, isWordLike, Layout, Opcode } from "./micro-ops.js";
import { MicroOp } from "./program.js";

/** Thrown for an instruction that is left to the evaluator. */
export const UNSCHEDULABLE: unique symbol = Symbol("UNSCHEDULABLE");

/** The number of the handler for a node, if the build has made one. */
export type HandlerOf = (node: Node) => number | undefined;

/** A value is the `size` bytes at `offset`, and zeros above them. */
export interface Location {
  readonly offset: number;
  readonly size: number;
  /** How many bytes at `offset` are the value, those zeros included. */
  readonly extent: number;
}

type Fields = Partial<Pick<MicroOp, "a" | "b" | "c" | "d" | "head" | "constant" | "written" | "canFail">>;

const ZERO: Location = { offset: Offset.ZERO, size: 16, extent: 16 };
const ADD = inlineOpcode("add", I64) as Opcode;
const AND = inlineOpcode("and", I64) as Opcode;
/** In a pattern of `Opcode.Pick`, a byte that is not picked. */
const NO_BYTE = 0x80n;

export const MAX_MICRO_OPS = 512;

export class Values {
  readonly ops: MicroOp[] = [];
  private readonly locations = new Notes<Location>();
  private free: number = Offset.TEMPORARIES;

  constructor(private readonly handlerOf: HandlerOf) {}

  protected make(opcode: Opcode, fields: Fields): MicroOp {
    return Object.assign(new MicroOp(opcode), fields);
  }

  protected emit(opcode: Opcode, fields: Fields): MicroOp {
    const op = this.make(opcode, fields);
    if (this.ops.push(op) === MAX_MICRO_OPS) throw UNSCHEDULABLE;
    return op;
  }

  /** Room for one value. There is enough for two from each micro-operation. */
  protected allocate(): number {
    this.free += 16;
    return this.free - 16;
  }

  protected place(node: Node, location: Location): void {
    this.locations.set(node, location);
  }

  protected locate(node: Node): Location {
    const location = this.locations.get(node) ?? this.produce(node);
    this.place(node, location);
    return location;
  }

  /** Where all the bytes of a value are, or `bytes` of it and the zeros above. */
  protected operand(node: Node, bytes: number = node.type.bytes): number {
    const location = this.locate(node);
    return (location.extent >= bytes ? location : this.copy(location, bytes > 8 ? 16 : 8)).offset;
  }

  protected copy(from: Location, room: number = from.size > 8 ? 16 : 8): Location {
    const offset = this.allocate();
    this.move(offset, room, from);
    return { offset, size: from.size, extent: room };
  }

  /** Fills `room` bytes with a value. */
  protected move(d: number, room: number, from: Location): void {
    const { offset: a, size, extent } = from;
    const constant = ones(8 * size);
    if (room === 2) this.emit(Opcode.MovePredicate, { d, a: extent < 2 ? this.copy(from).offset : a, written: 2 });
    else if (room === 8 && extent >= 8) this.emit(ADD, { d, a, b: Offset.ZERO, written: 8 });
    else if (room === 8) this.emit(AND, { d, a, b: Offset.ZERO, constant, written: 8 });
    else if (room === 16 && extent === 16) this.emit(Opcode.MoveVector, { d, a, written: 16 });
    else if (room === 16 && size <= 8) this.emit(Opcode.Widen, { d, a, constant, written: 16 });
    else throw UNSCHEDULABLE;
  }

  /** Makes a value with one operation. */
  private compute(node: Node, opcode: Opcode, fields: Fields, written: number = 8): Location {
    const d = this.allocate();
    this.emit(opcode, { ...fields, d, written });
    return { offset: d, size: node.type.bytes, extent: written };
  }

  private produce(node: Node): Location {
    const { op, type, args } = node;
    const size = type.bytes;
    if (op === "get") return { offset: node.slots[0].offset, size, extent: size };
    if (op === "getFpsr") return { offset: Offset.FPSR, size, extent: size };
    if (op === "const") return this.constant(node);
    if (op === "cast" || (op === "zext" && type.lanes === 1)) {
      const source = this.locate(args[0]);
      return size >= source.size || source === ZERO ? source : { offset: source.offset, size, extent: size };
    }
    if (op === "insert" || op === "shuffle") return this.rearrange(node);
    if (op === "repeat") return this.compute(node, ADD, { a: Offset.ZERO, b: Offset.ZERO });
    if (op === "getZa") {
      const fields = { a: this.operand(args[0]), constant: BigInt(node.imm) << 32n };
      return { ...this.compute(node, Opcode.GetZa, fields, 16), extent: size };
    }
    return (isWordLike(type) ? this.inline(node) : undefined) ?? this.call(node);
  }

  private constant(node: Node): Location {
    const { type, value } = node;
    if (value === 0n) return ZERO;
    const low = this.compute(node, ADD, { a: Offset.ZERO, b: Offset.ZERO, constant: value });
    if (type.bytes <= 8) return low;
    this.emit(ADD, { d: low.offset + 8, a: Offset.ZERO, b: Offset.ZERO, constant: value >> 64n, written: 8 });
    return { ...low, extent: 16 };
  }

  private inline(node: Node): Location | undefined {
    const { op, type, args, imm } = node;
    const [a, b] = args;
    const opcode = inlineOpcode(op, a?.type);
    if (opcode !== undefined) {
      const second = b.isConstant ? { b: Offset.ZERO, constant: b.value } : { b: this.operand(b) };
      return this.compute(node, opcode, { a: this.operand(a), ...second });
    }
    // These two write a doubleword, whose upper bytes are not zeros where the type is narrower.
    const exactly = (location: Location): Location => ({ ...location, extent: type.bytes });
    if (op === "select")
      return exactly(
        this.compute(node, Opcode.Select, { a: this.operand(a), b: this.operand(b), c: this.operand(args[2]) }),
      );
    if (op === "sext")
      return exactly(this.compute(node, Opcode.SignExtend, { a: this.operand(a), constant: BigInt(64 - a.type.bits) }));
    if (op === "condition" && a.slots[0] === NZCV)
      return this.compute(node, Opcode.Condition, { constant: BigInt(CONDITION_TABLES[imm]) });
    return undefined;
  }

  private call(node: Node): Location {
    const isFixed = node.args.every((arg, index) => arg.isConstant || !isBuiltIn(node, index));
    const handler = node.operation.lane && isFixed ? this.handlerOf(node) : undefined;
    if (handler === undefined) throw UNSCHEDULABLE;
    const [a = -1, b = -1, c = -1] = node.args
      .filter((_, index) => !isBuiltIn(node, index))
      .map((arg) => this.operand(arg));
    const constant = BigInt(handler) << BigInt(8 * (Layout.HANDLER - Layout.CONSTANT));
    return this.compute(
      node,
      Opcode.Call,
      { a, b, c, constant, canFail: node.has(Effect.MayExit) },
      isWordLike(node.type) ? 8 : 16,
    );
  }

  /** Neighbouring bytes of one value stay where they are. Others are picked, a doubleword and a source at a time. */
  private rearrange(node: Node): Location {
    const bytes = origins(node);
    const size = bytes.length;
    const [first] = bytes;
    const isRun = bytes.every(
      (origin, byte) => origin?.node === first?.node && origin?.offset === (first?.offset ?? 0) + byte,
    );
    if (first !== undefined && isRun) return { offset: this.operand(first.node) + first.offset, size, extent: size };

    const offset = this.allocate();
    for (let start = 0; start < size; start += 8) {
      const half = bytes.slice(start, start + 8);
      let a: number = Offset.ZERO;
      for (const source of new Set(half.flatMap((origin) => origin?.node ?? []))) {
        let constant = 0n;
        for (let byte = 7; byte >= 0; byte--)
          constant = (constant << 8n) | (half[byte]?.node === source ? BigInt(half[byte]?.offset ?? 0) : NO_BYTE);
        this.emit(Opcode.Pick, { d: offset + start, a, b: this.operand(source), constant, written: 8 });
        a = offset + start;
      }
      if (a === Offset.ZERO) this.move(offset + start, 8, ZERO);
    }
    return { offset, size, extent: size > 8 ? 16 : 8 };
  }
}
