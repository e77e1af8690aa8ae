import { times } from "../../runtime/bits.js";
import { NEP, RMODE_SHIFT, type Rounding, TRAP_ENABLES } from "../../runtime/float/environment.js";
import { Builder, setNode } from "../ir/builder.js";
import { type Constants, Node } from "../ir/graph.js";
import type { FloatOp } from "../ir/ops/index.js";
import { FPCR, NZCV, PC, predicateSlot, type Slot, vectorSlot, X, ZERO } from "../ir/slots.js";
import { BOOL, fullOf, I32, I64, I128, type Type, VOID } from "../ir/types.js";
import type { Architecture, Feature } from "./features.js";
import { undefinedIf } from "./reserved.js";

/** Where control goes after an instruction. Offsets are from the instruction itself. */
export type Flow =
  | { readonly kind: "next" }
  | { readonly kind: "direct"; readonly offset: number; readonly call: boolean }
  | { readonly kind: "conditional"; readonly offset: number; readonly condition: Node }
  | { readonly kind: "indirect"; readonly target: Node; readonly call: boolean; readonly returns: boolean }
  | { readonly kind: "svc" | "hvc" | "smc" | "breakpoint"; readonly immediate: number }
  | { readonly kind: "undefined" };

/** Whether an instruction ends the run, or in system mode takes an exception. */
export const stopsRun = (flow: Flow): boolean => "immediate" in flow || flow.kind === "undefined";

const NEXT: Flow = { kind: "next" };

/** The register banks whose use an access trap can forbid, as bits. SME's modes are forbidden in the same way. */
export const Bank = { Fp: 1, Sve: 2, Sme: 4, Za: 8, Streaming: 16, NonStreaming: 32 } as const;

/** Where the node for a slot is in a list, or where it would be added. */
function indexOfSlot(nodes: readonly Node[], slot: Slot): number {
  let index = 0;
  while (index < nodes.length && nodes[index].slots[0] !== slot) index++;
  return index;
}

/**
 * What a lifter describes one instruction with. Reads see the state before the instruction, in whatever order the
 * lifter asks: writes are held back until `finish`, after everything that can fault or trap.
 */
export class Lifter extends Builder {
  flow: Flow = NEXT;
  banks = 0;
  /** Whether the IR depends on where the instruction is. */
  readsPc = false;
  /** `UNPRIVILEGED` if its accesses have the rights of EL0 although it is at EL1. It becomes their `imm`. */
  privilege = 0;
  /** Whether its accesses must be aligned. */
  isStrict = false;
  private readonly reads: Node[] = [];
  private readonly writes: Node[] = [];
  // Most instructions have none of these.
  private stores: Node[] | undefined = undefined;
  private predicates: (readonly Node[])[] | undefined = undefined;

  /** @param address the instruction's own, or undefined for IR that holds at any address */
  constructor(
    readonly architecture: Architecture,
    constants: Constants,
    private readonly address: number | undefined,
  ) {
    super(constants, []);
  }

  /** The writes to registers come last of all. */
  finish(): void {
    if (this.stores !== undefined) this.nodes.push(...this.stores);
    for (let index = 0; index < this.writes.length; index++) this.nodes.push(this.writes[index]);
  }

  override get(slot: Slot): Node {
    const index = indexOfSlot(this.reads, slot);
    if (index === this.reads.length) this.reads.push(super.get(slot));
    return this.reads[index];
  }

  override set(slot: Slot, value: Node): void {
    this.writes[indexOfSlot(this.writes, slot)] = setNode(slot, this.cast(slot.type, value));
  }

  require(feature: Feature): void {
    const { features } = this.architecture;
    // Streaming mode has its part of these two even on a core that has no other.
    undefinedIf(!features[feature] && !(features.sme && (feature === "sve" || feature === "sve2")));
  }

  /** The address of the instruction, plus an offset. */
  pc(offset: number = 0): Node {
    this.readsPc = true;
    if (this.address !== undefined) return this.constant(I64, this.address + offset);
    return offset === 0 ? this.get(PC) : this.add(this.get(PC), offset);
  }

  /** A general register, where number 31 is zero. */
  x(n: number, type: Type = I64): Node {
    return n === 31 ? this.constant(type, 0) : this.xOrSp(n, type);
  }

  xOrSp(n: number, type: Type = I64): Node {
    return this.cast(type, this.get(X[n]));
  }

  /** A narrower value is extended with zeros, here and in every other register write. */
  setX(n: number, value: Node): void {
    if (n !== 31) this.set(X[n], value);
  }

  setXOrSp(n: number, value: Node): void {
    this.set(X[n], value);
  }

