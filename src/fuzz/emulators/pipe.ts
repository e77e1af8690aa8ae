/** An emulator that is a command, which reads a JSON line for each case and writes one for its answer. */

import { StringDecoder } from "node:string_decoder";
import { shortened } from "../../printable.js";
import type { Case, Outcome } from "../case.js";
import { AS_JSON, caseLine, readAnswer } from "../interchange.js";
import { Child } from "./child.js";
import { type Emulator, hang, nonsense, runInAttempts } from "./emulator.js";

/** Many times the longest answer that makes sense. */
const MAX_LINE = 2 ** 22;

/** One life of the command. */
class Session {
  readonly child: Child;
  private readonly decoder = new StringDecoder();
  private unread = "";

  constructor(command: readonly string[]) {
    this.child = new Child(command, "--subject");
  }

  /** The next line that is not blank, or the outcome of a case that gets none. One that is far too long is cut. */
  async line(seconds: number): Promise<string | Outcome> {
    const deadline = performance.now() + 1000 * seconds;
    for (let isLate = false; ; isLate = performance.now() > deadline) {
      // A byte-order mark counts as white space.
      this.unread = this.unread.trimStart();
      const end = this.unread.length > MAX_LINE ? MAX_LINE : this.unread.indexOf("\n");
      if (end >= 0) {
        const line = this.unread.slice(0, end);
        this.unread = this.unread.slice(end);
        return line;
      }
      const chunk = isLate ? "late" : await this.child.read(deadline);
      if (typeof chunk === "string") return chunk === "late" ? hang(seconds) : this.child.death();
      this.unread += this.decoder.write(chunk);
    }
  }
}

export class PipeEmulator implements Emulator {
  readonly duty = "answer each JSON line with one of its own, and flush it";
  readonly exclusions = [];
  private session: Session | undefined = undefined;

  /** @param timeout in seconds, for each answer */
  constructor(
    readonly name: string,
    private readonly command: readonly string[],
    private readonly timeout: number,
  ) {}

  run(cases: readonly Case[]): Promise<(Outcome | undefined)[]> {
    return runInAttempts(cases, (rest) => this.attempt(rest));
  }

  close(): void {
    this.session?.child.abandon();
    this.session = undefined;
  }

  /** All the cases are sent at once, so that the subject never waits for the next. */
  private async attempt(cases: readonly Case[]): Promise<Outcome[]> {
    this.session ??= new Session(this.command);
    const { session } = this;
    const outcomes: Outcome[] = [];
    let isInStep = false;
    try {
      session.child.write(cases.map((test) => caseLine(test)).join(""));
      for (const test of cases) {
        const line = await session.line(this.timeout);
        if (typeof line !== "string") return [...outcomes, line];
        outcomes.push(this.parse(test, line));
      }
      isInStep = true;
      return outcomes;
    } finally {
      if (!isInStep) this.close();
    }
  }

  private parse(test: Case, line: string): Outcome {
    try {
      return readAnswer(test, JSON.parse(line), AS_JSON);
    } catch (error) {
      const notJson = `${JSON.stringify(shortened(line.trim(), 80))} is not JSON`;
      throw nonsense(this.name, test, error instanceof SyntaxError ? notJson : (error as Error).message);
    }
  }
}
