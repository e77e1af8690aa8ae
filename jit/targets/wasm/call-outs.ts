/** The code of a region's calls to the embedder (see `runtime/call-outs.ts`). */

import { CallOut, SIZE_SHIFT } from "../../../runtime/call-outs.js";
import { Area } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { type Context, UNSUPPORTED } from "./context.js";
import { lookUp } from "./memory.js";
import { type Expr, Label, type Local, wasm } from "./template.js";
import { isAccessible, store } from "./values.js";

const IS_DISTURBED = wasm`0 .load ${Area.REGISTERS + Offset.DISTURBED}`;

export class CallOutWriter {
  areUsed = false;
  /** Where the code goes to leave with the registers, the PC and the budget as the register file has them. */
  readonly leave: Label = new Label();

  /** @param settleFpsr puts into FPSR what the function has kept back */
  constructor(
    private readonly context: Context,
    private readonly budget: Local,
    private readonly settleFpsr: Expr,
  ) {}

  perform(node: Node): void {
    const { context } = this;
    const { code } = context;
    if (node.op === "callOut") {
      code.add(
        wasm`${this.call(node, wasm`${context.value(node.args[0])} ${this.budget} ${node.count} .sub`)} 0 .lt_s unlikely br_if ${this.leave}`,
      );
    } else if (node.op === "resume") {
      code.rarely(IS_DISTURBED, () => code.add(wasm`${this.handOver(node)} br ${this.leave}`));
    } else {
      this.access(node);
    }
  }

  /** After a disturbance in the same instruction, the page table may have moved, and is not believed. */
  access(node: Node): Expr {
    const { context } = this;
    const { code, options } = context;
    const { imm: request, args } = node;
    const kind = request % (1 << SIZE_SHIFT);
    const write = kind === CallOut.Write || kind === CallOut.TryWrite;
    const { low, high, miss, hit } = lookUp(context, context.value(args[0]), request >> SIZE_SHIFT, write);
    const host = code.variable("i32", options.addressing === "flat" ? wasm`${hit} ${Area.GUEST} .add` : hit);
    if (kind === CallOut.Write && !isAccessible(args[1].type)) throw UNSUPPORTED;
    const datum =
      kind === CallOut.Write ? store(args[1].type, 0, Area.REGISTERS + Offset.DATUM, context.value(args[1])) : [];
    const call = wasm`${datum} ${this.call(node, [low, high])} local.tee ${host} 0 .lt_s unlikely br_if ${this.leave}`;
    code.add(wasm`${miss} ${IS_DISTURBED} .or if ${new Label()} ${call} end`);
    return host;
  }

  private call(node: Node, operands: Expr): Expr {
    return wasm`${this.handOver(node)} ${~node.imm} ${operands} call 0`;
  }

  private handOver({ count }: Node): Expr {
    this.areUsed = true;
    return wasm`${this.settleFpsr} 0 ${BigInt(this.context.pc)} i64.store ${Area.REGISTERS + Offset.PC}
      0 ${this.budget} ${count} .sub .store ${Area.REGISTERS + Offset.BUDGET}`;
  }
}
