/** The programs of a profile together. Each part is worked out when an output first asks for it. */

import { hex } from "../../../runtime/bits.js";
import { obtain, slowCount, sum } from "../counts.js";
import {
  FORMAT_VERSION,
  type FunctionProfile,
  type LoopProfile,
  type ProfileData,
  type SlowInstruction,
} from "../format.js";
import type { Loop } from "./flow.js";
import type { FunctionCost, Program } from "./program.js";

export interface RankedLoop {
  readonly program: Program;
  readonly loop: Loop;
}

export interface RankedFunction extends FunctionCost {
  readonly program: Program;
}

export class Analysis {
  readonly instructions: number;
  /** Those that have run anything. */
  readonly programs: readonly Program[];
  /** The costliest first, here and in `functions`. */
  readonly loops: readonly RankedLoop[];
  readonly functions: readonly RankedFunction[];
  private readonly indices: ReadonlyMap<Loop | undefined, number>;
  private readonly described = new Map<number, LoopProfile>();
  private whole: ProfileData | undefined = undefined;

  /** @param title the name of what ran */
  constructor(
    programs: readonly Program[],
    readonly title: string | undefined,
  ) {
    this.programs = programs.filter(({ instructions }) => instructions > 0);
    this.instructions = sum(programs, ({ instructions }) => instructions);
    this.loops = programs
      .flatMap((program) => program.loops.map((loop) => ({ program, loop })))
      .sort(({ loop: a }, { loop: b }) => b.instructions - a.instructions || a.header.start - b.header.start);
    this.indices = new Map(this.loops.map(({ loop }, index) => [loop, index]));
    this.functions = programs
      .flatMap((program) => program.functions().map((cost) => ({ ...cost, program })))
      .sort((a, b) => b.instructions - a.instructions);
  }

  /** Whether an output must say which program each thing is in. */
  get hasSeveralPrograms(): boolean {
    return this.programs.length > 1;
  }

  indexOf(loop: Loop | undefined): number | null {
    return this.indices.get(loop) ?? null;
  }

  loopAt(index: number): LoopProfile {
    const { program, loop } = this.loops[index];
    return obtain(this.described, index, () => program.describe(loop, this.indexOf(loop.parent), this.instructions));
  }

  functionAt(index: number): FunctionProfile {
    const { program, routine, ...counts } = this.functions[index];
    const { symbol, file } = routine;
    return {
      symbol,
      name: program.names.nameOf(routine),
      ...(file !== undefined && { file }),
      ...(program.path !== undefined && { program: program.path }),
      ...counts,
    };
  }

  get data(): ProfileData {
    this.whole ??= {
      version: FORMAT_VERSION,
      ...(this.title !== undefined && { program: this.title }),
      instructions: this.instructions,
      loops: this.loops.map((_, index) => this.loopAt(index)),
      functions: this.functions.map((_, index) => this.functionAt(index)),
      slowInstructions: this.programs
        .flatMap((program) => this.slowIn(program))
        .sort((a, b) => slowCount(b) - slowCount(a)),
    };
    return this.whole;
  }

  private slowIn({ slow, names, path }: Program): SlowInstruction[] {
    return slow.map(({ pc, loop, ...causes }) => ({
      address: hex(pc),
      place: names.placeOf(pc),
      ...(path !== undefined && { program: path }),
      loop: this.indexOf(loop),
      ...causes,
    }));
  }
}
