import type { Statement } from "estree";
import { ADDRESS_LIMIT } from "../../runtime/memory/mappings.js";
import type { Addressing } from "../../runtime/memory/page-table.js";
import { Offset } from "../../runtime/registers.js";
import { findCheckedLater } from "../deferral.js";
import { rearrangement } from "../ir/evaluate.js";
import type { Block, Graph, Node } from "../ir/graph.js";
import { causeOf, Exit } from "../regions/region.js";
import { Structure } from "../structure.js";
import { type Bytes, bytesOf, ConstantCell, intBytes, readInt, StoredCell, ZEROS } from "./bytes.js";
import { Code, Place } from "./code.js";
import type { Context, Lowerings } from "./lane.js";
import { lowerLanewise } from "./lanewise.js";
import { checkAlignment, translate } from "./memory.js";
import { write } from "./numbers.js";
import { Parameters } from "./parameters.js";
import { guestMemory, registerFile } from "./storage.js";
import { block, type Expr, js, jump, labelled, statement } from "./template.js";

export interface Options extends Pick<Context, "inexactIsSet" | "careful" | "watcher"> {
  readonly addressing: Addressing;
  /** Whether short code matters more than fast code, as it does for what may run only once. */
  readonly brief?: boolean;
  readonly lowerings: Lowerings;
}

/** The code since a checkpoint. */
interface Span {
  readonly checkpoint: Node;
  /** Where it starts among the statements of the block. */
  readonly start: number;
  instructions: number;
  hasExits: boolean;
}

/**
 * Writes the body of a region's function. Every way out sets `exit` to an index into `exits` and breaks out of the
 * label `region`; `budget` and `fpsr` are locals that the function's end writes back.
 */
export class Emitter implements Context {
  readonly code: Code = new Code();
  readonly exits: Exit[] = [];
  readonly body: Statement[];
  readonly inexactIsSet: boolean;
  readonly careful: Context["careful"];
  readonly watcher: Context["watcher"];
  pc = 0;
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
  private span: Span | undefined;
  private current!: Node;
  private readonly exitOf = new Map<Node, number>();

  constructor(
    graph: Graph,
    private readonly options: Options,
  ) {
    this.inexactIsSet = options.inexactIsSet;
    this.careful = options.careful;
    this.watcher = options.watcher;
    const tops = graph.blocks.map(() => new Place());
    this.parameters = new Parameters(this.code, graph, ({ index }) => tops[index]);
    const bodies = graph.blocks.map((member) => this.emitBlock(member, tops[member.index]));
    this.body = this.structure.arrange(graph, ({ index }) => bodies[index]);
  }

  exit(): Statement[] {
    const span = this.span as Span;
    const { imm: pc, count, slots } = span.checkpoint;
    span.hasExits = true;
    if (!this.exitOf.has(this.current)) {
      this.exitOf.set(
        this.current,
        this.exits.push(new Exit(pc, count, causeOf(this.current), span.instructions, this.pc)) - 1,
      );
    }
    return this.leave(this.exitOf.get(this.current) as number, slots.length > 0 ? "restore" : "region");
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
    if (this.inexactIsSet && !this.careful.float) this.checkedLater = findCheckedLater(member);
    for (const param of member.params) this.values.set(param, this.parameters.read(param));
    for (const node of member.nodes) {
      if (node.op === "checkpoint" || node === member.terminator) this.closeSpan();
      code.place = new Place();
      this.statements.push(code.place);
      this.current = node;
      const operands = node.args.map((arg) => this.bytesFor(arg));
      if (node === member.terminator) this.terminate(member, operands);
      else if (node.type.kind === "void") this.perform(node, operands);
      else this.values.set(node, this.compute(node, operands));
    }
    return this.statements;
  }

  /** The exits of a span share the code that writes back the registers of its checkpoint. */
  private closeSpan(): void {
    const { span, code } = this;
    this.span = undefined;
    if (!span?.hasExits || span.checkpoint.slots.length === 0) return;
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
        return translate(this, node, operands[0], this.termsOf(node.args[0]), options);
      case "loadHost":
        return bytesOf(new StoredCell(code, node.type.bytes, guestMemory(this.int(operands[0]), node.imm)));
      default:
        return (
          rearrangement(node)?.map((source, byte) =>
            source ? operands[source.operand][source.offset] : ZEROS[byte],
          ) ?? lowerLanewise(this, node, operands, options.lowerings)
        );
    }
  }

  private perform(node: Node, [first, second]: readonly Bytes[]): void {
    const { code } = this;
    switch (node.op) {
      case "instruction":
        this.pc = node.imm;
        if (this.span !== undefined) this.span.instructions++;
        break;
      case "boundary":
        this.pc = node.imm;
        break;
      case "checkpoint":
        this.span = { checkpoint: node, start: this.statements.length, instructions: 1, hasExits: false };
        break;
      case "set":
        write(code, registerFile(node.slots[0].offset), first);
        break;
      case "storeHost":
        write(code, guestMemory(this.int(first), node.imm), second);
        break;
      case "guard":
        code.add(statement`if (!${this.int(first)}) ${this.exit()}`);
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

  private terminate(from: Block, operands: readonly Bytes[]): void {
    const { code, structure } = this;
    const { op, args, targets, count } = from.terminator;
    if (op === "leave") {
      const isKnown = args[0].isConstant && args[0].value < ADDRESS_LIMIT;
      if (!isKnown) write(code, registerFile(Offset.PC), operands[0]);
      code.add(...this.leave(this.exits.push(new Exit(isKnown ? Number(args[0].value) : -1, count)) - 1, "region"));
    } else if (op === "jump") {
      this.parameters.pass(targets[0], operands, targets[0].index <= from.index);
      if (count > 0) code.add(statement`budget = budget - ${count} | 0`);
      code.add(...structure.goTo(from, targets[0]));
    } else {
      const inverted = targets[0].index < targets[1].index;
      const [far, near] = inverted ? targets.toReversed() : targets;
      const holds = this.int(operands[0]);
      code.add(
        statement`if (${inverted ? js`!${holds}` : holds}) ${structure.breakTo(far)}`,
        ...structure.goTo(from, near),
      );
    }
  }
}
