/** Runs cases in one tier of the translator. */

import { KEY_ENABLES, verify } from "../../jit/architecture.js";
import type { Cause } from "../../jit/engine/stop.js";
import { Dispatcher, POLICIES, type Policy, type Toolchain } from "../../jit/engine.js";
import { hex } from "../../runtime/bits.js";
import { Core } from "../../runtime/core.js";
import { AddressSpace } from "../../runtime/memory/address-space.js";
import { MAX_GUEST_BYTES } from "../../runtime/memory/arena.js";
import { EXECUTE, READ, WRITE } from "../../runtime/memory/mappings.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { Offset } from "../../runtime/registers.js";
import { isZaOn, restoreZa } from "../../runtime/streaming.js";
import { describeHostShortage } from "../linux/memory/host-limits.js";
import { BRK } from "./assembly.js";
import { agree, type Case, FINISHED, MAX_WORDS, type Outcome, type Runner, type Start } from "./case.js";
import { FuzzError } from "./errors.js";
import { CODE, DATA, type Layout, State } from "./state.js";
import { Transfer } from "./transfer.js";

export const FUZZED_TIERS = ["interpreter", "js", "wasm", "auto"] as const;

/** A tier, or the evaluator by itself, which is the oracle that they are checked against. */
type Tier = (typeof FUZZED_TIERS)[number] | "evaluator";

/** The tiers' own policies, with thresholds so low that a few iterations make a loop hot, and get it recompiled. */
function policyFor(tier: Tier, { kind, words }: Case): Policy {
  const never = Number.POSITIVE_INFINITY;
  const own = POLICIES[tier];
  if (own.threshold === never) return own;
  // In "auto", regions come from one back end or the other, and take over from the cold tier in a loop.
  const target = tier === "auto" && !(words[0] & 1) ? "js" : own.target;
  const varied = { ...own, target, draftsAfter: tier === "js" && (words[0] & 3) === 3 ? 0 : never };
  if (kind === "loop") return { ...varied, coldTierAfter: 0, threshold: own.baseline ? 2 : 8, patience: 2 };
  return { ...varied, coldTierAfter: 0, threshold: own.baseline ? never : 0, patience: never };
}

function describeStop(cause: Cause, pc: bigint): string {
  const { reason, ...details } = cause;
  const parts = Object.entries(details).map(
    ([key, value]) => `${key} ${typeof value === "string" ? value : hex(value)}`,
  );
  return `${reason} at ${hex(pc)}${parts.length > 0 ? ` (${parts.join(", ")})` : ""}`;
}

/** A core of one shape. */
class Machine {
  private readonly core = new Core(new AddressSpace(MAX_GUEST_BYTES, 2 ** 22), () => 0n);
  private readonly dispatcher: Dispatcher;
  private readonly policy = { ...POLICIES.interpreter } as Policy;
  private readonly transfer: Transfer;
  /** The state that the last run ended in. */
  private readonly result: State;
  /** The program that is in memory, and whose compiled code may be used again. */
  loaded: readonly number[] | undefined = undefined;

  constructor(
    private readonly tier: Tier,
    toolchain: Toolchain,
    layout: Layout,
  ) {
    const { core, policy } = this;
    // A core without memory would fault on every case, and that would pass for a result.
    if (!core.space.map(CODE, CODE + PAGE_SIZE, EXECUTE))
      throw new FuzzError(`fuzz needs a memory for each tier and vector length, but ${describeHostShortage()}`);
    core.space.map(DATA, DATA + PAGE_SIZE, READ | WRITE);
    // Compiled code looks pages up in one of three ways, by what else is mapped. The vector lengths share them out.
    const elsewhere = [0, 2 ** 47, 2 ** 31][Math.log2(layout.granules) % 3];
    if (elsewhere > 0) core.space.map(elsewhere, elsewhere + PAGE_SIZE, READ);
    if (layout.shape.pauth) core.i32[Offset.SCTLR_EL1 >> 2] = KEY_ENABLES;
    const configuration = { inspect: verify, ...toolchain, policy, cacheCapacity: 2 ** 29 };
    this.dispatcher = new Dispatcher(core, layout.architecture, configuration);
    this.transfer = new Transfer(layout);
    this.result = new State(layout);
  }

  /** The outcome's state is overwritten by the next run. */
  run(test: Case): Outcome {
    const { core, dispatcher } = this;
    if (test.words !== this.loaded) this.load(test);
    for (const start of test.earlier ?? []) this.runFrom(start);
    const cause = this.runFrom(test);
    const finished = cause.reason === "breakpoint" && core.pc === CODE + 4 * test.words.length;
    const ending = finished ? FINISHED : describeStop(cause, core.read(Offset.PC, 8));
    return { ending, instructions: dispatcher.retired, state: this.leave() };
  }

  /** No code, count or heat from one program may shape the code of the next, or a replay would differ. */
  private load(test: Case): void {
    const code = new Int32Array(MAX_WORDS + 1);
    code.set([...test.words, BRK]);
    this.dispatcher.seat.vacate();
    this.core.space.write(CODE, new Uint8Array(code.buffer));
    Object.assign(this.policy, policyFor(this.tier, test));
    this.loaded = test.words;
  }

  private runFrom({ state, limit }: Start): Cause {
    const { core } = this;
    const svcr = core.u8[Offset.SVCR];
    core.u8.fill(0, 0, Offset.Z);
    this.transfer.load(state, core);
    restoreZa(core, isZaOn(core) ? state.za : undefined);
    if (svcr !== core.u8[Offset.SVCR]) core.alert();
    core.space.write(DATA, state.data);
    core.pc = CODE;
    return this.dispatcher.run(limit, []);
  }

  private leave(): State {
    const { core, result } = this;
    this.transfer.store(core, result);
    if (result.layout.shape.sme) result.za.fill(0).set(core.za?.bytes ?? []);
    core.space.read(DATA, result.data);
    return result;
  }
}

export class TierRunner implements Runner {
  readonly name: string;
  private readonly machines = new Map<Layout, Machine>();

  constructor(
    readonly tier: Tier,
    readonly toolchain: Toolchain,
  ) {
    this.name = tier === "evaluator" ? "expected" : `tier ${tier}`;
  }

  /** Neighbouring cases of one program share its compiled code. None is kept from an earlier call. */
  async run(cases: readonly Case[], expected?: readonly Outcome[]): Promise<Outcome[]> {
    for (const machine of this.machines.values()) machine.loaded = undefined;
    return cases.map((test, index) => this.runOne(test, expected?.[index]));
  }

  /** An exception from the translator is an outcome like any other, and agrees with none. */
  runOne(test: Case, expected?: Outcome): Outcome {
    const { layout } = test.state;
    const machine = this.machines.get(layout) ?? new Machine(this.tier, this.toolchain, layout);
    this.machines.set(layout, machine);
    try {
      const outcome = machine.run(test);
      return expected && agree(expected, outcome) ? expected : { ...outcome, state: outcome.state?.copy() };
    } catch (error) {
      this.machines.delete(layout);
      return { ending: `threw ${String(error).split("\n")[0]}` };
    }
  }
}
