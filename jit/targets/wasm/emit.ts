/** Writes the body of a region's function. */

import { QC } from "../../../runtime/float/environment.js";
import { Area, Workspace } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import { counterOf, isIndirect, kindOf } from "../../../runtime/tracing.js";
import type { Block, Graph, Node } from "../../ir/graph.js";
import type { Slot } from "../../ir/slots.js";
import { findCheckedLater } from "../shared/deferred-checks.js";
import { Exits } from "../shared/exits.js";
import { Structure } from "../shared/structure.js";
import { CallOutWriter } from "./call-outs.js";
import { type Call, UNSUPPORTED, type WasmOptions } from "./context.js";
import { FPSR, Lowerer } from "./lowerer.js";
import { biasOf, commitSplice, reach, translate } from "./memory.js";
import { type Expr, Label, Local, wasm } from "./template.js";
import { followTransfer, increment } from "./tracing.js";
import { isAccessible, load, shapeOf, store, vectorConstant } from "./values.js";

/** What the function returns, in place of the next PC, after a side exit. */
export const SIDE_EXIT = -1n;

/**
 * The function takes the budget, leaves what remains of it at `Offset.BUDGET`, and returns the next PC. A side exit
 * leaves its index at `Offset.EXIT`.
 */
export class Emitter extends Lowerer {
  readonly exits: Exits = new Exits();
  readonly calls: Call[] = [];
  readonly budget: Local = new Local("i32");
  readonly body: Expr[];
  /** Filled in once it is known whether anything saturates. */
  private readonly settleFpsr: Expr[] = [];
  readonly callOuts: CallOutWriter = new CallOutWriter(this, this.budget, this.settleFpsr);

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
  /** The number of the call that tells the tracer of a branch, once there is one. */
  private missedCall: number | undefined;
  private checkedLater: ReadonlySet<Node> = new Set();
  /** Where the exits of the current span go to write back its registers. */
  private restore: Label = new Label();
  /** The top of the `repeat` that is open. */
  private repetition: Label = new Label();

  constructor(graph: Graph, options: WasmOptions) {
    super(graph.constants, options);
    for (const { params } of graph.blocks)
      for (const param of params) this.values.set(param, new Local(shapeOf(param.type).type));
    const bodies = graph.blocks.map((block) => this.code.nested(() => this.emitBlock(block)));
    const arranged = this.structure.arrange(graph, ({ index }) => bodies[index]);
    const disturbed = wasm`0 .load ${Area.REGISTERS + Offset.BUDGET} -1 .xor local.set ${this.budget}
      0 i64.load ${Area.REGISTERS + Offset.PC} local.set ${this.next} br ${this.label("done")}`;
    const region = this.callOuts.areUsed ? wasm`block ${this.callOuts.leave} ${arranged} end ${disturbed}` : arranged;
    const unsaturate = this.saturation ? wasm`${vectorConstant(0n)} local.set ${this.saturation}` : [];
    if (this.saturation) this.settleFpsr.push(wasm`0 ${this.fpsr()} .store ${FPSR} ${unsaturate}`);
    this.body = [
      unsaturate,
      wasm`block ${this.label("done")} block ${this.label("side")} ${region} end`,
      wasm`0 ${this.exitIndex} .store ${Area.REGISTERS + Offset.EXIT} ${SIDE_EXIT} local.set ${this.next} end`,
      this.saturation ? wasm`0 ${this.fpsr()} .store ${FPSR}` : [],
      wasm`0 ${this.budget} .store ${Area.REGISTERS + Offset.BUDGET} ${this.next}`,
    ];
  }

  get pc(): number {
    return this.exits.pc;
  }

  isCheckedLater(node: Node): boolean {
    return this.checkedLater.has(node);
  }

  exit(): Label {
    this.code.assign(this.exitIndex, this.exits.side());
    return this.exits.mustRestore ? this.restore : this.label("side");
  }

  call(call: Call): number {
    return this.calls.push(call) - 1;
  }

  protected saturate(lanes: Expr): void {
    this.saturation ??= new Local("v128");
    this.code.assign(this.saturation, wasm`${this.saturation} ${lanes} v128.or`);
  }

  private fpsr(): Expr {
    return wasm`0 .load ${FPSR} ${this.saturation as Local} v128.any_true ${Math.log2(QC)} .shl .or`;
  }

  private label(name: string): Label {
    if (!this.labels.has(name)) this.labels.set(name, new Label());
    return this.labels.get(name) as Label;
  }

