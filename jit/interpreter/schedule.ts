/**
 * Turns the unoptimised IR of one instruction into steps. A program's start-up is mostly this and the lifter, before
 * V8 has optimised either: so both index arrays rather than iterate over them, which is many times cheaper there.
 */

import { load, probe, requireAlignment, store } from "../../runtime/memory/transfer.js";
import { Offset } from "../../runtime/registers.js";
import { laneValue, rearrangement } from "../ir/evaluate.js";
import type { Node } from "../ir/graph.js";
import { Effect } from "../ir/ops/operation.js";
import * as step from "./steps.js";

/** A value is the `size` bytes at `offset`, and zeros above them. */
interface Location {
  readonly offset: number;
  readonly size: number;
  /** How many bytes at `offset` are the value, those zeros included. */
  readonly extent: number;
}

const ZERO: Location = { offset: Offset.ZERO, size: 16, extent: 16 };
const ALIGNMENTS = { alignedRead: "read", alignedWrite: "write", alignedStack: "stack" } as const;

const isLoad = ({ op }: Node): boolean => op === "load" || op === "loadMasked";
const isStore = ({ op }: Node): boolean => op === "store" || op === "storeMasked";
const isAccess = (node: Node): boolean => node.operation.effects !== 0 && (isLoad(node) || isStore(node));

export class Schedule {
  readonly steps: step.Step[] = [];
  /** Where the value that decides a branch is, once the steps have run. */
  readonly outcome: number = Offset.ZERO;
  private readonly locations = new Map<Node, Location>();
  /** Where masked accesses put the address of the lane in hand. */
  private cursor: number | undefined = undefined;
  private free: number = Offset.TEMPORARIES;

  /** A value is computed when something needs it, and effects happen in their order. */
  constructor(nodes: readonly Node[], outcome: Node | undefined) {
    // An instruction that faults has made no access at all, so one that makes several tries them first.
    let accesses = 0;
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      if (isAccess(node)) accesses += node.op === "load" || node.op === "store" ? 1 : 2;
      else if (node.op in ALIGNMENTS) this.checkAlignment(node);
    }
    if (accesses > 1) for (const node of nodes) if (isAccess(node)) this.access(node, 0, true);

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
    for (let index = 0; index < sets.length; index++) {
      const { offset, type } = sets[index].slots[0];
      this.steps.push(step.move(offset, type.bytes, values[index].offset, Math.min(values[index].extent, type.bytes)));
    }
  }

  /** A value may still be in the register that it was read from, so it is copied if registers are written first. */
  private preserved(node: Node, atRisk: boolean): Location {
    const location = this.locate(node);
    return atRisk && location.offset < Offset.TEMPORARIES && location !== ZERO ? this.copy(location) : location;
  }

  private checkAlignment({ op, args, imm: size }: Node): void {
    const address = this.offsetOf(args[0]);
    const kind = ALIGNMENTS[op as keyof typeof ALIGNMENTS];
    this.steps.push((core) => requireAlignment(core, address, size, kind));
  }

  private perform(node: Node): void {
    if (node.type.kind !== "void") this.locate(node);
    else if (isStore(node)) this.access(node, this.offsetOf(node.args[1]), false);
    else if (!(node.op in ALIGNMENTS)) {
      this.steps.push(step.move(node.op === "setFpsr" ? Offset.FPSR : Offset.FPCR, 4, this.offsetOf(node.args[0]), 4));
    }
  }

  private locate(node: Node): Location {
    let location = this.locations.get(node);
    if (location === undefined) {
      location = this.produce(node);
      this.locations.set(node, location);
    }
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
    const offset = this.allocate();
    let extent = size;
    if (node.op === "const") {
      extent = size > 8 ? 16 : 8;
      this.steps.push(step.fill(offset, extent, node.value));
    } else if (node.op === "counter") {
      this.steps.push((core) => core.write(offset, 8, core.callOut(core.clock)));
    } else if (isLoad(node)) {
      this.access(node, offset, false);
    } else if (node.op === "unpackBits") {
      this.steps.push(step.unpackBits(offset, this.offsetOf(node.args[0]), node.indices));
    } else if (node.op === "packBits") {
      this.steps.push(step.packBits(offset, this.offsetOf(node.args[0]), node.args[0].type.lanes));
    } else if (node.op === "readable") {
      this.steps.push(step.findReadable(offset, this.offsetOf(node.args[0]), node.type.lanes, node.imm));
    } else if (node.operation.lane === undefined) {
      this.rearrange(node, offset);
    } else {
      extent = this.compute(node, offset);
    }
    return { offset, size, extent };
  }

  private rearrange(node: Node, to: number): void {
    const operands = node.args.map((arg) => this.offsetOf(arg));
    const from = rearrangement(node)?.map((source) =>
      source ? operands[source.operand] + source.offset : Offset.ZERO,
    );
    if (from === undefined) throw new Error(`the interpreter cannot run ${node.op}`);
    this.steps.push(step.gather(to, from));
  }

  /** Returns how many bytes it writes. */
  private compute(node: Node, to: number): number {
    const { op, args, type, operation } = node;
    if (op === "select" && args[0].type.lanes === 1 && args[1].type === type && args[2].type === type) {
      const condition = this.offsetOf(args[0]);
      const room = Math.max(type.bytes, 8);
      const arm = (value: Node): step.Step => step.move(to, room, this.offsetOf(value), type.bytes);
      this.steps.push(step.choose(condition, arm(args[1]), arm(args[2])));
      return room;
    }
    if (type.lanes === 1 && operation.effects === 0 && !operation.control && op !== "lookup") {
      this.steps.push(step.computeScalar(node, to, this.scalar(args[0]), this.scalar(args[1]), this.scalar(args[2])));
      return 8;
    }
    const fpcr = operation.control ? this.offsetOf(args[args.length - 1]) : Offset.ZERO;
    this.steps.push(step.computeLanes(node, to, this.lanes(args[0]), this.lanes(args[1]), this.lanes(args[2]), fpcr));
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
    const address = this.offsetOf(node.args[0]);
    const mask = node.args[writes ? 2 : 1];
    const { bytes } = (writes ? node.args[1] : node).type;
    const transfer = writes ? store : load;
    if (mask === undefined) {
      this.steps.push(
        probing ? (core) => probe(core, address, bytes, writes) : (core) => transfer(core, address, bytes, value),
      );
      return;
    }
    const { lanes } = mask.type;
    const size = bytes / lanes;
    this.cursor ??= this.allocate();
    const { cursor } = this;
    const each = step.eachActive(address, this.offsetOf(mask), lanes, size, cursor, (core, at) =>
      probing ? probe(core, cursor, size, writes) : transfer(core, cursor, size, value + at),
    );
    this.steps.push(each);
  }

  /** Where all the bytes of a value are. */
  private offsetOf(node: Node): number {
    const location = this.locate(node);
    return (location.extent >= node.type.bytes ? location : this.copy(location, 16)).offset;
  }

  private copy({ offset, size }: Location, room: number = size > 8 ? 16 : 8): Location {
    const to = this.allocate();
    this.steps.push(step.move(to, room, offset, size));
    return { offset: to, size, extent: room };
  }

  private allocate(): number {
    if (this.free === Offset.END) throw new Error("an instruction has more values than the register file has room for");
    this.free += 16;
    return this.free - 16;
  }
}
