import { checkKeys, describe, toCount, toFunction } from "../arguments.js";
import type { Disassembler } from "../disassemble.js";
import type { Analysis } from "./analyse/analysis.js";
import type { FunctionProfile, LoopProfile, ProfileData, SlowInstruction } from "./format.js";
import { renderCallgrind } from "./output/callgrind.js";
import { renderHtml } from "./output/html.js";
import { renderSpeedscope } from "./output/speedscope.js";
import { renderTable } from "./output/table.js";

/** What a `Profiler` has counted, and its forms as text. `JSON.stringify` gives the format of `--json`. */
export class Profile {
  readonly instructions: number;
  /** The costliest first, here and below. */
  declare readonly loops: readonly LoopProfile[];
  declare readonly functions: readonly FunctionProfile[];
  declare readonly slowInstructions: readonly SlowInstruction[];
  readonly #analysis: Analysis;

  /** @internal */
  constructor(analysis: Analysis) {
    this.#analysis = analysis;
    this.instructions = analysis.instructions;
    // To name everything may take much debug data, so that waits until it is wanted.
    for (const key of ["loops", "functions", "slowInstructions"] as const)
      Object.defineProperty(this, key, { enumerable: true, get: () => analysis.data[key] });
  }

  toJSON(): ProfileData {
    return this.#analysis.data;
  }

  /** The `top` costliest loops and functions, in 100 columns that are safe for a terminal. */
  toTable(options: { top?: number } = {}): string {
    checkKeys("options", options, ["top"]);
    return renderTable(this.#analysis, toCount("top", options.top ?? 10, Number.MAX_SAFE_INTEGER));
  }

  /** The call stacks, weighted by instructions, as the text of a file for speedscope. */
  toSpeedscope(): string {
    return renderSpeedscope(this.#analysis);
  }

  /** The cost of each instruction and of each call, as the text of a file for KCachegrind and `callgrind_annotate`. */
  toCallgrind(): string {
    return renderCallgrind(this.#analysis);
  }

  /**
   * A page that needs nothing else. Without `disassemble`, it shows each instruction by the name of its encoding.
   * With `source` false, no source file is read for it.
   */
  toHtml(options: { disassemble?: Disassembler; source?: boolean } = {}): string {
    checkKeys("options", options, ["disassemble", "source"]);
    const { disassemble, source = true } = options;
    if (disassemble !== undefined) toFunction("disassemble", disassemble);
    if (typeof source !== "boolean") throw new TypeError(`source must be true or false, not ${describe(source)}`);
    return renderHtml(this.#analysis, { disassemble, source });
  }
}
