import { checkKeys, toCount, toFunction } from "../arguments.js";
import type { Disassembler } from "../disassemble.js";
import type { Analysis } from "./analyse/analysis.js";
import type { FunctionProfile, LoopProfile, ProfileData, SlowInstruction } from "./format.js";
import { renderHtml } from "./output/html.js";
import { renderSpeedscope } from "./output/speedscope.js";
import { renderTable } from "./output/table.js";

/** What a `Profiler` has counted, and its forms as text. `JSON.stringify` gives the format of `--json`. */
export class Profile {
  readonly instructions: number;
  /** The costliest first, here and below. */
  readonly loops: readonly LoopProfile[];
  readonly functions: readonly FunctionProfile[];
  readonly slowInstructions: readonly SlowInstruction[];
  readonly #analysis: Analysis;

  /** @internal */
  constructor(analysis: Analysis) {
    this.#analysis = analysis;
    this.instructions = analysis.data.instructions;
    this.loops = analysis.data.loops;
    this.functions = analysis.data.functions;
    this.slowInstructions = analysis.data.slowInstructions;
  }

  toJSON(): ProfileData {
    return this.#analysis.data;
  }

  /** The `top` costliest loops, in 100 columns that are safe for a terminal. */
  toTable(options: { top?: number } = {}): string {
    checkKeys("options", options, ["top"]);
    return renderTable(this.#analysis.data, toCount("top", options.top ?? 10, Number.MAX_SAFE_INTEGER));
  }

  /** The call stacks, weighted by instructions, as the text of a file for speedscope. */
  toSpeedscope(): string {
    return renderSpeedscope(this.#analysis);
  }

  /** A page that needs nothing else. Without `disassemble`, it shows each instruction by the name of its encoding. */
  toHtml(options: { disassemble?: Disassembler } = {}): string {
    checkKeys("options", options, ["disassemble"]);
    const { disassemble } = options;
    return renderHtml(this.#analysis, disassemble === undefined ? undefined : toFunction("disassemble", disassemble));
  }
}
