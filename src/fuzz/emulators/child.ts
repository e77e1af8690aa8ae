/** The process of another emulator. */

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { constants } from "node:os";
import { shortened } from "../../printable.js";
import type { Outcome } from "../case.js";
import { FuzzError, Interrupted } from "../errors.js";

const ENDED_FROM_OUTSIDE: readonly unknown[] = ["SIGHUP", "SIGKILL", "SIGQUIT", "SIGTERM", "SIGXCPU"];
/** How much is kept of the end of standard error. */
const COMPLAINT_LENGTH = 8192;
/** A group of its own keeps Ctrl-C from it, and lets whatever it has started be ended with it. */
const HAS_GROUP = process.platform !== "win32";

export class Child {
  private readonly process: ChildProcessWithoutNullStreams;
  private readonly chunks: Buffer[] = [];
  private complaints = "";
  private failure: NodeJS.ErrnoException | undefined = undefined;
  private hasEnded = false;
  private wake: () => void = () => {};

  /** @param flag the option that names the command, for the user who has got it wrong */
  constructor(
    private readonly command: readonly string[],
    private readonly flag: string,
  ) {
    const child = spawn(command[0], command.slice(1), { detached: HAS_GROUP });
    const end = (failure?: Error): void => {
      this.failure ??= failure;
      this.hasEnded = true;
      this.wake();
    };
    this.process = child;
    child.on("error", end).on("close", () => end());
    // What it has started may hold the pipes open.
    child.on("exit", () => this.kill());
    // A write fails if it has gone, and how it went is the better story.
    child.stdin.on("error", () => {});
    child.stdout.on("data", (chunk) => {
      this.chunks.push(chunk);
      child.stdout.pause();
      this.wake();
    });
    child.stderr.setEncoding("utf8").on("data", (text) => {
      this.complaints = (this.complaints + text).slice(-COMPLAINT_LENGTH);
    });
  }

  write(text: string): void {
    this.process.stdin.write(text);
  }

  endInput(): void {
    this.process.stdin.end();
  }

  /** The next of its output, or why there is none by a time on the clock of `performance.now`. */
  async read(deadline: number): Promise<Buffer | "ended" | "late"> {
    if (this.chunks.length === 0 && !this.hasEnded) {
      await new Promise<void>((resolve) => {
        // Output that came while this process was busy is seen before the timer is believed.
        const timer = setTimeout(() => setImmediate(resolve), Math.max(deadline - performance.now(), 1));
        this.wake = () => {
          clearTimeout(timer);
          resolve();
        };
        this.process.stdout.resume();
      });
    }
    return this.chunks.shift() ?? (this.hasEnded ? "ended" : "late");
  }

  /** Whether it has ended by a signal, or with the status that a shell would report for that. */
  endedBy(signal: keyof typeof constants.signals): boolean {
    return this.process.signalCode === signal || this.process.exitCode === 128 + constants.signals[signal];
  }

  /** How it has ended. Throws if no instruction can have been the cause. */
  death(): Outcome {
    const { signalCode, exitCode } = this.process;
    const [program] = this.command;
    if (this.failure?.code === "ENOENT")
      throw new FuzzError(`${program} was not found: put it on PATH, or give its path in ${this.flag}`);
    if (this.failure !== undefined) throw new FuzzError(`${program} cannot be run (${this.failure.code})`);
    if (this.endedBy("SIGINT")) throw new Interrupted();
    if (ENDED_FROM_OUTSIDE.includes(signalCode))
      throw new FuzzError(`${program} was ended by ${signalCode}, which no instruction causes`);
    const how = signalCode ? `died of ${signalCode}` : `exited with status ${exitCode}`;
    return { ending: [how, ...this.complaint()].join(": "), breakdown: "died" };
  }

  /** The line of standard error that is likeliest to give the reason, which a stack trace may precede or follow. */
  private complaint(): string[] {
    const lines = this.complaints.split("\n").filter((line) => line.trim() !== "");
    const line =
      lines.findLast((each) => /^(?=\S).*(error|exception|fault|panic|assert|signal)/i.test(each)) ?? lines.at(-1);
    return line === undefined ? [] : [shortened(line.trim(), 200)];
  }

  kill(): void {
    const { pid } = this.process;
    if (pid === undefined || this.hasEnded) return;
    try {
      if (HAS_GROUP) process.kill(-pid, "SIGKILL");
      else this.process.kill("SIGKILL");
    } catch {
      // They have all gone.
    }
  }

  /** Ends it, and lets this process end without waiting. */
  abandon(): void {
    this.kill();
    for (const stream of this.process.stdio) stream?.destroy();
    this.process.unref();
  }
}
