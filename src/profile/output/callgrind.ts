/** The profile in Callgrind's format: the count of each instruction with its line, and the cost of each call. */

import { hex } from "../../../runtime/bits.js";
import { printable } from "../../printable.js";
import type { Analysis } from "../analyse/analysis.js";
import type { Call } from "../analyse/calls.js";
import type { Block } from "../analyse/flow.js";
import type { Routine } from "../analyse/names.js";
import type { Program } from "../analyse/program.js";
import { obtain } from "../counts.js";
import { baseName } from "../wording.js";

const UNKNOWN = "???";

/** Each name is written once, and then known by a number. That also keeps one that starts with a bracket from being misread. */
class Numbering {
  private readonly numbers = new Map<string, number>();

  of(name: string): string {
    const known = this.numbers.get(name);
    if (known !== undefined) return `(${known})`;
    this.numbers.set(name, this.numbers.size + 1);
    return `(${this.numbers.size}) ${printable(name).trim() || UNKNOWN}`;
  }
}

interface Place {
  readonly file: string;
  /** The address as its file has it, and its line. */
  readonly position: string;
}

class Writer {
  readonly lines: string[] = [];
  private readonly objects = new Numbering();
  private readonly files = new Numbering();
  private readonly functions = new Numbering();
  private readonly homes = new Map<Routine, Place>();

  constructor(private readonly hasSeveralPrograms: boolean) {}

  write(program: Program): void {
    const blocks = new Map<Routine, Block[]>();
    for (const block of program.blocks) obtain(blocks, program.names.routineOf(block.start), () => []).push(block);

    for (const [routine, group] of blocks) {
      let { file } = this.homeOf(program, routine);
      this.lines.push("", ...this.name(program, routine, ""));
      for (const { start, end, count } of group) {
        for (let pc = start; pc < end && count > 0; pc += 4) {
          const place = this.placeOf(program, pc);
          if (place.file !== file) this.lines.push(`fi=${this.files.of(place.file)}`);
          file = place.file;
          this.lines.push(`${place.position} ${count}`);
          for (const call of program.calls.at(pc))
            if (call.count > 0 || call.instructions > 0) this.call(program, call, place);
        }
      }
    }
  }

  /** Readers take the cost after `calls=0` for the caller's own, and a function that longjmp lands in has had no call. */
  private call(program: Program, { callee, count, instructions }: Call, { position }: Place): void {
    const target = this.homeOf(program, callee).position;
    this.lines.push(
      ...this.name(program, callee, "c"),
      `calls=${Math.max(count, 1)} ${target}`,
      `${position} ${instructions}`,
    );
  }

  private name(program: Program, routine: Routine, prefix: "" | "c"): string[] {
    const within = this.hasSeveralPrograms ? ` (in ${baseName(program.path ?? UNKNOWN)})` : "";
    return [
      `${prefix}ob=${this.objects.of(routine.file ?? UNKNOWN)}`,
      `${prefix === "c" ? "cfi" : "fl"}=${this.files.of(this.homeOf(program, routine).file)}`,
      `${prefix}fn=${this.functions.of(program.names.nameOf(routine) + within)}`,
    ];
  }

  private homeOf(program: Program, routine: Routine): Place {
    return obtain(this.homes, routine, () => this.placeOf(program, routine.pc, -1));
  }

  /** @param frame 0 for the instruction's own line, and -1 for that of the function which has its code */
  private placeOf({ names }: Program, pc: number, frame: 0 | -1 = 0): Place {
    const { file = UNKNOWN, line = 0 } = names.framesOf(pc).at(frame) ?? {};
    return { file, position: `${hex(names.offsetOf(pc))} ${line}` };
  }
}

export function renderCallgrind({ programs, hasSeveralPrograms, title, instructions }: Analysis): string {
  const writer = new Writer(hasSeveralPrograms);
  for (const program of programs) writer.write(program);
  const header = [
    "# callgrind format",
    "version: 1",
    "creator: a64jit",
    ...(title === undefined ? [] : [`cmd: ${printable(title)}`]),
    "positions: instr line",
    "events: Ir",
    `summary: ${instructions}`,
  ];
  return `${header.concat(writer.lines, "", `totals: ${instructions}`).join("\n")}\n`;
}
