/** Writes the body of a region's function. */

import { ones, times } from "../../runtime/bits.js";
import { QC } from "../../runtime/float/environment.js";
import { Area } from "../../runtime/memory/layout.js";
import { Offset } from "../../runtime/registers.js";
import { findCheckedLater } from "../deferral.js";
import type { Builder } from "../ir/builder.js";
import { type Block, type Graph, Node, Notes } from "../ir/graph.js";
import type { Slot } from "../ir/slots.js";
import { fullOf, type Type } from "../ir/types.js";
import { causeOf, Exit } from "../regions/region.js";
import { Structure } from "../structure.js";
import { type Context, type Options, UNSUPPORTED } from "./context.js";
import { Expander, lower } from "./lanewise.js";
import { biasOf, translate } from "./memory.js";
import { shuffle } from "./shuffle.js";
import { Code, type Expr, Label, Local, wasm } from "./template.js";
import { constantOf, isAccessible, load, maskConstant, shapeOf, store, vectorConstant } from "./values.js";

/** What the function returns, in place of the next PC, after a side exit. */
export const SIDE_EXIT = -1n;

const isFloat = ({ type }: Node): boolean => type.kind === "float";

const FPSR = Area.REGISTERS + Offset.FPSR;

/** The code since a checkpoint. */
interface Span {
  readonly checkpoint: Node;
  /** Where it starts among the items of the block. */
  readonly start: number;
  /** Where its exits go, if it has any. */
  label: Label | undefined;
  instructions: number;
}

/**
 * The function takes the budget, leaves what remains of it at `Offset.BUDGET`, and returns the next PC. A side exit
 * leaves its index at `Offset.EXIT`.
 */
export class Emitter implements Context {
  readonly code: Code = new Code();
  readonly ir: Builder;
  readonly exits: Exit[] = [];
  readonly budget: Local = new Local("i32");
  readonly body: Expr[];
  pc = 0;

  private readonly values = new Notes<Expr>();
  private readonly maskSizes = new Map<Node, number>();
  private readonly labels = new Map<string, Label>();
  private readonly structure = new Structure<Expr>({
    jump: (label) => wasm`br ${this.label(label)}`,
    block: (label, body) => wasm`block ${this.label(label)} ${body} end`,
    loop: (label, body) => wasm`loop ${this.label(label)} ${body} end`,
  });
  private readonly exitIndex = new Local("i32");
  private readonly next = new Local("i64");
  /** Has a bit set somewhere once anything has saturated. */
  private saturation: Local | undefined;
  private checkedLater: ReadonlySet<Node> = new Set();
  private span: Span | undefined;
  private current!: Node;
  private exitTaken: Node | undefined;

  constructor(
    graph: Graph,
    readonly options: Options,
  ) {
    this.ir = new Expander(graph.constants, (node) => this.define(node));
    for (const { params } of graph.blocks)
      for (const param of params) this.values.set(param, new Local(shapeOf(param.type).type));
    const bodies = graph.blocks.map((block) => this.code.nested(() => this.emitBlock(block)));
    const region = this.structure.arrange(graph, ({ index }) => bodies[index]);
    this.body = [
      this.saturation ? wasm`${vectorConstant(0n)} local.set ${this.saturation}` : [],
      wasm`block ${this.label("done")} block ${this.label("side")} ${region} end`,
      wasm`0 ${this.exitIndex} .store ${Area.REGISTERS + Offset.EXIT} ${SIDE_EXIT} local.set ${this.next} end`,
      this.saturation ? wasm`0 ${this.fpsr()} .store ${FPSR}` : [],
      wasm`0 ${this.budget} .store ${Area.REGISTERS + Offset.BUDGET} ${this.next}`,
    ];
  }

  value(node: Node): Expr {
    return this.values.get(node) ?? constantOf(node.type, node.value);
  }

  adopt(type: Type, value: Expr): Node {
    const node = new Node("param", type, []);
    this.values.set(node, this.code.let(shapeOf(type).type, value));
    return node;
  }

  operand(node: Node, lanes: number): Expr {
    return lanes === 1 || node.type.lanes > 1
      ? this.value(node)
      : this.value(this.ir.splat(node, fullOf(node.type).lanes));
  }

  mask(node: Node, size: number): Expr {
    if (node.isConstant) return maskConstant(node, size);
    if (node.type.lanes === 1) return wasm`0 ${this.value(node)} .sub i32x4.splat`;
    const held = this.maskSize(node);
    if (held === size) return this.value(node);
    const pattern = times(
      node.type.lanes * size,
      (byte) => Math.floor(byte / size) * held + (byte % Math.min(size, held)),
    );
    return shuffle([this.value(node)], pattern);
  }

  maskSize(node: Node): number {
    let size = this.maskSizes.get(node);
    if (size === undefined) {
      const source = node.args.find((arg) => arg.type.lanes > 1 && !arg.isConstant) ?? node.args[0];
      size = source === undefined ? 1 : source.type.kind === "bool" ? this.maskSize(source) : source.type.laneBytes;
      this.maskSizes.set(node, size);
    }
    return size;
  }

  isCheckedLater(node: Node): boolean {
    return this.checkedLater.has(node);
  }

  exit(): Label {
    const span = this.span as Span;
    const { imm: pc, count, slots } = span.checkpoint;
    if (this.exitTaken !== this.current)
      this.exits.push(new Exit(pc, count, causeOf(this.current), span.instructions, this.pc));
    this.exitTaken = this.current;
    this.code.assign(this.exitIndex, this.exits.length - 1);
    span.label ??= slots.length > 0 ? new Label() : this.label("side");
    return span.label;
  }

