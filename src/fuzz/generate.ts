/** Cases. Each is a function of the seed and its number alone. */

import { ones, times } from "../../runtime/bits.js";
import { FPSR_BITS, IXC } from "../../runtime/float/environment.js";
import { BFLOAT, formatOf } from "../../runtime/float/format.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import * as asm from "./assembly.js";
import type { Case, Kind } from "./case.js";
import type { Pool } from "./pool.js";
import { Random } from "./random.js";
import { CODE, DATA, type Field, Layout, State } from "./state.js";
import { controls, integer, LANE_KINDS, type LaneKind, predicate, relatedLanes, widthOf } from "./values.js";
import * as words from "./words.js";

/** What the oracle can be asked, and what the user has asked for. */
export interface Scope {
  readonly kinds: readonly Kind[];
  /** The vector lengths to choose from, in granules. */
  readonly granules: readonly number[];
  readonly fpcrBits: number;
  /** Whether cases may fault, or run out of instructions, on purpose. */
  readonly stops: boolean;
}

/** Cases come in groups that share a program, and so its compiled code. The kinds of group take turns like this. */
const ROTA: readonly Kind[] = ["single", "sequence", "single", "sequence", "single", "sequence", "loop"];
const GROUP_SIZES: Readonly<Record<Kind, number>> = { single: 24, sequence: 4, loop: 1 };
const NO_LIMIT = 4096;
/** These bits keep an address or an offset away from all that either oracle has mapped. */
const WILD = 0x5000_0000n;

/** The kind of a group, the number of its first case, and how many groups of one instruction come before it. */
export function locateGroup(group: number, kinds: readonly Kind[]): { kind: Kind; first: number; singles: number } {
  const rota = ROTA.filter((kind) => kinds.includes(kind));
  const [rounds, turn] = [Math.floor(group / rota.length), group % rota.length];
  const before = (measure: (kind: Kind) => number): number =>
    rota.reduce((total, kind, index) => total + measure(kind) * (rounds + Number(index < turn)), 0);
  const singles = before((kind) => Number(kind === "single"));
  return { kind: rota[turn], first: before((kind) => GROUP_SIZES[kind]), singles };
}

export function generateGroup(seed: number, group: number, pool: Pool, scope: Scope): Case[] {
  const random = new Random(seed, group);
  const { kind, singles } = locateGroup(group, scope.kinds);
  const turn = new Random(seed).below(pool.encodings.length) + singles;
  const program = kind === "single" ? alone(random, pool.inTurn(random, turn)) : several(random, pool, scope, kind);
  const granules = program.some(words.usesSve) || random.chance(0.05) ? random.pick(scope.granules) : scope.granules[0];
  const fpcr = controls(random) & scope.fpcrBits;
  return times(GROUP_SIZES[kind], () => {
    const limit = scope.stops && kind !== "single" && random.chance(0.15) ? random.below(8 * program.length) : NO_LIMIT;
    return { kind, words: program, limit, state: drawState(random, program, granules, fpcr, scope.stops) };
  });
}

/** A word, after whatever it needs or may be paired with. */
function prefixed(random: Random, word: number): number[] {
  if (words.inspect(word).flow.kind === "indirect") return [asm.adr(words.SCRATCH, 0), word];
  const { Zd, Pg, size } = words.operandsOf(word);
  if (Zd === undefined || random.chance(0.5)) return [word];
  const source = random.below(4);
  if (Pg === undefined || Pg >= 8 || random.chance(0.4)) return [asm.movprfx(Zd, source), word];
  const laneSize = size === undefined || random.chance(0.2) ? random.below(4) : size;
  return [asm.movprfxPredicated(Zd, Pg, random.below(2), source, laneSize), word];
}

/** Points branches forwards, no further than just past the end, and literal loads at the data. */
function aim(random: Random, program: readonly number[]): number[] {
  return program.map((word, index) => {
    const { kind } = words.inspect(word).flow;
    const ahead = (from: number): number => random.between(from, Math.min(program.length - index, from + 3));
    if (kind === "direct" || kind === "conditional") return words.withDistance(word, ahead(1));
    if (word === asm.adr(words.SCRATCH, 0) && index + 1 < program.length) return words.withDistance(word, ahead(2));
    const isLiteral = words.distanceOf(word) !== undefined && words.accessesMemory(word);
    return isLiteral ? words.withDistance(word, (DATA - CODE) / 4 + random.below(512)) : word;
  });
}

/** A program for one instruction. After a branch comes one that shows whether it was taken. */
export function alone(random: Random, word: number): number[] {
  const program = prefixed(random, word);
  return aim(random, words.inspect(word).flow.kind === "next" ? program : [...program, asm.add(0, 0, 1)]);
}

