/** Runs cases in one tier of the translator. */

import { resolveFeatures, verify } from "../../jit/architecture.js";
import type { Cause } from "../../jit/engine/stop.js";
import { Dispatcher, POLICIES, type Policy, type Toolchain } from "../../jit/engine.js";
import { hex } from "../../runtime/bits.js";
import { Core } from "../../runtime/core.js";
import { AddressSpace } from "../../runtime/memory/address-space.js";
import { MAX_GUEST_BYTES } from "../../runtime/memory/arena.js";
import { EXECUTE, READ, WRITE } from "../../runtime/memory/mappings.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { Offset, predicateOffset, vectorOffset } from "../../runtime/registers.js";
import { describeHostShortage } from "../linux/memory/host-limits.js";
import { BRK } from "./assembly.js";
import { type Case, FINISHED, type Outcome } from "./case.js";
import { FuzzError } from "./errors.js";
import { CODE, DATA, type Layout, State } from "./state.js";
import { inspect } from "./words.js";

export const FUZZED_TIERS = ["interpreter", "js", "wasm", "auto"] as const;
export type FuzzedTier = (typeof FUZZED_TIERS)[number];

/** A tier, or the evaluator by itself, which is the oracle that they are checked against. */
type Runner = FuzzedTier | "evaluator";

/** The tiers' own policies, with thresholds so low that a few iterations make a loop hot, and get it recompiled. */
function policyFor(runner: Runner, { kind, words }: Case): Policy {
  const never = Number.POSITIVE_INFINITY;
  const own = POLICIES[runner];
  if (own.threshold === never) return own;
  // In "auto", regions come from one back end or the other, and take over from the cold tier in a loop.
  const target = runner === "auto" && !(words[0] & 1) ? "js" : own.target;
  const varied = { ...own, target, draftsAfter: runner === "js" && (words[0] & 3) === 3 ? 0 : never };
  if (kind === "loop") return { ...varied, coldTierAfter: 0, threshold: own.baseline ? 2 : 8, patience: 2 };
  return { ...varied, coldTierAfter: 0, threshold: own.baseline ? never : 0, patience: never };
}

/** For each 16 bits of the registers in a state, where they are in the register file. */
function placesOf({ x, z, p, fpcr, fpsr, tpidr, granules }: Layout): [inState: number, inFile: number][] {
  const places: [number, number][] = [];
  const add = (inState: number, inFile: number, size: number): void => {
    for (let at = 0; at < size; at += 2) places.push([(inState + at) / 2, (inFile + at) / 2]);
  };
  add(x[0].offset, Offset.X, 8 * 32);
  add(fpcr.offset, Offset.FPCR, 4);
  add(fpsr.offset, Offset.FPSR, 4);
  add(tpidr.offset, Offset.TPIDR_EL0, 8);
  for (let granule = 0; granule < granules; granule++) {
    for (const [n, { offset }] of z.entries()) add(offset + 16 * granule, vectorOffset(n, granule), 16);
    for (const [n, { offset }] of p.entries()) add(offset + 2 * granule, predicateOffset(n, granule), 2);
  }
  return places;
}

function describeStop(cause: Cause, pc: bigint): string {
  const { reason, ...details } = cause;
  const parts = Object.entries(details).map(
    ([key, value]) => `${key} ${typeof value === "string" ? value : hex(value)}`,
  );
  return `${reason} at ${hex(pc)}${parts.length > 0 ? ` (${parts.join(", ")})` : ""}`;
}

/** A core for one vector length. */
class Machine {
  private readonly core = new Core(new AddressSpace(MAX_GUEST_BYTES, 2 ** 22), () => 0n);
  private readonly dispatcher: Dispatcher;
  private readonly policy = { ...POLICIES.interpreter } as Policy;
  private readonly inState: Int32Array;
  private readonly inFile: Int32Array;
  private loaded: readonly number[] = [];

  constructor(
    private readonly tier: Runner,
    toolchain: Toolchain,
    private readonly layout: Layout,
  ) {
    const { core, policy } = this;
    // A core without memory would fault on every case, and that would pass for a result.
    if (!core.space.map(CODE, CODE + PAGE_SIZE, EXECUTE))
      throw new FuzzError(`fuzz needs a memory for each tier and vector length, but ${describeHostShortage()}`);
    core.space.map(DATA, DATA + PAGE_SIZE, READ | WRITE);
    // Compiled code looks pages up in one of three ways, by what else is mapped. The vector lengths share them out.
    const elsewhere = [0, 2 ** 47, 2 ** 31][Math.log2(layout.granules) % 3];
    if (elsewhere > 0) core.space.map(elsewhere, elsewhere + PAGE_SIZE, READ);
    const architecture = { features: resolveFeatures(), granules: layout.granules };
    this.dispatcher = new Dispatcher(core, architecture, {
      inspect: verify,
      ...toolchain,
      policy,
      cacheCapacity: 2 ** 29,
    });
    const places = placesOf(layout);
    [this.inState, this.inFile] = [0, 1].map((side) => Int32Array.from(places, (place) => place[side]));
  }

  run(test: Case): Outcome {
    const { core, dispatcher } = this;
    Object.assign(this.policy, policyFor(this.tier, test));
    // What a branch did in one case must not shape the code of the next, or a replay would differ.
    if (test.words !== this.loaded || test.words.some((word) => inspect(word).flow.kind !== "next")) {
      const code = new Int32Array(Math.max(test.words.length, this.loaded.length) + 1);
      code.set([...test.words, BRK]);
      core.space.write(CODE, new Uint8Array(code.buffer));
      this.loaded = test.words;
    }
    this.enter(test.state);
    const cause = dispatcher.run(test.limit, []);
    const finished = cause.reason === "breakpoint" && core.pc === CODE + 4 * test.words.length;
    const ending = finished ? FINISHED : describeStop(cause, core.read(Offset.PC, 8));
    return { ending, instructions: dispatcher.retired, state: this.leave() };
  }

  private enter(state: State): void {
    const { core, inState, inFile } = this;
    const halves = new Uint16Array(state.bytes.buffer, state.bytes.byteOffset);
    core.u8.fill(0, 0, Offset.Z);
    for (let index = 0; index < inState.length; index++) core.u16[inFile[index]] = halves[inState[index]];
    core.u8[Offset.NZCV] = state.bytes[this.layout.nzcv.offset + 3] >> 4;
    core.space.write(DATA, state.data);
    core.pc = CODE;
  }

  private leave(): State {
    const { core, inState, inFile } = this;
    const state = new State(this.layout);
    const halves = new Uint16Array(state.bytes.buffer);
    for (let index = 0; index < inState.length; index++) halves[inState[index]] = core.u16[inFile[index]];
    state.bytes[this.layout.nzcv.offset + 3] = core.u8[Offset.NZCV] << 4;
    core.space.read(DATA, state.data);
    return state;
  }
}

export class Subject<Tier extends Runner = FuzzedTier> {
  private readonly machines = new Map<Layout, Machine>();

  constructor(
    readonly tier: Tier,
    private readonly toolchain: Toolchain,
  ) {}

  /** An exception from the translator is an outcome like any other, and agrees with none. */
  run(test: Case): Outcome {
    const { layout } = test.state;
    const machine = this.machines.get(layout) ?? new Machine(this.tier, this.toolchain, layout);
    this.machines.set(layout, machine);
    try {
      return machine.run(test);
    } catch (error) {
      this.machines.delete(layout);
      return { ending: `threw ${String(error).split("\n")[0]}`, instructions: undefined, state: undefined };
    }
  }
}
