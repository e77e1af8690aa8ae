import { TOOLCHAIN, type Toolchain } from "../../jit/engine.js";
import { agree, type Case, type Oracle, type Outcome, type Runner, UNSUPPORTED } from "./case.js";
import { Domain } from "./domain.js";
import type { Emulator } from "./emulators/emulator.js";
import { FUZZED_TIERS, TierRunner } from "./tiers.js";

/** A case on which a subject does not give what is expected. */
export interface Difference {
  readonly test: Case;
  readonly subject: Runner;
  readonly expected: Outcome;
  readonly actual: Outcome;
}

/** With "unsupported", the other emulator has said that it cannot run the case. */
export type Verdict = Difference | "agrees" | "left out" | "unsupported";

/** Compares subjects with an oracle. */
export class Fuzzer {
  /** @param emulator the other emulator, which is the oracle or the one subject */
  private constructor(
    readonly oracle: Oracle,
    readonly domain: Domain,
    readonly subjects: readonly Runner[],
    readonly emulator?: Emulator,
  ) {}

  /** Every tier, against the evaluator. */
  static ofTiers(domain: Domain = Domain.everything(), toolchain: Toolchain = TOOLCHAIN): Fuzzer {
    return new Fuzzer("interpreter", domain, tiersOf(toolchain));
  }

  /** Every tier, against QEMU. */
  static async againstQemu(qemu: Emulator): Promise<Fuzzer> {
    return new Fuzzer("qemu", await Domain.of(qemu), tiersOf(TOOLCHAIN), qemu);
  }

  /** Someone else's emulator, against the evaluator. */
  static async ofSubject(subject: Emulator): Promise<Fuzzer> {
    return new Fuzzer("subject", await Domain.of(subject), [subject], subject);
  }

  /** For cases that are only to be exported. */
  static ofNothing(): Fuzzer {
    return new Fuzzer("interpreter", Domain.portable(), []);
  }

  /** What a report calls the source of expected results. */
  get oracleName(): string {
    return this.oracle === "qemu" ? (this.emulator as Emulator).name : "expected";
  }

  /** A verdict for each case. A difference is that of the first subject which has one. */
  async check(cases: readonly Case[], subjects: readonly Runner[] = this.subjects): Promise<Verdict[]> {
    const verdicts = new Map<Case, Verdict>();
    const admitted = cases.filter((test) => this.domain.expectation(test) !== undefined);
    const answers = await this.askOracle(admitted);
    const [tests, expected]: [Case[], Outcome[]] = [[], []];
    for (const [index, answer] of answers.entries()) {
      if (answer === undefined) continue;
      verdicts.set(admitted[index], answer.ending === UNSUPPORTED ? "unsupported" : "agrees");
      if (answer.ending === UNSUPPORTED) continue;
      tests.push(admitted[index]);
      expected.push(answer);
    }
    for (const subject of subjects) {
      for (const [index, actual] of (await subject.run(tests, expected)).entries()) {
        const test = tests[index];
        if ((actual && agree(expected[index], actual)) || verdicts.get(test) !== "agrees") continue;
        if (actual === undefined || actual.ending === UNSUPPORTED)
          verdicts.set(test, actual ? "unsupported" : "left out");
        else verdicts.set(test, { test, subject, expected: expected[index], actual });
      }
    }
    return cases.map((test) => verdicts.get(test) ?? "left out");
  }

  private async askOracle(cases: readonly Case[]): Promise<(Outcome | undefined)[]> {
    if (this.oracle === "qemu") return (this.emulator as Emulator).run(cases);
    return cases.map((test) => this.domain.expectation(test));
  }

  /** The difference that one subject has on a case, if it has one. */
  async differenceOn(test: Case, subject: Runner): Promise<Difference | undefined> {
    const [verdict] = await this.check([test], [subject]);
    return typeof verdict === "object" ? verdict : undefined;
  }
}

function tiersOf(toolchain: Toolchain): TierRunner[] {
  return FUZZED_TIERS.map((tier) => new TierRunner(tier, toolchain));
}
