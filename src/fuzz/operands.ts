/** The states that a program starts from: garbage everywhere, and chosen values in what it reads. */

import { ones, times } from "../../runtime/bits.js";
import { FPSR_BITS, IXC } from "../../runtime/float/environment.js";
import { BFLOAT, formatOf } from "../../runtime/float/format.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { FFR } from "../../runtime/registers.js";
import { Svcr } from "../../runtime/streaming.js";
import type { Random } from "./random.js";
import { DATA, type Field, type Layout, State } from "./state.js";
import { integer, LANE_KINDS, type LaneKind, predicate, relatedLanes, widthOf } from "./values.js";
import * as words from "./words.js";

/** What all the states of a program have in common. */
export interface Conditions {
  readonly layout: Layout;
  readonly fpcr: number;
  /** Whether some are to fault. */
  readonly stops: boolean;
  /** Whether some addresses have a top byte, which the architecture ignores. */
  readonly taggedPointers: boolean;
}

/** These bits keep an address or an offset away from all that any emulator has mapped. */
const WILD = 0x5000_0000n;
/** It is odd, so that the rows of a tile differ. */
const DRAWN_ROWS = 7;
/** The states of a program cut their garbage from one run of it, each starting at one of this many words. */
const GARBAGE_STARTS = 2048;

/** The kinds of lane that a program computes with, each as often as it does. */
function laneKinds(program: readonly number[]): LaneKind[] {
  return program.flatMap((word) =>
    words.inspect(word).nodes.flatMap(({ op, args, operation }): LaneKind[] => {
      if (operation.lane === undefined || op === "select") return [];
      const { kind, bits, lanes } = args[op === "bfdot" || op === "bfma" ? 1 : 0].type;
      if (op === "bfdot" || op === "bfma") return [BFLOAT, BFLOAT, formatOf(32)];
      if (kind === "float") return times(4, () => formatOf(bits));
      return bits >= 8 && (lanes > 1 || operation.effects !== 0 || words.inspect(word).banks === 0) ? [bits] : [];
    }),
  );
}

/** The registers of a bank that a program reads. */
function registersRead(program: readonly number[], bank: string): number[] {
  const names = program.flatMap((word) =>
    words.inspect(word).nodes.flatMap(({ op, slots }) => (op === "get" ? slots[0].name : [])),
  );
  return [...new Set(names)].flatMap((name) =>
    name[0] === bank && /\d/.test(name[1]) ? Number.parseInt(name.slice(1), 10) : [],
  );
}

/** Points the lanes of a gather or a scatter at the data. Some stay wild: inactive ones, and those that may fault. */
function aimLanes(random: Random, state: State, word: number, stops: boolean): void {
  const vector = words.addressVectorOf(word);
  if (vector === undefined) return;
  const { z, p } = state.layout.banks;
  const { Pg = 0, xs } = words.operandsOf(word);
  const { offset, size: bytes } = z[vector.register];
  const [size, active] = [vector.bits / 8, state.get(p[Pg])];
  const strays = random.chance(words.maySuppressFaults(word) ? 0.5 : stops ? 0.1 : 0) ? size / bytes : 0;
  // A small reach makes lanes collide.
  const reach = random.pick([3, 100, 100]);
  for (let at = 0; at < bytes; at += size) {
    if (random.chance((active >> BigInt(at)) & 1n ? strays : 0.5)) {
      state.set({ offset: offset + at, size }, random.bits(vector.bits) | WILD);
    } else {
      const step = random.between(xs === 0 ? 0 : -reach, reach);
      state.set(
        { offset: offset + at, size: xs === undefined ? size : 4 },
        vector.absolute ? DATA + 2048 + step : step,
      );
    }
  }
}

/** Draws states for one program, which it studies once. A register that garbage does not suit gets a line in `draw`. */
export class Operands {
  private readonly kinds: readonly LaneKind[];
  private readonly mixesKinds: boolean;
  private readonly vectors: readonly Field[];
  private readonly general: readonly Field[];
  private readonly predicates: readonly Field[];
  private readonly accesses: readonly number[];
  private readonly garbage: Int32Array;
  private readonly usesSve: boolean;
  private readonly maySuppressFaults: boolean;

  constructor(
    private readonly random: Random,
    private readonly program: readonly number[],
    private readonly conditions: Conditions,
  ) {
    const { x, z, p } = conditions.layout.banks;
    this.kinds = laneKinds(program);
    this.mixesKinds = new Set(this.kinds).size > 1;
    this.vectors = registersRead(program, "v").map((n) => z[n]);
    this.general = registersRead(program, "x").map((n) => x[n]);
    this.predicates = registersRead(program, "p").map((n) => p[n]);
    this.accesses = program.filter(words.accessesMemory);
    this.garbage = new Int32Array(conditions.layout.size / 4 + GARBAGE_STARTS);
    random.fill(this.garbage);
    this.usesSve = program.some(words.usesSve);
    this.maySuppressFaults = program.some(words.maySuppressFaults);
  }

