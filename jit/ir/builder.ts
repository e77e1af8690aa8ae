import { times } from "../../runtime/bits.js";
import { type Block, type Constants, Node } from "./graph.js";
import type { Op } from "./ops/index.js";
import type { Slot } from "./slots.js";
import { bool, I16, I32, type Type, VOID, withLanes } from "./types.js";

/** An integer stands for a constant with that value in each lane, of the type of the operand beside it. */
export type Operand = Node | number | bigint;

/** No pass adds an operand to a `get`, so they all share this. */
const NO_OPERANDS: Node[] = [];

export function setNode(slot: Slot, value: Node): Node {
  const node = new Node("set", VOID, [value]);
  node.slots = slot.alone;
  return node;
}

/** Appends nodes to a list. */
export class Builder {
  constructor(
    readonly constants: Constants,
    public nodes: Node[] = [],
  ) {}

  /** Every node passes through here. */
  emit(node: Node): Node {
    this.nodes.push(node);
    return node;
  }

  node(op: Op, type: Type, args: Node[], imm: number = 0): Node {
    return this.emit(new Node(op, type, args, imm));
  }

  /** A constant from all of its bits. */
  bits(type: Type, bits: bigint): Node {
    return this.constants.get(type, bits);
  }

  /** A constant with `value` in every lane. */
  constant(type: Type, value: number | bigint): Node {
    return this.constants.splat(type, value);
  }

  private operand(type: Type, operand: Operand): Node {
    return typeof operand === "object" ? operand : this.constant(type, operand);
  }

  /** A lane-wise operation whose result has the type of its first operand. */
  op(op: Op, first: Node, ...rest: Operand[]): Node {
    return this.node(op, first.type, [first, ...rest.map((operand) => this.operand(first.type, operand))]);
  }

  binary(op: Op, a: Node, b: Operand, imm: number = 0): Node {
    return this.node(op, a.type, [a, this.operand(a.type, b)], imm);
  }

  add(a: Node, b: Operand): Node {
    return this.binary("add", a, b);
  }

  sub(a: Node, b: Operand): Node {
    return this.binary("sub", a, b);
  }

  mul(a: Node, b: Operand): Node {
    return this.binary("mul", a, b);
  }

  and(a: Node, b: Operand): Node {
    return this.binary("and", a, b);
  }

  or(a: Node, b: Operand): Node {
    return this.binary("or", a, b);
  }

  xor(a: Node, b: Operand): Node {
    return this.binary("xor", a, b);
  }

  not(a: Node): Node {
    return this.xor(a, -1);
  }

  neg(a: Node): Node {
    return this.sub(this.constant(a.type, 0), a);
  }

  shl(a: Node, count: Operand): Node {
    return count === 0 ? a : this.binary("shl", a, count);
  }

  lshr(a: Node, count: Operand): Node {
    return count === 0 ? a : this.binary("lshr", a, count);
  }

  ashr(a: Node, count: Operand): Node {
    return count === 0 ? a : this.binary("ashr", a, count);
  }

  ror(a: Node, count: Node | number): Node {
    if (count === 0) return a;
    return this.or(this.lshr(a, count), this.shl(a, typeof count === "number" ? a.type.bits - count : this.neg(count)));
  }

  compare(op: "eq" | "ult" | "slt", a: Node, b: Operand): Node {
    return this.node(op, bool(a.type.lanes), [a, this.operand(a.type, b)]);
  }

  eq(a: Node, b: Operand): Node {
    return this.compare("eq", a, b);
  }

  ne(a: Node, b: Operand): Node {
    return this.not(this.eq(a, b));
  }

  isNegative(a: Node): Node {
    return this.compare("slt", a, 0);
  }

  /** Whether `a` has any of the bits of `mask`. */
  test(a: Node, mask: Operand): Node {
    return this.ne(this.and(a, mask), 0);
  }

  select(condition: Node, a: Node, b: Operand): Node {
    return this.node("select", a.type, [condition, a, this.operand(a.type, b)]);
  }

  flagsOf(op: "addFlags" | "subFlags", a: Node, b: Operand): Node {
    return this.node(op, I32, [a, this.operand(a.type, b)]);
  }

  cast(type: Type, a: Node): Node {
    return a.type === type ? a : this.node("cast", type, [a]);
  }

  /** Makes each integer or boolean lane as wide as those of `type`, which may be narrower. */
  resize(type: Type, a: Node, signed: boolean = false): Node {
    if (type.bits > a.type.bits && (signed || a.type.kind === "bool")) {
      return this.node(signed ? "sext" : "zext", type, [a]);
    }
    if (type.lanes === 1 || type === a.type) return this.cast(type, a);
    return this.node(type.bits > a.type.bits ? "zext" : "trunc", type, [a]);
  }

  shuffle(sources: Node[], indices: readonly number[]): Node {
    const node = new Node("shuffle", withLanes(sources[0].type, indices.length), sources);
    node.indices = indices;
    return this.emit(node);
  }

  /** Lanes `pick(0)` to `pick(count - 1)` of the sources laid end to end. */
  gather(sources: Node[], count: number, pick: (lane: number) => number): Node {
    return this.shuffle(sources, times(count, pick));
  }

  /** `count` neighbouring lanes. */
  extract(a: Node, first: number, count: number = 1): Node {
    return first === 0 ? this.cast(withLanes(a.type, count), a) : this.gather([a], count, (lane) => first + lane);
  }

  splat(a: Node, count: number, lane: number = 0): Node {
    return this.gather([a], count, () => lane);
  }

  concat(parts: Node[]): Node {
    const count = parts.reduce((total, part) => total + part.type.lanes, 0);
    return this.gather(parts, count, (lane) => lane);
  }

  insert(into: Node, value: Node, lane: number): Node {
    return this.node("insert", into.type, [into, value], lane);
  }

  /** The bits of a predicate's granule at `positions`, as booleans. */
  unpackBits(bits: Node, positions: readonly number[]): Node {
    const node = new Node("unpackBits", bool(positions.length), [bits]);
    node.indices = positions;
    return this.emit(node);
  }

  packBits(booleans: Node): Node {
    return this.node("packBits", I16, [booleans]);
  }

  get(slot: Slot): Node {
    const node = new Node("get", slot.type, NO_OPERANDS);
    node.slots = slot.alone;
    return this.emit(node);
  }

  set(slot: Slot, value: Node): void {
    this.emit(setNode(slot, value));
  }

  jump(target: Block, args: Node[] = []): void {
    this.node("jump", VOID, args).targets = [target];
  }

  branch(condition: Node, taken: Block, notTaken: Block): void {
    this.node("branch", VOID, [condition]).targets = [taken, notTaken];
  }
}
