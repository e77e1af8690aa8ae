import { TOOLCHAIN, type Toolchain } from "../../jit/engine.js";
import { agree, type Case, type Outcome } from "./case.js";
import { ExternalOracle } from "./external.js";
import { interpreterOracle, type Oracle } from "./oracle.js";
import { shrink } from "./shrink.js";
import { FUZZED_TIERS, type FuzzedTier, Subject } from "./subject.js";

/** A case on which a tier and the oracle disagree. */
export interface Difference {
  readonly test: Case;
  readonly tier: FuzzedTier;
  readonly expected: Outcome;
  readonly actual: Outcome;
}

/** Compares the tiers with an oracle, and explains what it finds. */
export class Fuzzer {
  readonly oracle: Oracle;
  private readonly subjects: Subject[];

  /** @param command the external oracle, or undefined for the reference evaluator */
  constructor(
    command: readonly string[] | undefined,
    private readonly toolchain: Toolchain = TOOLCHAIN,
  ) {
    const evaluator = new Subject("evaluator", toolchain);
    this.oracle = command === undefined ? interpreterOracle(evaluator) : new ExternalOracle(command, evaluator);
    this.subjects = FUZZED_TIERS.map((tier) => new Subject(tier, toolchain));
  }

  /** For each case: its difference in the first tier that has one, "agrees", or "left out" if the oracle is no guide. */
  check(cases: readonly Case[]): (Difference | "agrees" | "left out")[] {
    return this.oracle.run(cases).map((expected, index) => {
      if (expected === undefined) return "left out";
      for (const subject of this.subjects) {
        const difference = compare(subject, cases[index], expected);
        if (difference !== undefined) return difference;
      }
      return "agrees";
    });
  }

  shrink(difference: Difference): Difference {
    const subject = new Subject(difference.tier, this.toolchain);
    let smallest = difference;
    shrink(difference.test, (test) => {
      const [expected] = this.oracle.run([test]);
      const found = expected && compare(subject, test, expected);
      smallest = found ?? smallest;
      return found !== undefined;
    });
    return smallest;
  }

  /** The passes without any one of which the difference vanishes. */
  attribute({ test, tier, expected }: Difference): string[] {
    const { toolchain } = this;
    return Object.keys(toolchain.passes).filter((name) => {
      const subject = new Subject(tier, { ...toolchain, passes: { ...toolchain.passes, [name]: undefined } });
      return compare(subject, test, expected) === undefined;
    });
  }
}

function compare(subject: Subject, test: Case, expected: Outcome): Difference | undefined {
  const actual = subject.run(test);
  return agree(expected, actual) ? undefined : { test, tier: subject.tier, expected, actual };
}
