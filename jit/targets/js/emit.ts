import type { Statement } from "estree";
import { highWord } from "../../../runtime/bits.js";
import { Workspace } from "../../../runtime/memory/layout.js";
import { isAddress } from "../../../runtime/memory/mappings.js";
import { Offset } from "../../../runtime/registers.js";
import { counterOf } from "../../../runtime/tracing.js";
import { rearrangement } from "../../ir/evaluate.js";
import type { Block, Graph, Node } from "../../ir/graph.js";
import { findCheckedLater } from "../shared/deferred-checks.js";
import { Exits } from "../shared/exits.js";
import { Structure } from "../shared/structure.js";
import { type Bytes, bytesOf, ConstantCell, intBytes, readInt, StoredCell, ZEROS } from "./bytes.js";
import { Code, Place } from "./code.js";
import type { Context, ScriptOptions } from "./lane.js";
import { lowerLanewise } from "./lanewise.js";
import { checkAlignment, reach, translate } from "./memory.js";
import { write } from "./numbers.js";
import { Parameters } from "./parameters.js";
import { guestMemory, registerFile, zaArray } from "./storage.js";
import { block, type Expr, js, jump, labelled, statement } from "./template.js";

/** What the function returns when a call-out has had it leave. */
export const DISTURBED_EXIT = -1;

/**
 * Writes the body of a region's function. Every way out sets `exit` to an index into `exits` and breaks out of the
 * label `region`; `budget` and `fpsr` are locals that the function's end writes back.
 */
export class Emitter implements Context {
  readonly code: Code = new Code();
  readonly exits: Exits = new Exits();
  readonly body: Statement[];
  readonly inexactIsSet: boolean;
  readonly inlinedSlowPaths: Context["inlinedSlowPaths"];
  readonly watcher: Context["watcher"];
  checkedLater: ReadonlySet<Node> | undefined = undefined;
  /** What `code.ordered` is at the end of each block. */
  private readonly orderedAfter: Set<Expr>[] = [];
  private readonly values = new Map<Node, Bytes>();
  private readonly structure = new Structure<Statement>({
    jump: (label, isLoop) => jump(isLoop ? "ContinueStatement" : "BreakStatement", label),
    block: (label, body) => labelled(label, block(body)),
    loop: (label, body) => labelled(label, statement`for (;;) ${body}`),
  });
  private readonly parameters: Parameters;
  private statements: Statement[] = [];
  /** The `repeat` that is open: its counter, and where its statements start. */
  private repetition: { readonly counter: Expr; readonly start: number } | undefined = undefined;

  constructor(
    graph: Graph,
    private readonly options: ScriptOptions,
  ) {
    this.inexactIsSet = options.inexactIsSet;
    this.inlinedSlowPaths = options.inlinedSlowPaths;
    this.watcher = options.watcher;
    const tops = graph.blocks.map(() => new Place());
    this.parameters = new Parameters(this.code, graph, ({ index }) => tops[index]);
    const bodies = graph.blocks.map((member) => this.emitBlock(member, tops[member.index]));
    this.body = this.structure.arrange(graph, ({ index }) => bodies[index]);
  }

  get pc(): number {
    return this.exits.pc;
  }

  exit(): Statement[] {
    return this.leave(this.exits.side(), this.exits.mustRestore ? "restore" : "region");
  }

  private leave(exit: number, label: string): Statement[] {
    return [statement`exit = ${exit}`, jump("BreakStatement", label)];
  }

  private emitBlock(member: Block, top: Place): Statement[] {
    const { code } = this;
    this.statements = [top];
    code.place = top;
    const { predecessors } = member;
    code.ordered = new Set(predecessors.length === 1 ? this.orderedAfter[predecessors[0].index] : []);
    this.orderedAfter[member.index] = code.ordered;
    this.checkedLater = findCheckedLater(member, this.options);
    for (const param of member.params) this.values.set(param, this.parameters.read(param));
    for (const node of member.nodes) {
      if (node.op === "checkpoint" || node === member.terminator) this.closeSpan();
      code.place = new Place();
      this.statements.push(code.place);
      if (this.exits.visit(node, this.statements.length)) continue;
      const operands = node.args.map((arg) => this.bytesFor(arg));
      if (node === member.terminator) this.terminate(member, operands);
      else if (node.type.kind === "void") this.perform(node, operands);
      else this.values.set(node, this.compute(node, operands));
    }
    return this.statements;
  }