  /** The base register of a memory access. */
  base(n: number): Node {
    const value = this.xOrSp(n);
    if (n === 31) this.node("alignedStack", VOID, [value], 16);
    return value;
  }

  flags(): Node {
    return this.get(NZCV);
  }

  setFlags(nzcv: Node): void {
    this.set(NZCV, nzcv);
  }

  condition(code: number): Node {
    return code >= 14 ? this.constant(BOOL, 1) : this.node("condition", BOOL, [this.flags()], code);
  }

  load(type: Type, address: Node, mask?: Node): Node {
    if (this.isStrict) this.expectAligned(address, type);
    return mask ? this.node("loadMasked", type, [address, mask]) : this.node("load", type, [address], this.privilege);
  }

  store(address: Node, value: Node, mask?: Node): void {
    if (this.isStrict) this.expectAligned(address, value.type);
    this.stores ??= [];
    this.stores.push(
      mask
        ? new Node("storeMasked", VOID, [address, value, mask])
        : new Node("store", VOID, [address, value], this.privilege),
    );
  }

  /** Only the evaluator decides whether an access really faults, which one with no active lanes does not. */
  private expectAligned(address: Node, { laneBytes }: Type): void {
    if (laneBytes === 1) return;
    // A template has holes for a literal's address, but none for what folding would make of it.
    const opaque = address.isConstant ? this.xor(address, this.get(ZERO)) : address;
    this.node("yieldIf", VOID, [this.test(opaque, laneBytes - 1)]);
  }

  offset(address: Node, bytes: number): Node {
    return bytes === 0 ? address : this.add(address, bytes);
  }

  /** The low bits of a SIMD&FP register. */
  v(n: number, type: Type): Node {
    this.banks |= Bank.Fp;
    return this.cast(type, this.get(vectorSlot(n)));
  }

  /** One lane of a SIMD&FP register. */
  element(n: number, type: Type, index: number): Node {
    return index === 0 ? this.v(n, type) : this.extract(this.v(n, fullOf(type)), index);
  }

  setV(n: number, value: Node): void {
    this.banks |= Bank.Fp;
    this.set(vectorSlot(n), value);
    for (let granule = 1; granule < this.architecture.granules; granule++) {
      this.set(vectorSlot(n, granule), this.constant(I128, 0));
    }
  }

  /** Writes lanes of a register from `index` up, and keeps its others. */
  setElement(n: number, value: Node, index: number): void {
    this.setV(n, this.insert(this.v(n, fullOf(value.type)), value, index));
  }

  /** Writes a floating-point result. Under FPCR.NEP a scalar keeps the upper bits of register `merged`. */
  setResult(n: number, value: Node, merged: number): void {
    if (value.type.lanes > 1) {
      this.setV(n, value);
      return;
    }
    const rest = this.select(this.test(this.fpcr(), NEP), this.v(merged, fullOf(value.type)), 0);
    this.setV(n, this.insert(rest, value, 0));
  }

  /** FPCR as operations obey it. */
  fpcr(): Node {
    this.banks |= Bank.Fp;
    return this.architecture.isRestricted ? this.and(this.get(FPCR), ~(NEP | TRAP_ENABLES)) : this.get(FPCR);
  }

  /** A rounding mode as an operand: a fixed one, or FPCR's. */
  rounding(fixed?: Rounding): Node {
    return fixed === undefined ? this.and(this.lshr(this.fpcr(), RMODE_SHIFT), 3) : this.constant(I32, fixed);
  }

  /** A floating-point operation whose result has the type of its first operand. */
  fp(op: FloatOp, ...operands: Node[]): Node {
    return this.fpTo(op, operands[0].type, operands);
  }

  fpTo(op: FloatOp, type: Type, operands: Node[], imm: number = 0): Node {
    return this.node(op, type, [...operands, this.fpcr()], imm);
  }

  /** What `make` gives for each 128 bits of an SVE vector. */
  eachGranule<T>(make: (granule: number) => T): T[] {
    return times(this.architecture.granules, make);
  }

  z(n: number, granule: number, type: Type): Node {
    return this.cast(type, this.get(vectorSlot(n, granule)));
  }

  setZ(n: number, compute: (granule: number) => Node): void {
    this.eachGranule((granule) => this.set(vectorSlot(n, granule), compute(granule)));
  }

  /** A predicate register: 16 bits for each granule. */
  p(n: number): readonly Node[] {
    this.predicates ??= [];
    this.predicates[n] ??= this.eachGranule((granule) => this.get(predicateSlot(n, granule)));
    return this.predicates[n];
  }

  setP(n: number, value: readonly Node[]): void {
    this.eachGranule((granule) => this.set(predicateSlot(n, granule), value[granule]));
  }
}