/** As in real code, a predicate is often one that the optimiser can see being made. */
function governed(random: Random, word: number): number[] {
  const { Pg, size = random.below(4) } = words.operandsOf(word);
  if (Pg === undefined || random.chance(0.6)) return prefixed(random, word);
  const maker = random.pick([
    asm.ptrue(Pg, random.pick([0, size]), random.chance(0.6) ? 31 : random.below(32)),
    asm.whileLower(Pg, size, 31, words.COUNTER),
    asm.compareHigher(Pg, size, random.below(4), random.below(4), random.below(4)),
  ]);
  return [maker, ...prefixed(random, word)];
}

function several(random: Random, pool: Pool, { fpcrBits }: Scope, kind: Kind): number[] {
  const body = times(random.between(2, kind === "loop" ? 7 : 10), () =>
    random.chance(0.04)
      ? [...asm.move(words.SCRATCH, controls(random) & fpcrBits), asm.msr("fpcr", words.SCRATCH)]
      : governed(random, pool.any(random)),
  );
  const program = aim(random, body.flat());
  if (kind !== "loop") return program;
  const back = -program.length - 1;
  const { COUNTER } = words;
  return random.chance(0.5)
    ? [...program, asm.subs(COUNTER, COUNTER, 1), asm.bNotEqual(back)]
    : [...program, asm.sub(COUNTER, COUNTER, 1), asm.cbnz(COUNTER, back)];
}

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
  const { z, p } = state.layout;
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

/** Garbage everywhere, and chosen values in what the program reads. */
export function drawState(
  random: Random,
  program: readonly number[],
  granules: number,
  fpcr: number,
  stops: boolean,
): State {
  const layout = Layout.of(granules);
  const state = new State(layout);
  random.fill(new Int32Array(state.bytes.buffer));
  state.bytes.fill(0, layout.p[16].offset, layout.rows[0].offset);

  const kinds = laneKinds(program);
  const ordinary = random.chance(program.length > 2 ? 0.6 : 0.35);
  const fill = (fields: readonly Field[]): void => {
    const kind = random.pick(kinds.length > 0 && random.chance(0.92) ? kinds : LANE_KINDS);
    const size = widthOf(kind) / 8;
    for (let at = 0; at < (fields[0]?.size ?? 0); at += size) {
      relatedLanes(random, kind, fields.length, ordinary).forEach((value, index) => {
        state.set({ offset: fields[index].offset + at, size }, value);
      });
    }
  };
  const vectors = registersRead(program, "v").map((n) => layout.z[n]);
  fill(vectors);
  // An instruction that widens or narrows wants different lanes in different operands.
  if (new Set(kinds).size > 1 && vectors.length > 1 && random.chance(0.6)) fill([random.pick(vectors)]);
  const general = registersRead(program, "x");
  relatedLanes(random, random.pick([32, 64, 64]), general.length, ordinary).forEach((value, index) => {
    state.set(
      layout.x[general[index]],
      value > ones(32) || random.chance(0.6) ? value : value | (integer(random, 32) << 32n),
    );
  });
  // WHILE and the like are only interesting on values that are close.
  if (program.some(words.usesSve) && general.length > 1 && random.chance(0.6)) {
    const [from, to] = random.chance(0.5) ? general : general.toReversed();
    state.set(
      layout.x[to],
      state.get(layout.x[from]) + BigInt(random.between(-2, (16 * granules + 2) >> random.below(4))),
    );
  }
  for (const n of registersRead(program, "p")) state.set(layout.p[n], predicate(random, 16 * granules));
  state.set(layout.p[16], ones(random.chance(0.7) ? 256 : random.below(16 * granules)));

  if (program.some(words.accessesMemory)) {
    for (const n of words.BASES) {
      const atEdge = random.chance(program.some(words.maySuppressFaults) ? 0.4 : stops ? 0.08 : 0);
      const row = atEdge ? random.pick([0, 255 - random.below(granules), 254, 255]) : random.between(64, 160);
      const misalignment = random.chance(n === 31 ? (stops ? 0.03 : 0) : 0.15) ? random.below(16) : 0;
      const tag = n !== 31 && random.chance(0.05) ? random.bits(8) << 56n : 0n;
      state.set(layout.x[n], tag | BigInt(DATA + ((16 * row + misalignment) % PAGE_SIZE)));
      fill(layout.rows.slice(row, row + 3));
    }
    state.set(layout.x[words.INDEX], random.chance(0.2) ? random.between(-16, -1) : random.below(33));
    for (const word of program) aimLanes(random, state, word, stops);
  }
  state.set(layout.x[words.COUNTER], random.between(5, 24));
  state.set(layout.nzcv, random.below(16) * 2 ** 28);
  state.set(layout.fpcr, fpcr);
  state.set(layout.fpsr, [0, 0, IXC][random.below(4)] ?? random.word() & FPSR_BITS);
  return state;
}
