/** The code of the micro-operations that compute, which the WebAssembly back end lowers as it would in a region. */

import { QC } from "../../../../runtime/float/environment.js";
import { Constants, Node } from "../../../ir/graph.js";
import { I8, I32, I64, I128, int, type Type } from "../../../ir/types.js";
import { NO_SLOW_PATHS } from "../../target.js";
import { type Assembled, assemble, finish } from "../../wasm/assemble.js";
import { UNSUPPORTED, type WasmOptions } from "../../wasm/context.js";
import { LOWERINGS } from "../../wasm/lanewise.js";
import { Lowerer } from "../../wasm/lowerer.js";
import { type Expr, Label, Local, wasm } from "../../wasm/template.js";
import { isAccessible, load, store } from "../../wasm/values.js";
import { isBuiltIn, isWordLike, Layout } from "../micro-ops.js";

/** One handler serves every engine and every state of FPSR. */
const OPTIONS: WasmOptions = {
  inexactIsSet: false,
  inlinedSlowPaths: NO_SLOW_PATHS,
  addressing: "tagged",
  workspace: 0,
  tlb: 0,
  isBrief: false,
  fuses: false,
  lowerings: LOWERINGS,
};

export class HandlerWriter extends Lowerer {
  readonly pc = 0;

  /**
   * @param op holds the address of the micro-operation
   * @param failure where to go if its instruction is the evaluator's
   */
  constructor(
    readonly op: Local,
    private readonly failure: Label,
  ) {
    super(new Constants(), OPTIONS);
  }

  isCheckedLater(): boolean {
    return false;
  }

  exit(): Label {
    return this.failure;
  }

  call(): number {
    throw UNSUPPORTED;
  }

  protected saturate(lanes: Expr): void {
    this.raise(wasm`${lanes} v128.any_true ${Math.log2(QC)} .shl`);
  }

  /** The offset into the register file that a field holds. */
  slot(field: Layout): Expr {
    return wasm`${this.op} .load16_u ${field}`;
  }

  /** In the register file, a boolean is a byte. */
  read(type: Type, field: Layout): Node {
    if (!isAccessible(type)) throw UNSUPPORTED;
    if (type.kind !== "bool" || type.lanes === 1) return this.adopt(type, load(type, this.slot(field), 0));
    return this.ir.ne(this.read(int(8, type.lanes), field), 0);
  }

  /** A field of the micro-operation itself. */
  immediate(type: Type, field: Layout): Node {
    return this.adopt(type, load(type, this.op, field));
  }

  write(result: Node): void {
    const { ir } = this;
    const { type } = result;
    const room = isWordLike(type) ? I64 : I128;
    const bits = type.kind === "bool" ? ir.resize(type.lanes === 1 ? I32 : int(I8.bits, type.lanes), result) : result;
    const value = this.value(ir.cast(room, bits));
    this.code.add(store(room, this.slot(Layout.D), 0, value));
  }
}

/** A function from the address of a micro-operation to whether it has failed. Undefined if the back end has no fast path. */
export function handlerFor(node: Node): Assembled | undefined {
  const writer = new HandlerWriter(new Local("i32"), new Label());
  const fields = [Layout.A, Layout.B, Layout.C];
  try {
    const args = node.args.map((arg, index) =>
      isBuiltIn(node, index) ? writer.ir.bits(arg.type, arg.value) : writer.read(arg.type, fields.shift() as Layout),
    );
    writer.write(writer.ir.emit(new Node(node.op, node.type, args, node.imm)));
  } catch (thrown) {
    if (thrown === UNSUPPORTED) return undefined;
    throw thrown;
  }
  return assemble(finish([writer.op], [wasm`block ${writer.exit()} ${writer.code.items} 0n return end 1n`]));
}