  private emitBlock(block: Block): void {
    this.checkedLater = findCheckedLater(block, this.options);
    const { nodes, terminator } = block;
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      if (node.op === "checkpoint" || node === terminator) this.closeSpan();
      if (this.exits.visit(node, this.code.items.length)) continue;
      if (node === terminator) this.terminate(block);
      else if (node.type.kind === "void") this.perform(node);
      else this.define(node);
    }
  }

  private closeSpan(): void {
    const { code } = this;
    const span = this.exits.closeSpan();
    if (span === undefined) return;
    const { slots, args } = span.checkpoint;
    const ordinary = new Label();
    const restore = slots.map((slot, index) => this.writeRegister(slot, args[index]));
    const body = wasm`block ${this.restore} ${code.items.splice(span.start)} br ${ordinary} end`;
    code.add(wasm`block ${ordinary} ${body} ${restore} br ${this.label("side")} end`);
    this.restore = new Label();
  }

  private writeRegister({ type, offset }: Slot, value: Node): Expr {
    return store(type, 0, Area.REGISTERS + offset, this.value(value));
  }

  protected override compute(node: Node): Expr | Node {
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
      case "translateUserRead":
      case "translateUserWrite":
        return translate(this, node);
      case "readableFrom":
      case "writableFrom":
        return reach(this, node);
      case "readOrCall":
      case "writeOrCall":
        return this.callOuts.access(node);
      case "loadHost":
        if (!isAccessible(type)) throw UNSUPPORTED;
        return load(type, this.value(args[0]), node.imm + biasOf(this, args[0]));
      case "getZa":
        return load(type, this.value(args[0]), this.options.workspace + Workspace.ZA + node.imm);
      case "repeat": {
        const index = this.code.variable("i32", 0);
        this.repetition = new Label();
        this.code.add(wasm`loop ${this.repetition}`);
        return index;
      }
      default:
        return super.compute(node);
    }
  }

  private perform(node: Node): void {
    const { code } = this;
    const { args } = node;
    switch (node.op) {
      case "set":
        code.add(this.writeRegister(node.slots[0], args[0]));
        break;
      case "storeHost":
        if (!isAccessible(args[1].type)) throw UNSUPPORTED;
        code.add(store(args[1].type, this.value(args[0]), node.imm + biasOf(this, args[0]), this.value(args[1])));
        commitSplice(this, args[0]);
        break;
      case "setZa": {
        const offset = this.options.workspace + Workspace.ZA + node.imm;
        code.add(store(args[1].type, this.value(args[0]), offset, this.value(args[1])));
        break;
      }
      case "endRepeat": {
        const index = this.value(args[0]);
        code.add(wasm`${index} 1 .add local.set ${index} ${index} ${args[0].imm} .ne br_if ${this.repetition} end`);
        break;
      }
      case "tally": {
        const [index, by] = args.map((arg) => this.value(arg));
        code.add(wasm`${index} ${index} .load8_u ${node.imm} ${by} .add .store8 ${node.imm}`);
        break;
      }
      case "count":
        code.add(increment(0, this.options.workspace + Workspace.COUNTERS + counterOf(node.imm)));
        break;
      case "transfer":
        this.transfer(node);
        break;
      case "setFpcr":
        code.add(wasm`0 ${this.value(args[0])} .store ${Area.REGISTERS + Offset.FPCR}`);
        break;
      case "setFpsr":
        code.add(wasm`${this.settleFpsr} 0 ${this.value(args[0])} .store ${FPSR}`);
        break;
      case "callOut":
      case "tryAccess":
      case "resume":
        this.callOuts.perform(node);
        break;
      case "guard":
        code.add(wasm`${this.value(args[0])} .eqz unlikely br_if ${this.exit()}`);
        break;
      case "trapIf":
      case "yieldIf":
        code.add(wasm`${this.value(args[0])} unlikely br_if ${this.exit()}`);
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

  private transfer({ args, imm: probe }: Node): void {
    const { workspace } = this.options;
    const [target, sp, budget] = args.map((arg) => this.value(arg));
    const [done, miss] = [new Label(), new Label()];
    const taken = { workspace, probe, counter: counterOf(probe), target, isDirect: !isIndirect(probe), sp, budget };
    this.missedCall ??= this.call({ op: "missed" });
    this.code.add(wasm`block ${done} block ${miss} ${followTransfer(kindOf(probe), taken, miss)} br ${done} end
      0 ${target} i64.store ${Area.REGISTERS + Offset.DATUM} 0 ${sp} i64.store ${Area.REGISTERS + Offset.DATUM + 8}
      ${this.missedCall} ${probe} ${budget} call 0 drop end`);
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
      const { far, near, isInverted } = structure.arms(from.terminator);
      const holds = isInverted ? wasm`${this.value(args[0])} .eqz` : this.value(args[0]);
      code.add(wasm`${holds} br_if ${this.label(structure.labelOf(far))} ${structure.goTo(from, near)}`);
    }
  }
}
