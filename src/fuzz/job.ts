/** The work of a campaign, a batch of groups at a time. Tasks and results are plain data, so a job may be another process. */

import { decode } from "../../jit/architecture.js";
import type { Case } from "./case.js";
import { breakdownOf, type Diagnosis, diagnose, signatureOf } from "./diagnose.js";
import { disassembler } from "./disassembler.js";
import { FuzzError, Interrupted } from "./errors.js";
import type { Fuzzer, Verdict } from "./fuzzer.js";
import { Generator } from "./generate.js";
import { caseLine, publicCase, publicState } from "./interchange.js";
import { featuresOf, findMissing } from "./lacks.js";
import type * as Public from "./public.js";
import { formatReplay } from "./replay.js";
import { describeDifference } from "./report.js";
import type { Selection } from "./selection.js";
import { CODE, type State } from "./state.js";

/** What a job knows once it has started. Every job of a campaign says the same. */
export interface Outline {
  /** What is left out. */
  readonly exclusions: readonly string[];
  /** How many there are to draw from. */
  readonly encodings: number;
  /** About how many cases it likes in a task. */
  readonly batch: number;
}

export interface Task {
  readonly groups: readonly number[];
  /** The signatures of the differences that have been reported. */
  readonly known: readonly string[];
  readonly maxDifferences: number;
}

export interface Finding extends Public.Difference {
  readonly signature: string;
  /** An ELF file that shows it, if the other emulator runs those. */
  readonly reproducer: Uint8Array | undefined;
}

export interface Result {
  compared: number;
  leftOut: number;
  /** Indices of encodings. */
  readonly covered: Set<number>;
  readonly findings: Finding[];
  readonly missing: Public.MissingInstruction[];
  /** A line for each case, if they are exported. */
  exported: string;
  /** Why the campaign cannot go on. */
  end?: "hung" | "interrupted" | { readonly failure: string };
}

export function emptyResult(): Result {
  return { compared: 0, leftOut: 0, covered: new Set(), findings: [], missing: [], exported: "" };
}

export interface Job {
  /** The signal cuts a task short, and what it has found by then is kept. */
  perform(task: Task, signal: AbortSignal): Promise<Result>;
}

/** Enough that passing a task costs nothing, and few enough that a campaign ends on time. */
const BATCH = 500;

export class LocalJob implements Job {
  readonly outline: Outline;
  private readonly indices: ReadonlyMap<unknown, number>;

  private constructor(
    private readonly fuzzer: Fuzzer,
    private readonly selection: Selection,
    private readonly generator: Generator,
    private readonly exports: boolean,
  ) {
    const { encodings } = generator.pool;
    const exclusions = fuzzer.domain.exclusions.map(({ what }) => what);
    this.outline = { exclusions, encodings: encodings.length, batch: fuzzer.emulator?.batch ?? BATCH };
    this.indices = new Map(encodings.map((encoding, index) => [encoding, index]));
  }

  static async start(fuzzer: Fuzzer, selection: Selection, exports: boolean = false): Promise<LocalJob> {
    return new LocalJob(fuzzer, selection, await Generator.of(selection, fuzzer.domain), exports);
  }

  async perform(task: Task, signal: AbortSignal): Promise<Result> {
    const result = emptyResult();
    const known = new Set(task.known);
    try {
      const groups = task.groups.map((number) => this.generator.group(number));
      const verdicts = await this.fuzzer.check(groups.flat());
      for (const cases of groups) {
        if (result.end !== undefined || signal.aborted || known.size >= task.maxDifferences) break;
        const own = verdicts.splice(0, cases.length);
        this.count(cases, own, result);
        await this.examine(cases, own, known, result, signal);
      }
    } catch (error) {
      if (!(error instanceof FuzzError || error instanceof Interrupted)) throw error;
      result.end = error instanceof FuzzError ? { failure: error.message } : "interrupted";
    }
    return result;
  }

  private count(cases: readonly Case[], verdicts: readonly Verdict[], result: Result): void {
    const compared = verdicts.filter((verdict) => verdict !== "left out" && verdict !== "unsupported").length;
    result.compared += compared;
    result.leftOut += cases.length - compared;
    for (const word of compared > 0 ? cases[0].words : []) {
      const index = this.indices.get(decode(word));
      if (index !== undefined) result.covered.add(index);
    }
    for (const test of this.exports ? cases : [])
      result.exported += caseLine(test, this.fuzzer.domain.expectation(test)?.state as State);
  }

  /** The cases of a group that go wrong nearly always do so for one reason, so only the first is looked into. */
  private async examine(
    cases: readonly Case[],
    verdicts: readonly Verdict[],
    known: Set<string>,
    result: Result,
    signal: AbortSignal,
  ): Promise<void> {
    const refused = cases[verdicts.indexOf("unsupported")];
    const word = refused && (await findMissing(this.fuzzer, refused));
    if (word !== undefined) result.missing.push(await this.describeMissing(word));

    const differences = verdicts.filter((verdict) => typeof verdict === "object");
    const first = differences.find(breakdownOf) ?? differences[0];
    const earlier = cases.slice(0, verdicts.indexOf(first));
    const diagnosis = first && (await diagnose(this.fuzzer, first, earlier, known, signal));
    if (diagnosis === undefined) return;
    const finding = await this.describe(diagnosis);
    known.add(finding.signature);
    result.findings.push(finding);
    if (breakdownOf(diagnosis) === "hung") result.end = "hung";
  }

  private async describeMissing(word: number): Promise<Public.MissingInstruction> {
    const [mnemonic] = (await disassembler())(word, CODE).split(" ");
    const name = mnemonic === ".inst" ? (decode(word)?.name as string) : mnemonic;
    return { name, word: word >>> 0, features: featuresOf(word) };
  }

  private async describe(diagnosis: Diagnosis): Promise<Finding> {
    const { fuzzer } = this;
    const { test, actual } = diagnosis;
    const report = describeDifference(diagnosis, fuzzer, await disassembler());
    const expected = fuzzer.domain.expectation(test)?.state ?? test.state;
    return {
      signature: breakdownOf(diagnosis) === "hung" ? "hung" : signatureOf(diagnosis),
      case: { ...publicCase(test), after: publicState(test, expected) },
      actual: actual.state ? publicState(test, actual.state) : { error: actual.ending },
      report: report.join("\n"),
      replay: formatReplay({ oracle: fuzzer.oracle, test }, { seed: this.selection.seed, case: test.id, report }),
      // Against QEMU it is a tier that is in doubt, and the evaluator too, so the program expects what QEMU gave.
      reproducer: fuzzer.emulator?.reproducer?.(test, diagnosis.expected.state ?? expected),
    };
  }
}
