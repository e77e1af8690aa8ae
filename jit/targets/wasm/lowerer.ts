/** What a region's function and a handler of the cold tier have in common: compiling the nodes that only compute. */

import { ones, times } from "../../../runtime/bits.js";
import { Area } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import { TABLE_NAMES, type TableName, tableOffset } from "../../../runtime/tables.js";
import type { Builder } from "../../ir/builder.js";
import { type Constants, Node, Notes } from "../../ir/graph.js";
import { fullOf, type Type } from "../../ir/types.js";
import { inverseOf } from "../../passes/fold.js";
import type { Call, Context, WasmOptions } from "./context.js";
import { Expander, lower } from "./lanewise.js";
import { shuffle } from "./shuffle.js";
import { Code, type Expr, type Label, wasm } from "./template.js";
import { constantOf, maskConstant, shapeOf, vectorConstant } from "./values.js";

export const FPSR: number = Area.REGISTERS + Offset.FPSR;

export abstract class Lowerer implements Context {
  abstract readonly pc: number;
  readonly code: Code = new Code();
  readonly ir: Builder;
  /** The constant tables that the code reads: a bit for each of `TABLE_NAMES`. */
  tables = 0;

  protected readonly values: Notes<Expr> = new Notes();
  private readonly maskSizes = new Map<Node, number>();

  constructor(
    constants: Constants,
    readonly options: WasmOptions,
  ) {
    this.ir = new Expander(constants, (node) => this.define(node));
  }

  abstract isCheckedLater(node: Node): boolean;
  abstract exit(): Label;
  abstract call(call: Call): number;
  /** Sets FPSR.QC if any bit of a vector is set. */
  protected abstract saturate(lanes: Expr): void;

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

  table(name: TableName): number {
    this.tables |= 1 << TABLE_NAMES.indexOf(name);
    return tableOffset(name);
  }

  raise(flags: Expr): void {
    this.code.add(wasm`0 0 .load ${FPSR} ${flags} .or .store ${FPSR}`);
  }

  saturateIf(condition: Node): void {
    if (condition.isConstant && condition.value === 0n) return;
    const size = this.maskSize(condition);
    const bits = 8 * size * condition.type.lanes;
    const equality = condition.type.lanes > 1 ? inverseOf(condition) : undefined;
    // Any bit will do, so two vectors need not be compared to find that they differ.
    const mask =
      equality?.op === "eq"
        ? wasm`${equality.args.map((arg) => this.operand(arg, condition.type.lanes))} v128.xor`
        : this.mask(condition, size);
    this.saturate(bits === 128 ? mask : wasm`${mask} ${vectorConstant(ones(bits))} v128.and`);
  }

  protected define(node: Node): void {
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

  protected compute(node: Node): Expr | Node {
    return lower(this, node);
  }
}
