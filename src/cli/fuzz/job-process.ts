/**
 * A job in a process of its own. A process, and not a thread, has V8 flags that suit a long run of the translator, and
 * takes only itself down if generated code crashes the engine.
 */

import { type ChildProcess, fork } from "node:child_process";
import { dirname, join } from "node:path";
import { FuzzError, Interrupted } from "../../fuzz/errors.js";
import { emptyResult, type Job, type Outline, type Result, type Task } from "../../fuzz/job.js";
import { locateGroup, type Selection } from "../../fuzz/selection.js";
import { FOR_FUZZING, FOR_WEBASSEMBLY, neededFlags } from "../engine.js";
import type { Contest } from "./contest.js";

export type Request = { contest: Contest; selection: Selection } | Task | "stop";
export type Reply = { value: Outline | Result } | { failure: string } | "interrupted";

/** The build puts it beside the command, in which `import.meta.url` is a path. */
const JOB_FILE = "fuzz-job.cjs";
/** How long a job that has been stopped may take to hand in what it has. It may be waiting for an emulator that hangs. */
const GRACE_MILLISECONDS = 3000;

export class JobProcess implements Job {
  private readonly child: ChildProcess;
  private settle: (reply: Reply) => void = () => {};
  private last: Reply | undefined = undefined;
  /** Resolves when the process has ended. */
  private readonly ended: Promise<void>;

  constructor(private readonly selection: Selection) {
    this.child = fork(join(dirname(import.meta.url), JOB_FILE), {
      execArgv: neededFlags([...FOR_WEBASSEMBLY, ...FOR_FUZZING]),
      serialization: "advanced",
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    this.child.on("message", (reply) => this.settle(reply as Reply));
    this.ended = new Promise((resolve) => {
      const end = (reply: Reply): void => {
        this.last ??= reply;
        this.settle(this.last);
        resolve();
      };
      this.child.on("error", ({ message }) => end({ failure: `a job cannot be run: ${message}` }));
      this.child.on("exit", (status, signal) => {
        const how = signal ? `died of ${signal}` : `exited with status ${status}`;
        end(signal === "SIGINT" ? "interrupted" : { failure: `a job ${how}` });
      });
    });
  }

  async start(contest: Contest): Promise<Outline> {
    const reply = await this.ask({ contest, selection: this.selection });
    if (reply === "interrupted") throw new Interrupted();
    if ("failure" in reply) throw new FuzzError(reply.failure);
    return reply.value as Outline;
  }

  async perform(task: Task, signal: AbortSignal): Promise<Result> {
    let timer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      this.send("stop");
      timer = setTimeout(() => this.settle("interrupted"), GRACE_MILLISECONDS);
    };
    signal.addEventListener("abort", stop);
    const reply = await this.ask(task);
    signal.removeEventListener("abort", stop);
    clearTimeout(timer);
    if (reply === "interrupted") return { ...emptyResult(), end: reply };
    if ("value" in reply) return reply.value as Result;
    const { first } = locateGroup(task.groups[0], this.selection);
    return { ...emptyResult(), end: { failure: `${reply.failure}, at case ${first} or soon after` } };
  }

  /** A job ends when it loses its channel, and ends its emulator as it goes. One that is stuck in a case is killed. */
  async close(): Promise<void> {
    if (this.child.connected) this.child.disconnect();
    const timer = setTimeout(() => this.child.kill("SIGKILL"), GRACE_MILLISECONDS);
    await this.ended;
    clearTimeout(timer);
  }

  /** A message to a job that has gone is lost, and its exit says why. */
  private send(request: Request): void {
    this.child.send(request, () => {});
  }

  private ask(request: Request): Promise<Reply> {
    return new Promise((resolve) => {
      this.settle = resolve;
      if (this.last === undefined) this.send(request);
      else resolve(this.last);
    });
  }
}
