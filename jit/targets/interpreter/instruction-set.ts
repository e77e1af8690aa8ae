import type { Architecture } from "../../a64/features.js";
import type { Probe } from "../../regions/instrument.js";
import { Routine } from "./routine.js";
import { Templates } from "./templates.js";

/** A fuzzer's words never repeat. */
const MAX_ROUTINES = 50_000;

/** What the interpreter has made of the words of one architecture. Programs repeat their words. */
export class InstructionSet {
  private static latest: { key: string; set: InstructionSet } | undefined;

  /** For instructions with no probe. */
  readonly templates: Templates;
  private readonly probedTemplates: Partial<Record<Probe["kind"], Templates>> = {};
  private readonly routines = new Map<number, Routine>();
  private readonly probedRoutines = new WeakMap<Probe, Routine>();

  private constructor(readonly architecture: Architecture) {
    this.templates = new Templates(architecture);
  }

  /** Cores that are made one after another with the same architecture share a set. */
  static of(architecture: Architecture): InstructionSet {
    const key = JSON.stringify(architecture);
    if (InstructionSet.latest?.key !== key) InstructionSet.latest = { key, set: new InstructionSet(architecture) };
    return InstructionSet.latest.set;
  }

  templatesWith({ kind }: Probe): Templates {
    this.probedTemplates[kind] ??= new Templates(this.architecture, kind);
    return this.probedTemplates[kind];
  }

  /** @param word as an int32. A probe belongs to one word */
  routine(word: number, probe: Probe | undefined): Routine {
    let routine = probe === undefined ? this.routines.get(word) : this.probedRoutines.get(probe);
    if (routine === undefined) {
      routine = new Routine(this.architecture, word, probe);
      if (this.routines.size === MAX_ROUTINES) this.routines.clear();
      if (probe === undefined) this.routines.set(word, routine);
      else this.probedRoutines.set(probe, routine);
    }
    return routine;
  }
}
