/** How both back ends list their side exits, and take one. */

import { Offset, type RegisterFile } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import type { Exit, ExitCause } from "../target.js";

/** The code since a checkpoint. Its exits share the code that writes back the checkpoint's registers. */
export interface Span {
  readonly checkpoint: Node;
  /** Where it starts in the code of its block. */
  readonly start: number;
  /** How many instructions have begun in it. */
  instructions: number;
  hasExits: boolean;
}

function causeOf({ op, operation }: Node): ExitCause {
  if (op === "trapIf" || op === "yieldIf") return "control";
  return op === "requireBudget" ? "budget" : op === "guard" ? "branch" : operation.control ? "float" : "memory";
}

/** Follows a back end through a graph, and numbers the exits that it asks for. */
export class Exits {
  readonly all: Exit[] = [];
  /** The address of the current instruction. */
  pc = 0;
  private span: Span | undefined = undefined;
  private current!: Node;
  /** The node that the last of `all` belongs to. */
  private exited: Node | undefined = undefined;

  /**
   * To be called for each node before it is compiled. Returns whether it is only a marker, which has no code.
   *
   * @param position how much code its block has so far
   */
  visit(node: Node, position: number): boolean {
    const { op } = node;
    this.current = node;
    if (op === "checkpoint") this.span = { checkpoint: node, start: position, instructions: 1, hasExits: false };
    else if (op === "instruction" || op === "boundary") this.pc = node.imm;
    else return false;
    if (op === "instruction" && this.span !== undefined) this.span.instructions++;
    return true;
  }

  /** The number of the way back to the last checkpoint, on behalf of the current node. */
  side(): number {
    const span = this.span as Span;
    if (this.exited !== this.current) {
      const { imm: pc, count: retired } = span.checkpoint;
      this.all.push({ pc, retired, cause: causeOf(this.current), replay: span.instructions, origin: this.pc });
    }
    this.exited = this.current;
    span.hasExits = true;
    return this.all.length - 1;
  }

  /** The number of an ordinary way out. */
  ordinary(pc: number, retired: number): number {
    return this.all.push({ pc, retired, cause: undefined, replay: 0, origin: pc }) - 1;
  }

  /** Whether a side exit from here has registers to write back. */
  get mustRestore(): boolean {
    return (this.span as Span).checkpoint.slots.length > 0;
  }

  /** Ends the current span, and returns it if its exits have registers to write back. */
  closeSpan(): Span | undefined {
    const restored = this.span?.hasExits && this.mustRestore ? this.span : undefined;
    this.span = undefined;
    return restored;
  }
}

/** Leaves the PC and the budget as `Code.run` promises, once compiled code has returned by an exit. */
export function settle(core: RegisterFile, { pc, retired }: Exit): void {
  if (pc !== -1) core.pc = pc;
  core.i32[Offset.BUDGET >> 2] -= retired;
  core.i32[Offset.COMPILED >> 2] += retired;
}
