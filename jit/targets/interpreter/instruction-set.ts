import type { Architecture } from "../../a64/features.js";
import type { EdgeWatch } from "../../regions/instrument/edges.js";
import type { Probe } from "../../regions/instrument/probes.js";
import { Routine } from "./routine.js";
import { Templates } from "./templates.js";

/** A fuzzer's words never repeat. */
const MAX_ROUTINES = 50_000;
const MAX_SETS = 6;

const recent = new Map<string, InstructionSet>();

/** What the interpreter has made of the words of one architecture. Programs repeat their words. */
export class InstructionSet {
  private readonly branchTemplates: Partial<Record<Probe["kind"] | "none", Templates>> = {};
  private readonly routines = new Map<number, Routine>();
  private readonly probedRoutines = new WeakMap<Probe, Routine>();

  /** @param templates for instructions with nothing added to them */
  private constructor(
    readonly architecture: Architecture,
    readonly templates: Templates,
    readonly edges?: EdgeWatch,
  ) {
    if (edges === undefined) this.branchTemplates.none = templates;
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

  branchesWith(probe: Probe | undefined): Templates {
    const kind = probe?.kind ?? "none";
    this.branchTemplates[kind] ??= new Templates(this.architecture, probe?.kind, this.edges);
    return this.branchTemplates[kind];
  }

  /** @param word as an int32. A probe belongs to one word */
  routine(word: number, probe?: Probe): Routine {
    let routine = probe === undefined ? this.routines.get(word) : this.probedRoutines.get(probe);
    if (routine === undefined) {
      routine = new Routine(this.architecture, word, probe, this.edges);
      if (this.routines.size === MAX_ROUTINES) this.routines.clear();
      if (probe === undefined) this.routines.set(word, routine);
      else this.probedRoutines.set(probe, routine);
    }
    return routine;
  }
}
