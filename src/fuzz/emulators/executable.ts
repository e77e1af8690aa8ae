/** An emulator that is a command which runs a static arm64 executable, as QEMU is. */

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Case, FINISHED, type Outcome, UNSUPPORTED } from "../case.js";
import { type Exclusion, IN_A_PROGRAM, QEMU_FAULTS } from "../exclusions.js";
import { State } from "../state.js";
import { Child } from "./child.js";
import { type Emulator, hang, nonsense, runInAttempts } from "./emulator.js";
import { buildHarness, buildReproducer, needsSve } from "./harness.js";

/** An emulator may hold its output back until the end, so it has this much longer for each case of a program. */
const SECONDS_PER_CASE = 0.025;

export class ExecutableEmulator implements Emulator {
  readonly duty = "run a static arm64 program";
  readonly batch = 2048;
  readonly exclusions: readonly Exclusion[];
  readonly reproducer = buildReproducer;
  private child: Child | undefined = undefined;
  private folder: string | undefined = undefined;

  /** @param timeout in seconds */
  constructor(
    readonly name: string,
    private readonly command: readonly string[],
    private readonly timeout: number,
    { isQemu }: { isQemu: boolean },
  ) {
    this.exclusions = isQemu ? [...IN_A_PROGRAM, ...QEMU_FAULTS] : IN_A_PROGRAM;
  }

  /** A program holds cases of one shape, so each attempt takes the first of those that are left. */
  async run(cases: readonly Case[]): Promise<(Outcome | undefined)[]> {
    const keys = new Map(cases.map((test) => [test, JSON.stringify([test.state.layout.shape, needsSve(test)])]));
    const order = [...new Set(keys.values())];
    const sorted = order.flatMap((key) => cases.filter((test) => keys.get(test) === key));
    const outcomes = await runInAttempts(sorted, (rest) =>
      this.execute(rest.filter((test) => keys.get(test) === keys.get(rest[0]))),
    );
    const byCase = new Map(sorted.map((test, index) => [test, outcomes[index]]));
    return cases.map((test) => byCase.get(test));
  }

  close(): void {
    this.child?.abandon();
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
    [this.child, this.folder] = [undefined, undefined];
  }

  private async execute(cases: readonly Case[]): Promise<Outcome[]> {
    try {
      this.folder = mkdtempSync(join(tmpdir(), "a64jit-fuzz-"));
      const path = join(this.folder, "cases");
      writeFileSync(path, buildHarness(cases), { mode: 0o700 });
      this.child = new Child([...this.command, path], "--oracle-command");
      this.child.endInput();
      return await this.collect(this.child, cases);
    } finally {
      this.close();
    }
  }

  private async collect(child: Child, cases: readonly Case[]): Promise<Outcome[]> {
    const { layout } = cases[0].state;
    const output = new Uint8Array(cases.length * layout.size);
    const seconds = this.timeout + Math.floor(SECONDS_PER_CASE * cases.length);
    let size = 0;
    let chunk = await child.read(performance.now() + 1000 * seconds);
    for (; typeof chunk !== "string"; chunk = await child.read(performance.now() + 1000 * seconds)) {
      if (size + chunk.length > output.length)
        throw nonsense(this.name, cases[0], "it wrote more to standard output than the program did");
      output.set(chunk, size);
      size += chunk.length;
    }
    const outcomes: Outcome[] = cases.slice(0, Math.floor(size / layout.size)).map((_, index) => {
      const bytes = output.subarray(index * layout.size, (index + 1) * layout.size);
      return { ending: FINISHED, state: new State(layout, bytes) };
    });
    if (outcomes.length === cases.length) return outcomes;
    if (chunk === "late") return [...outcomes, hang(seconds)];
    return [...outcomes, child.endedBy("SIGILL") ? { ending: UNSUPPORTED } : child.death()];
  }
}