  raise(flags: Expr): void {
    this.code.add(wasm`0 0 .load ${FPSR} ${flags} .or .store ${FPSR}`);
  }

  saturateIf(condition: Node): void {
    if (condition.isConstant && condition.value === 0n) return;
    const size = this.maskSize(condition);
    const bits = 8 * size * condition.type.lanes;
    const mask = this.mask(condition, size);
    this.saturation ??= new Local("v128");
    const meant = bits === 128 ? mask : wasm`${mask} ${vectorConstant(ones(bits))} v128.and`;
    this.code.assign(this.saturation, wasm`${this.saturation} ${meant} v128.or`);
  }

  private fpsr(): Expr {
    return wasm`0 .load ${FPSR} ${this.saturation as Local} v128.any_true ${Math.log2(QC)} .shl .or`;
  }

  private label(name: string): Label {
    if (!this.labels.has(name)) this.labels.set(name, new Label());
    return this.labels.get(name) as Label;
  }

  private emitBlock(block: Block): void {
    const { careful, inexactIsSet } = this.options;
    if (inexactIsSet && !careful.float && block.nodes.some(isFloat)) this.checkedLater = findCheckedLater(block);
    const { nodes, terminator } = block;
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      if (node.op === "checkpoint" || node === terminator) this.closeSpan();
      this.current = node;
      if (node === terminator) this.terminate(block);
      else if (node.type.kind === "void") this.perform(node);
      else this.define(node);
    }
  }

  /** The exits of a span share the code that writes back the registers of its checkpoint. */
  private closeSpan(): void {
    const { span, code } = this;
    this.span = undefined;
    if (span?.label === undefined || span.checkpoint.slots.length === 0) return;
    const { slots, args } = span.checkpoint;
    const ordinary = new Label();
    const restore = slots.map((slot, index) => this.writeRegister(slot, args[index]));
    const body = wasm`block ${span.label} ${code.items.splice(span.start)} br ${ordinary} end`;
    code.add(wasm`block ${ordinary} ${body} ${restore} br ${this.label("side")} end`);
  }

  private writeRegister({ type, offset }: Slot, value: Node): Expr {
    return store(type, 0, Area.REGISTERS + offset, this.value(value));
  }

  private define(node: Node): void {
    const result = this.compute(node);
    if (result instanceof Node && node.type.kind === "bool" && node.type.lanes > 1) {
      this.values.set(node, this.code.let("v128", this.mask(result, this.maskSize(node))));
    } else {
      this.values.set(
        node,
        result instanceof Node ? this.operand(result, node.type.lanes) : this.code.let(shapeOf(node.type).type, result),
      );
    }
  }

  private compute(node: Node): Expr | Node {
    const { type, args } = node;
    switch (node.op) {
      case "get":
        return load(type, 0, Area.REGISTERS + node.slots[0].offset);
      case "getFpsr":
        this.saturation ??= new Local("v128");
        return this.fpsr();
      case "budget":
        return wasm`${this.budget} ${node.count} .sub`;
      case "translateRead":
      case "translateWrite":
        return translate(this, node);
      case "loadHost":
        if (!isAccessible(type)) throw UNSUPPORTED;
        return load(type, this.value(args[0]), node.imm + biasOf(this, args[0]));
      default:
        return lower(this, node);
    }
  }

  private perform(node: Node): void {
    const { code } = this;
    const { args } = node;
    switch (node.op) {
      case "instruction":
        this.pc = node.imm;
        if (this.span !== undefined) this.span.instructions++;
        break;
      case "boundary":
        this.pc = node.imm;
        break;
      case "checkpoint":
        this.span = { checkpoint: node, start: code.items.length, label: undefined, instructions: 1 };
        break;
      case "set":
        code.add(this.writeRegister(node.slots[0], args[0]));
        break;
      case "storeHost":
        if (!isAccessible(args[1].type)) throw UNSUPPORTED;
        code.add(store(args[1].type, this.value(args[0]), node.imm + biasOf(this, args[0]), this.value(args[1])));
        break;
      case "guard":
        code.add(wasm`${this.value(args[0])} .eqz unlikely br_if ${this.exit()}`);
        break;
      case "requireBudget":
        code.add(wasm`${this.budget} ${node.imm} .lt_s unlikely br_if ${this.exit()}`);
        break;
      case "alignedRead":
      case "alignedWrite":
      case "alignedStack":
        code.add(wasm`${this.value(args[0])} .wrap_i64 ${node.imm - 1} .and unlikely br_if ${this.exit()}`);
        break;
      default:
        throw UNSUPPORTED;
    }
  }

  private terminate(from: Block): void {
    const { code, structure } = this;
    const { op, args, targets, count } = from.terminator;
    if (count > 0) code.assign(this.budget, wasm`${this.budget} ${count} .sub`);
    if (op === "leave") {
      code.add(wasm`${this.value(args[0])} local.set ${this.next} br ${this.label("done")}`);
    } else if (op === "jump") {
      // The stack makes the moves parallel.
      code.add(args.map((arg) => this.value(arg)));
      code.add(targets[0].params.map((param) => wasm`local.set ${this.value(param)}`).reverse());
      code.add(structure.goTo(from, targets[0]));
    } else {
      const inverted = targets[0].index < targets[1].index;
      const [far, near] = inverted ? targets.toReversed() : targets;
      const holds = inverted ? wasm`${this.value(args[0])} .eqz` : this.value(args[0]);
      code.add(wasm`${holds} br_if ${this.label(structure.labelOf(far))} ${structure.goTo(from, near)}`);
    }
  }
}