  draw(): State {
    const { random, vectors } = this;
    const { layout, fpcr } = this.conditions;
    const state = new State(layout);
    const start = random.below(GARBAGE_STARTS);
    state.words.set(this.garbage.subarray(start, start + state.words.length));
    state.clearReserved();

    const ordinary = random.chance(this.program.length > 2 ? 0.6 : 0.35);
    this.fill(state, vectors, ordinary);
    // An instruction that widens or narrows wants different lanes in different operands.
    if (this.mixesKinds && vectors.length > 1 && random.chance(0.6)) this.fill(state, [random.pick(vectors)], ordinary);
    this.fillGeneral(state, ordinary);
    for (const field of this.predicates) state.set(field, predicate(random, 16 * layout.granules));
    state.set(layout.banks.p[FFR], random.chance(0.7) ? -1 : ones(random.below(16 * layout.granules)));
    if (layout.shape.sme) this.drawSme(state, ordinary);
    if (this.accesses.length > 0) this.aimAccesses(state, ordinary);
    state.set(layout.banks.x[words.COUNTER], random.between(5, 24));
    state.set(layout.fpcr, fpcr);
    state.set(layout.fpsr, [0, 0, IXC][random.below(4)] ?? random.word() & FPSR_BITS);
    return state;
  }

  /** Mostly the state in which all of SME works. A few rows are drawn, and take turns to fill ZA. */
  private drawSme(state: State, ordinary: boolean): void {
    const { random } = this;
    const { svcr, za, p } = state.layout.banks;
    const value = random.chance(0.85) ? Svcr.BOTH : random.below(4);
    state.set(svcr[0], value);
    state.set(p[FFR], 0);
    if (random.chance(0.7)) {
      const [rows, { size }] = [za.slice(0, DRAWN_ROWS), za[0]];
      for (const row of rows) this.fill(state, [row], ordinary);
      for (let row = DRAWN_ROWS; row < size; row++)
        state.za.copyWithin(row * size, (row - DRAWN_ROWS) * size, (row - DRAWN_ROWS + 1) * size);
    }
    if (!(value & Svcr.ZA)) state.za.fill(0);
  }

  /** Gives fields of one size lanes of one kind. */
  private fill(state: State, fields: readonly Field[], ordinary: boolean): void {
    if (fields.length === 0) return;
    const { random, kinds } = this;
    const kind = random.pick(kinds.length > 0 && random.chance(0.92) ? kinds : LANE_KINDS);
    const size = widthOf(kind) / 8;
    for (let at = 0; at < fields[0].size; at += size) {
      const lanes = relatedLanes(random, kind, fields.length, ordinary);
      for (let index = 0; index < lanes.length; index++) state.setLane(fields[index].offset + at, size, lanes[index]);
    }
  }

  private fillGeneral(state: State, ordinary: boolean): void {
    const { random, general } = this;
    relatedLanes(random, random.pick([32, 64, 64]), general.length, ordinary).forEach((value, index) => {
      state.set(general[index], value > ones(32) || random.chance(0.6) ? value : value | (integer(random, 32) << 32n));
    });
    // WHILE and the like are only interesting on values that are close.
    if (this.usesSve && general.length > 1 && random.chance(0.6)) {
      const [from, to] = random.chance(0.5) ? general : general.toReversed();
      const distance = random.between(-2, (16 * state.layout.granules + 2) >> random.below(4));
      state.set(to, state.get(from) + BigInt(distance));
    }
  }

  /** Points the base registers at the data, and puts chosen values there. */
  private aimAccesses(state: State, ordinary: boolean): void {
    const { random } = this;
    const { layout, stops, taggedPointers } = this.conditions;
    const { x } = layout.banks;
    for (const n of words.BASES) {
      const atEdge = random.chance(this.maySuppressFaults ? 0.4 : stops ? 0.08 : 0);
      const row = atEdge ? random.pick([0, 255 - random.below(layout.granules), 254, 255]) : random.between(64, 160);
      const misalignment = random.chance(n === 31 ? (stops ? 0.03 : 0) : 0.15) ? random.below(16) : 0;
      const tag = n !== 31 && taggedPointers && random.chance(0.05) ? random.bits(8) << 56n : 0n;
      state.set(x[n], tag | BigInt(DATA + ((16 * row + misalignment) % PAGE_SIZE)));
      this.fill(state, layout.rows.slice(row, row + 3), ordinary);
    }
    state.set(x[words.INDEX], random.chance(0.2) ? random.between(-16, -1) : random.below(33));
    for (const word of this.accesses) aimLanes(random, state, word, stops);
  }
}
