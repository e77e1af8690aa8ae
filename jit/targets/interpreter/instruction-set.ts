import type { Architecture } from "../../a64/features.js";
import type { EdgeWatch } from "../../regions/instrument/edges.js";
import { Routine } from "./routine.js";
import { Templates } from "./templates.js";

/** In all the routines that are kept. A fuzzer's words never repeat, and one on long vectors has hundreds of steps. */
const MAX_STEPS = 300_000;
const MAX_SETS = 6;

const recent = new Map<string, InstructionSet>();

/** What the interpreter has made of the words of one architecture. Programs repeat their words. */
export class InstructionSet {
  /** The templates of branches, which may be watched. */
  readonly branches: Templates;
  private readonly routines = new Map<number, Routine>();
  private steps = 0;
  /** A program's system calls ask for the same one again and again. */
  private latest: Routine | undefined = undefined;

  /** @param templates for instructions with nothing added to them */
  private constructor(
    readonly architecture: Architecture,
    readonly templates: Templates,
    readonly edges?: EdgeWatch,
  ) {
    this.branches = edges === undefined ? templates : new Templates(architecture, edges);
  }

  /** Cores that are made at about the same time with the same architecture share a set. */
  static of(architecture: Architecture): InstructionSet {
    const key = JSON.stringify(architecture);
    let set = recent.get(key);
    if (set === undefined) {
      set = new InstructionSet(architecture, new Templates(architecture));
      if (recent.size === MAX_SETS) recent.clear();
      recent.set(key, set);
    }
    return set;
  }

  /** The same instructions, with every branch watched in some way or in none. */
  watching(edges: EdgeWatch | undefined): InstructionSet {
    return edges === this.edges ? this : new InstructionSet(this.architecture, this.templates, edges);
  }

  /** @param word as an int32 */
  routine(word: number): Routine {
    let routine = this.latest?.word === word ? this.latest : this.routines.get(word);
    if (routine === undefined) {
      routine = new Routine(this.architecture, word, this.edges);
      if (this.steps > MAX_STEPS) {
        this.routines.clear();
        this.steps = 0;
      }
      this.steps += 1 + routine.size;
      this.routines.set(word, routine);
    }
    this.latest = routine;
    return routine;
  }
}
