/** Finds out why a traced core has left compiled code, or has called a helper. */

import type { Core } from "../../../runtime/core.js";
import { Sighting, sightings } from "../../../runtime/float/sightings.js";
import { Interpreter } from "../../targets/interpreter/interpreter.js";
import type { Code, Exit, Interruption } from "../../targets/target.js";
import type { Observer, SlowCause } from "./observer.js";

/** By the word of an MSR, without its operand. */
const SYSTEM_REGISTERS: Readonly<Record<number, SlowCause>> = {
  [0xd51b4400 | 0]: "FPCR write",
  [0xd51b4420 | 0]: "FPSR write",
};

function floatCause(): SlowCause | undefined {
  const { seen } = sightings;
  if (seen === 0) return undefined;
  return seen & Sighting.NaN ? "NaN" : seen & Sighting.Denormal ? "denormal" : "infinity";
}

export class SlowPathReporter {
  /** The cause of a side exit is known better once the interpreter has run the instruction, so it is reported then. */
  private exit: Exit | undefined = undefined;
  private owed = 0;

  constructor(
    private readonly core: Core,
    private readonly observer: Observer,
  ) {}

  helperCalled(pc: number): void {
    this.observer.slowPath(pc, "helper", floatCause() ?? "no fast path");
  }

  starting(code: Code): void {
    const instruction = code instanceof Interpreter ? code.lone : undefined;
    if (instruction === undefined) return;
    const { word, flow } = instruction;
    if (flow.kind === "svc") this.observer.slowPath(this.core.pc, "exit", "system call");
    else if (flow.kind === "next")
      this.observer.slowPath(this.core.pc, "exit", SYSTEM_REGISTERS[word & ~31] ?? "timer read");
  }

  ended(interruption: Interruption | undefined, retired: number): void {
    this.owed -= retired;
    if (this.owed <= 0) this.finish(false);
    if (interruption?.kind !== "side exit" || interruption.exit.cause === "budget") return;
    this.exit = interruption.exit;
    this.owed = interruption.exit.replay;
    sightings.seen = 0;
    this.core.calledOut = false;
  }

  /** The interpreter has got past the cause of the side exit, if there was one, or cannot. */
  finish(threw: boolean): void {
    const { exit } = this;
    if (exit === undefined) return;
    this.exit = undefined;
    const memoryCause = this.core.calledOut ? "device or hook" : threw ? "fault or trap" : "slow page";
    const otherCause =
      exit.cause === "branch" ? "cold branch" : (floatCause() ?? (threw ? "fault or trap" : "rounding"));
    this.observer.slowPath(exit.origin, "exit", exit.cause === "memory" ? memoryCause : otherCause);
  }
}
