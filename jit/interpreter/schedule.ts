import { times } from "../../runtime/bits.js";
import { load, probeStore, requireAlignment, store } from "../../runtime/memory/transfer.js";
import { Offset } from "../../runtime/registers.js";
import { laneValue, rearrangement } from "../ir/evaluate.js";
import type { Node } from "../ir/graph.js";
import { choose, compute, eachActive, fill, isInPieces, type Lanes, type Location, move, type Step } from "./steps.js";

const ALIGNMENTS = { alignedRead: "read", alignedWrite: "write", alignedStack: "stack" } as const;

function span(offset: number, size: number): Location {
  return times(size, (byte) => offset + byte);
}

/** Turns the unoptimised IR of one instruction into steps. */
export class Schedule {
  readonly steps: Step[] = [];
  /** Where the value that decides a branch is, once the steps have run. */
  readonly outcome: number;
  private readonly locations = new Map<Node, Location>();
  private free: number = Offset.TEMPORARIES;

  constructor(nodes: readonly Node[], outcome: Node | undefined) {
    const stores = nodes.filter(({ op }) => op === "store" || op === "storeMasked");
    const sets = nodes.filter(({ op }) => op === "set");
    for (const node of nodes) if (node.op !== "set" && !stores.includes(node)) this.add(node);
    // An instruction that faults has stored nothing.
    if (stores.length > 1 || stores[0]?.op === "storeMasked") for (const node of stores) this.store(node, probeStore);
    for (const node of stores) this.store(node, store);

    // A value may still be in the register that it was read from, so it is copied before that is overwritten.
    const isOverwritten = (offset: number): boolean =>
      sets.some(({ slots: [slot] }) => offset >= slot.offset && offset < slot.offset + slot.type.bytes);
    const preserved = (node: Node, destination: number): Location => {
      const location = this.locate(node);
      const atRisk = location.some((offset, byte) => offset !== destination + byte && isOverwritten(offset));
      return atRisk ? span(this.copy(location), location.length) : location;
    };
    this.outcome = outcome === undefined ? Offset.ZERO : this.whole(preserved(outcome, -1));
    const moves = sets.map(({ slots: [{ offset }], args: [value] }) => move(offset, preserved(value, offset)));
    this.steps.push(...moves);
  }

  private add(node: Node): void {
    const { op, type, args } = node;
    switch (op) {
      case "get":
        this.locations.set(node, span(node.slots[0].offset, type.bytes));
        break;
      case "getFpsr":
        this.locations.set(node, span(Offset.FPSR, 4));
        break;
      case "setFpsr":
      case "setFpcr":
        this.steps.push(move(op === "setFpsr" ? Offset.FPSR : Offset.FPCR, this.locate(args[0])));
        break;
      case "counter": {
        const to = this.define(node);
        this.steps.push((core) => core.write(to, 8, core.clock()));
        break;
      }
      case "load":
      case "loadMasked":
        this.load(node);
        break;
      case "alignedRead":
      case "alignedWrite":
      case "alignedStack": {
        const address = this.offsetOf(args[0]);
        const size = node.imm;
        this.steps.push((core) => requireAlignment(core, address, size, ALIGNMENTS[op]));
        break;
      }
      default:
        if (node.operation.lane === undefined) this.rearrange(node);
        else this.compute(node);
    }
  }

  private rearrange(node: Node): void {
    const operands = node.args.map((arg) => this.locate(arg));
    const location = rearrangement(node)?.map((source, byte) =>
      source === undefined ? Offset.ZERO + byte : operands[source.operand][source.offset],
    );
    if (location === undefined) throw new Error(`the interpreter cannot run ${node.op}`);
    this.locations.set(node, location);
  }

  private compute(node: Node): void {
    const { op, args, type, operation } = node;
    const to = this.define(node);
    if (op === "select" && args.every((arg, index) => arg.type.lanes === (index === 0 ? 1 : type.lanes))) {
      const [condition, ifTrue, ifFalse] = args.map((arg) => this.locate(arg));
      this.steps.push(choose(condition[0], move(to, ifTrue), move(to, ifFalse)));
      return;
    }
    const operands = (operation.control ? args.slice(0, -1) : args).map((arg) => this.lanes(arg, type.lanes));
    this.steps.push(compute(node, to, operands, operation.control ? this.offsetOf(args[args.length - 1]) : undefined));
  }

  private load(node: Node): void {
    const [address, mask] = [this.offsetOf(node.args[0]), node.args[1]];
    const size = node.type.bytes;
    const to = this.define(node);
    if (mask === undefined) {
      this.steps.push((core) => load(core, address, size, to));
      return;
    }
    const piece = size / mask.type.lanes;
    const cursor = this.allocate();
    const each = eachActive(address, this.locate(mask), piece, cursor, (core, at) =>
      load(core, cursor, piece, to + at),
    );
    this.steps.push(fill(to, size, 0n), each);
  }

  private store({ args }: Node, access: typeof store): void {
    const [address, value, mask] = [this.offsetOf(args[0]), this.offsetOf(args[1]), args[2]];
    const size = args[1].type.bytes;
    if (mask === undefined) {
      this.steps.push((core) => access(core, address, size, value));
      return;
    }
    const piece = size / mask.type.lanes;
    const cursor = this.allocate();
    this.steps.push(
      eachActive(address, this.locate(mask), piece, cursor, (core, at) => access(core, cursor, piece, value + at)),
    );
  }

  private lanes(node: Node, count: number): Lanes {
    const { type } = node;
    const size = type.laneBytes;
    if (node.isConstant) {
      return { size, offsets: [], constants: times(count, (lane) => laneValue(type, node.value, lane)) };
    }
    let location = this.locate(node);
    if (!isInPieces(location, size)) location = span(this.copy(location), type.bytes);
    return { size, offsets: times(count, (lane) => location[(lane % type.lanes) * size]), constants: undefined };
  }

  private locate(node: Node): Location {
    if (node.isConstant && node.value === 0n) return span(Offset.ZERO, node.type.bytes);
    if (!this.locations.has(node)) this.steps.push(fill(this.define(node), node.type.bytes, node.value));
    return this.locations.get(node) as Location;
  }

  private offsetOf(node: Node): number {
    return this.whole(this.locate(node));
  }

  /** The offset of a value, which is first gathered in one place if it is scattered. */
  private whole(location: Location): number {
    return isInPieces(location, location.length) ? location[0] : this.copy(location);
  }

  private copy(location: Location): number {
    const to = this.allocate();
    this.steps.push(move(to, location));
    return to;
  }

  private define(node: Node): number {
    const to = this.allocate();
    this.locations.set(node, span(to, node.type.bytes));
    return to;
  }

  private allocate(): number {
    if (this.free === Offset.END) throw new Error("an instruction has more values than the register file has room for");
    this.free += 16;
    return this.free - 16;
  }
}
