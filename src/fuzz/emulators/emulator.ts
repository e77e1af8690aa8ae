import { wordText } from "../../disassemble.js";
import { shortened } from "../../printable.js";
import type { Case, Outcome, Runner } from "../case.js";
import { FuzzError } from "../errors.js";
import type { Exclusion } from "../exclusions.js";
import type { State } from "../state.js";

/** An emulator that is not a64jit. */
export interface Emulator extends Runner {
  /** What it has to do, for the message that says that it "does not". */
  readonly duty: string;
  /** What it is not asked, beyond what no emulator is. */
  readonly exclusions: readonly Exclusion[];
  /** How many cases it likes to be given at once, if that is many. */
  readonly batch?: number;
  /** A file that it can run, which shows whether a case ends as expected. */
  reproducer?(test: Case, expected: State): Uint8Array;
  /** Ends its processes. */
  close?(): void;
}

/** How long an emulator may take over a case, in seconds. */
export const DEFAULT_TIMEOUT = 10;
export const MAX_TIMEOUT = 86_400;

export function hang(seconds: number): Outcome {
  return { ending: `hung: it gave no answer in ${seconds} s`, breakdown: "hung" };
}

/** An answer that cannot be read is a fault of the adapter, and would come again and again, so it ends the campaign. */
export function nonsense(name: string, { id, words }: Case, problem: string): FuzzError {
  const which = id === undefined ? "a trial case" : `case ${id}`;
  const program = shortened(words.map(wordText).join(" "), 40);
  return new FuzzError(`${name} answered ${which} (${program}) with nonsense: ${shortened(problem, 240)}`);
}

/**
 * Runs cases by as many attempts as it takes. A program that has broken the emulator down would only do so again, so
 * its other cases are not tried; and after a hang, none is.
 *
 * @param attempt gives the outcomes of the first cases: of all, or up to one after which it could not go on
 */
export async function runInAttempts(
  cases: readonly Case[],
  attempt: (cases: readonly Case[]) => Promise<Outcome[]>,
): Promise<(Outcome | undefined)[]> {
  const outcomes = new Map<Case, Outcome>();
  for (let rest = cases; rest.length > 0; ) {
    const some = await attempt(rest);
    for (const [index, outcome] of some.entries()) outcomes.set(rest[index], outcome);
    const [last, { state, breakdown }] = [rest[some.length - 1], some[some.length - 1]];
    if (breakdown === "hung") break;
    rest = rest.slice(some.length).filter(({ words }) => state !== undefined || words !== last.words);
  }
  return cases.map((test) => outcomes.get(test));
}