  private closeSpan(): void {
    const { code } = this;
    const span = this.exits.closeSpan();
    if (span === undefined) return;
    const { slots, args } = span.checkpoint;
    // What the span has found out does not hold where it exits.
    const { ordered } = code;
    code.ordered = new Set();
    const restore = code.nested(() => {
      for (const [index, { offset }] of slots.entries()) write(code, registerFile(offset), this.bytesFor(args[index]));
    });
    code.ordered = ordered;
    const ordinary = labelled(
      "restore",
      block([...this.statements.splice(span.start), jump("BreakStatement", "ordinary")]),
    );
    this.statements.push(labelled("ordinary", block([ordinary, ...restore, jump("BreakStatement", "region")])));
  }

  private bytesFor(node: Node): Bytes {
    return this.values.get(node) ?? bytesOf(new ConstantCell(node.type.bytes, node.value));
  }

  private termsOf({ op, args }: Node): Bytes[] | undefined {
    return op === "add" && !args[1].isConstant ? args.map((arg) => this.bytesFor(arg)) : undefined;
  }

  private int(bytes: Bytes): Expr {
    return readInt(this.code, bytes, "zero");
  }

  /** The index is a copy of the counter, since what is derived from a variable is computed where that is declared. */
  private openRepeat(): Bytes {
    const { code, statements } = this;
    const counter = code.variable(0);
    this.repetition = { counter, start: statements.length };
    code.place = new Place();
    statements.push(code.place);
    const index = code.variable(counter);
    return intBytes(code, 4, "any", () => index);
  }

  private closeRepeat(count: number): void {
    const { code, statements } = this;
    const { counter, start } = this.repetition as NonNullable<Emitter["repetition"]>;
    code.assign(counter, js`${counter} + 1 | 0`);
    code.add(statement`if (${counter} === ${count}) ${[jump("BreakStatement", "repeat")]}`);
    statements.push(labelled("repeat", statement`for (;;) ${statements.splice(start)}`));
  }

  private compute(node: Node, operands: readonly Bytes[]): Bytes {
    const { code, options } = this;
    switch (node.op) {
      case "get":
        return bytesOf(new StoredCell(code, node.type.bytes, registerFile(node.slots[0].offset)));
      case "getFpsr": {
        const value = code.let(js`${registerFile(Offset.FPSR).read("i32", 0)} | fpsr`);
        return intBytes(code, 4, "any", () => value);
      }
      case "budget":
        return intBytes(code, 4, "any", () => js`budget - ${node.count}`);
      case "translateRead":
      case "translateWrite":
      case "translateUserRead":
      case "translateUserWrite":
        return translate(this, node, operands[0], this.termsOf(node.args[0]), options);
      case "readableFrom":
      case "writableFrom":
        return reach(code, node, operands[0], options);
      case "loadHost":
        return bytesOf(new StoredCell(code, node.type.bytes, guestMemory(this.int(operands[0]), node.imm)));
      case "getZa":
        return bytesOf(new StoredCell(code, node.type.bytes, zaArray(this.int(operands[0]), node.imm)));
      case "repeat":
        return this.openRepeat();
      default:
        return (
          rearrangement(node)?.map((source, byte) =>
            source ? operands[source.operand][source.offset] : ZEROS[byte],
          ) ?? lowerLanewise(this, node, operands, options.lowerings)
        );
    }
  }

