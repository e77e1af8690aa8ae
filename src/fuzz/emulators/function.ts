/** An emulator that is a function in this process. */

import type { Case, Outcome } from "../case.js";
import { AS_OBJECTS, publicCase, readAnswer } from "../interchange.js";
import type { Subject } from "../public.js";
import { type Emulator, hang, nonsense, runInAttempts } from "./emulator.js";

const LATE = Symbol("late");

export class FunctionEmulator implements Emulator {
  readonly duty = "answer";
  readonly exclusions = [];

  /** @param timeout in seconds, for a promise: nothing can stop a function that does not return */
  constructor(
    readonly name: string,
    private readonly subject: Subject,
    private readonly timeout: number,
  ) {}

  run(cases: readonly Case[]): Promise<(Outcome | undefined)[]> {
    return runInAttempts(cases, async (rest) => {
      const outcomes: Outcome[] = [];
      for (const test of rest) {
        outcomes.push(await this.ask(test));
        if (outcomes[outcomes.length - 1].breakdown) break;
      }
      return outcomes;
    });
  }

  private async ask(test: Case): Promise<Outcome> {
    const { subject } = this;
    let answer: unknown;
    let timer: NodeJS.Timeout | undefined;
    try {
      const late = new Promise((resolve) => {
        timer = setTimeout(resolve, 1000 * this.timeout, LATE);
      });
      answer = await Promise.race([subject(publicCase(test)), late]);
    } catch (error) {
      return { ending: `threw ${String(error).split("\n")[0]}` };
    } finally {
      clearTimeout(timer);
    }
    if (answer === LATE) return hang(this.timeout);
    try {
      return readAnswer(test, answer, AS_OBJECTS);
    } catch (error) {
      throw nonsense(this.name, test, (error as Error).message);
    }
  }
}
