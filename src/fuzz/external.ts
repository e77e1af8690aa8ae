/** The oracle that is another program: QEMU, or any command that runs a static arm64 executable. */

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { basename, join } from "node:path";
import { FPCR_BITS, TRAP_ENABLES } from "../../runtime/float/environment.js";
import { NOP, ptrue } from "./assembly.js";
import { type Case, FINISHED, type Outcome } from "./case.js";
import { FuzzError, Interrupted } from "./errors.js";
import { EXCLUSIONS, isPortable, isPortableCase } from "./exclusions.js";
import { buildHarness } from "./harness.js";
import { ALL_GRANULES, type Oracle } from "./oracle.js";
import { Layout, State } from "./state.js";
import type { Subject } from "./subject.js";
import { usesSve } from "./words.js";

const TIMEOUT_SECONDS = 60;
/** PTRUE P0.B, whose result shows the vector length. */
const PTRUE = ptrue(0, 0, 31);

const ENDED_FROM_OUTSIDE: readonly unknown[] = ["SIGHUP", "SIGKILL", "SIGQUIT", "SIGTERM", "SIGXCPU"];

const needsSve = ({ words, state }: Case): boolean => state.layout.granules > 1 || words.some(usesSve);

export class ExternalOracle implements Oracle {
  readonly name = "qemu";
  readonly title: string;
  readonly batch = 2048;
  readonly scope: Oracle["scope"];
  readonly exclusions: string[] = [...EXCLUSIONS];
  private readonly hasSve: boolean;

  /**
   * Tries the command, and finds which FPCR bits and vector lengths it has.
   *
   * @param evaluator tells which cases run to their end
   */
  constructor(
    private readonly command: readonly string[],
    private readonly evaluator: Subject<"evaluator">,
  ) {
    this.title = basename(command[0]).startsWith("qemu") ? "qemu" : "the oracle";
    const probe = (word: number, granules: number, fpcr: number): Outcome => {
      const state = new State(Layout.of(granules));
      state.set(state.layout.fpcr, fpcr);
      return this.execute([{ kind: "single", words: [word], state, limit: 2 }])[0];
    };
    const { state, ending } = probe(NOP, 1, FPCR_BITS & ~TRAP_ENABLES);
    if (state === undefined) throw new FuzzError(`${command[0]} does not run a static arm64 program: it ${ending}`);
    const fpcrBits = Number(state.get(state.layout.fpcr)) & FPCR_BITS;
    const lacking = FPCR_BITS & ~TRAP_ENABLES & ~fpcrBits;
    if (lacking !== 0)
      this.exclusions.push(`the FPCR bits 0x${lacking.toString(16)}, which this oracle lacks (QEMU 10 has them)`);

    const lengths = ALL_GRANULES.filter((granules) => {
      const after = probe(PTRUE, granules, 0).state;
      return after?.get(after.layout.p[0]) === 2n ** BigInt(16 * granules) - 1n;
    });
    this.hasSve = lengths.includes(1);
    if (lengths.length < ALL_GRANULES.length) {
      this.exclusions.push(`SVE${this.hasSve ? " at the vector lengths that" : ", which"} this oracle lacks`);
    }
    this.scope = { granules: this.hasSve ? lengths : [1], fpcrBits, stops: false };
  }

  knows(word: number): boolean {
    return isPortable(word) && (this.hasSve || !usesSve(word));
  }

  private isGuideTo(test: Case): boolean {
    if (!this.scope.granules.includes(test.state.layout.granules) || (needsSve(test) && !this.hasSve)) return false;
    return isPortableCase(test, this.scope.fpcrBits) && this.evaluator.run(test).ending === FINISHED;
  }

  run(cases: readonly Case[]): (Outcome | undefined)[] {
    const groups = new Map<number, Case[]>();
    for (const test of cases.filter((each) => this.isGuideTo(each))) {
      const key = needsSve(test) ? test.state.layout.granules : 0;
      groups
        .set(key, groups.get(key) ?? [])
        .get(key)
        ?.push(test);
    }
    const outcomes = new Map<Case, Outcome>();
    for (const group of groups.values()) {
      // A case that kills the process does not take those after it along.
      while (group.length > 0) for (const outcome of this.execute(group)) outcomes.set(group.shift() as Case, outcome);
    }
    return cases.map((test) => outcomes.get(test));
  }

  /** The outcomes of the first cases, at least one: all, unless the process dies. */
  private execute(cases: readonly Case[]): Outcome[] {
    const { layout } = cases[0].state;
    const { stdout, stderr, status, signal, error } = this.spawn(buildHarness(cases, needsSve(cases[0])));
    const code = (error as NodeJS.ErrnoException | undefined)?.code;
    // An emulator that handles Ctrl-C exits with the status that a shell would report for it.
    if (signal === "SIGINT" || status === 128 + constants.signals.SIGINT) throw new Interrupted();
    if (error === undefined && ENDED_FROM_OUTSIDE.includes(signal))
      throw new FuzzError(`${this.command[0]} was ended by ${signal}, which no instruction causes`);
    if (code === "ENOENT") {
      throw new FuzzError(`${this.command[0]} was not found: put it on PATH, or name it with --oracle-command`);
    }
    if (error !== undefined && stdout === null) throw new FuzzError(`${this.command[0]} cannot be run (${code})`);

    const outcomes: Outcome[] = [];
    for (let at = 0; at + layout.size <= stdout.length && outcomes.length < cases.length; at += layout.size) {
      const state = new State(layout, new Uint8Array(stdout.subarray(at, at + layout.size)));
      outcomes.push({ ending: FINISHED, instructions: undefined, state });
    }
    if (outcomes.length === cases.length) return outcomes;
    const how = code === "ETIMEDOUT" ? "did not finish" : signal ? `died of ${signal}` : `exited with status ${status}`;
    const [complaint] = stderr.toString().trim().split("\n");
    return [
      ...outcomes,
      { ending: complaint ? `${how}: ${complaint}` : how, instructions: undefined, state: undefined },
    ];
  }

  private spawn(program: Uint8Array): ReturnType<typeof spawnSync> & { stdout: Buffer; stderr: Buffer } {
    const directory = mkdtempSync(join(tmpdir(), "a64jit-fuzz-"));
    try {
      const path = join(directory, "cases");
      writeFileSync(path, program, { mode: 0o700 });
      const [command, ...args] = this.command;
      const limits = { maxBuffer: 2 * program.length, timeout: 1000 * TIMEOUT_SECONDS, killSignal: "SIGKILL" } as const;
      return spawnSync(command, [...args, path], { stdio: ["ignore", "pipe", "pipe"], ...limits });
    } finally {
      rmSync(directory, { recursive: true, force: true });
    }
  }
}