  private perform(node: Node, [first, second, third]: readonly Bytes[]): void {
    const { code } = this;
    switch (node.op) {
      case "set":
        write(code, registerFile(node.slots[0].offset), first);
        break;
      case "storeHost":
        write(code, guestMemory(this.int(first), node.imm), second);
        break;
      case "setZa":
        write(code, zaArray(this.int(first), node.imm), second);
        break;
      case "endRepeat":
        this.closeRepeat(node.args[0].imm);
        break;
      case "tally": {
        const host = code.let(js`${this.int(first)} + ${node.imm} | 0`);
        code.add(statement`memory.setUint8(${host}, memory.getUint8(${host}) + ${this.int(second)})`);
        break;
      }
      case "count": {
        const host = this.options.workspace + Workspace.COUNTERS + counterOf(node.imm);
        code.add(statement`memory.setInt32(${host}, memory.getInt32(${host}, true) + 1, true)`);
        break;
      }
      case "transfer": {
        const [target, sp] = [first, second].map(
          (bytes) => js`${this.int(bytes.slice(4))} * ${2 ** 32} + (${this.int(bytes.slice(0, 4))} >>> 0)`,
        );
        code.add(statement`core.tracing.took(${node.imm}, ${target}, ${sp}, ${this.int(third)})`);
        break;
      }
      case "setFpcr":
        write(code, registerFile(Offset.FPCR), first);
        break;
      case "setFpsr":
        write(code, registerFile(Offset.FPSR), first);
        code.add(statement`fpsr = 0`);
        break;
      case "callOut":
        this.callOut(node, this.int(first));
        break;
      case "guard":
        code.add(statement`if (!${this.int(first)}) ${this.exit()}`);
        break;
      case "trapIf":
      case "yieldIf":
        code.add(statement`if (${this.int(first)}) ${this.exit()}`);
        break;
      case "requireBudget":
        code.add(statement`if (budget < ${node.imm}) ${this.exit()}`);
        break;
      case "alignedRead":
      case "alignedWrite":
      case "alignedStack":
        checkAlignment(this, node, first);
        break;
      default:
        throw new Error(`the JavaScript back end cannot compile ${node.op}`);
    }
  }

  /** The memory may grow in a call that has the code leave, so its views are not used after that. */
  private callOut({ imm, count }: Node, operand: Expr): void {
    const { code, pc } = this;
    const leave = [statement`budget = core.i32[${Offset.BUDGET / 4}]`, ...this.leave(DISTURBED_EXIT, "region")];
    code.add(
      statement`i32[${Offset.FPSR / 4}] |= fpsr`,
      statement`fpsr = 0`,
      statement`i32[${Offset.PC / 4}] = ${pc | 0}`,
      statement`i32[${Offset.PC / 4 + 1}] = ${highWord(pc)}`,
      statement`i32[${Offset.BUDGET / 4}] = budget - ${count}`,
      statement`if (core.callOuts.call(${imm}, ${operand}, budget - ${count}) < 0) ${leave}`,
    );
  }

  private terminate(from: Block, operands: readonly Bytes[]): void {
    const { code, structure } = this;
    const { op, args, targets, count } = from.terminator;
    if (op === "leave") {
      const pc = Number(BigInt.asIntN(64, args[0].value));
      const isKnown = args[0].isConstant && isAddress(pc) && pc !== -1;
      if (!isKnown) write(code, registerFile(Offset.PC), operands[0]);
      code.add(...this.leave(this.exits.ordinary(isKnown ? pc : -1, count), "region"));
    } else if (op === "jump") {
      this.parameters.pass(targets[0], operands, targets[0].index <= from.index);
      if (count > 0) code.add(statement`budget = budget - ${count} | 0`);
      code.add(...structure.goTo(from, targets[0]));
    } else {
      const { far, near, isInverted } = structure.arms(from.terminator);
      const holds = this.int(operands[0]);
      code.add(
        statement`if (${isInverted ? js`!${holds}` : holds}) ${structure.breakTo(far)}`,
        ...structure.goTo(from, near),
      );
    }
  }
}
