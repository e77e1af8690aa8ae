/** Cases. Each is a function of the seed, the options and its number alone. */

import { fpcrMask } from "../../jit/architecture.js";
import type { Disassembler } from "../disassemble.js";
import { SMSTART } from "./assembly.js";
import { type Case, type Kind, NO_LIMIT } from "./case.js";
import { disassembler } from "./disassembler.js";
import type { Domain } from "./domain.js";
import { FuzzError } from "./errors.js";
import { Operands } from "./operands.js";
import { Pool } from "./pool.js";
import { alone, several } from "./programs.js";
import { Random } from "./random.js";
import { locateGroup, type Selection } from "./selection.js";
import { usesKey } from "./signing.js";
import { Layout } from "./state.js";
import { controls } from "./values.js";
import { inspect, isDefined, isIllegalWhenStreaming, usesSme, usesSve } from "./words.js";

/** How many programs a group may try, and after how many a single instruction gives way to the next encoding. */
const [MAX_PROGRAMS, PROGRAMS_PER_ENCODING] = [200, 10];
/** A program is given up once the domain has refused this many of its states, and three for each that it has taken. */
const PATIENCE = 8;

export class Generator {
  readonly pool: Pool;
  /** Each as often as it is to be chosen. */
  private readonly vectorLengths: readonly number[];
  private readonly fpcrBits: number;
  private readonly hasSme: boolean;
  private readonly firstTurn: number;

  private constructor(
    private readonly selection: Selection,
    private readonly domain: Domain,
    disassemble: Disassembler | undefined,
  ) {
    const { seed, vectorLength, without, only, exclude } = selection;
    const { features } = Layout.of({ without }).architecture;
    const lengths = (features.sve ? domain.vectorLengths : [128]).filter((bits) => bits === (vectorLength ?? bits));
    if (lengths.length === 0) throw new FuzzError(`there are no vectors of ${vectorLength} bits in what is compared`);
    // A case costs in proportion to its length, so the long ones are rarer: 5 of 128 bits for each of 2,048.
    this.vectorLengths = lengths.flatMap((bits) => new Array(12 - Math.log2(bits)).fill(bits));
    this.hasSme = features.sme && domain.knows(SMSTART);
    this.fpcrBits = domain.fpcrBits & fpcrMask(features);

    const { architecture } = Layout.of({ vectorLength: Math.max(...lengths), without });
    const exists = (word: number): boolean =>
      inspect(word).architecture.granules <= architecture.granules &&
      (without.length === 0 || isDefined(word, architecture));
    this.pool = new Pool((word) => domain.knows(word) && exists(word), selection, disassemble);
    if (this.pool.encodings.length === 0) {
      const pattern = `/${only?.source ?? "."}/${exclude ? ` less /${exclude.source}/` : ""}`;
      throw new FuzzError(`${pattern} matches no instruction that can be compared`);
    }
    this.firstTurn = new Random(seed).below(this.pool.encodings.length);
  }

  static async of(selection: Selection, domain: Domain): Promise<Generator> {
    return new Generator(selection, domain, (selection.only ?? selection.exclude) && (await disassembler()));
  }

  /** The cases of a group, which share a program. It has fewer only at the end of the campaign. */
  group(number: number): Case[] {
    const { selection, pool } = this;
    const random = new Random(selection.seed, number);
    const { kind, first, size, singles } = locateGroup(number, selection);
    for (let attempt = 0; attempt < MAX_PROGRAMS; attempt++) {
      const turn = this.firstTurn + singles + Math.floor(attempt / PROGRAMS_PER_ENCODING);
      const words =
        kind === "single" ? alone(random, pool.inTurn(random, turn)) : several(random, pool, this.fpcrBits, kind);
      const cases = words.some((word) => pool.bars(word)) ? undefined : this.casesOf(random, kind, words, first, size);
      if (cases !== undefined) return cases.slice(0, selection.cases - first);
    }
    throw new FuzzError(
      `no case of the kind "${kind}" can be made from these instructions: allow more, or other kinds`,
    );
  }

  private layoutFor(random: Random, words: readonly number[]): Layout {
    const shortest = 128 * Math.max(...words.map((word) => inspect(word).architecture.granules));
    const vectorLengths = this.vectorLengths.filter((bits) => bits >= shortest);
    const { without } = this.selection;
    const mayStream =
      this.hasSme && words.some((word) => inspect(word).banks !== 0) && !words.some(isIllegalWhenStreaming);
    const sme = words.some(usesSme) || (mayStream && random.chance(0.1));
    // ZA grows with the square of the length, so there the long ones are rarer still.
    if (sme)
      return Layout.of({
        vectorLength: Math.min(random.pick(vectorLengths), random.pick(vectorLengths)),
        without,
        sme,
      });
    const vectorLength = words.some(usesSve) || random.chance(0.05) ? random.pick(vectorLengths) : vectorLengths[0];
    // Each shape takes a memory in each tier, so keys come only with the shortest vectors.
    const maySign = vectorLength === this.vectorLengths[0] && !without.includes("pauth") && words.some(usesKey);
    return Layout.of({ vectorLength, without, pauth: maySign && random.chance(0.8) });
  }

  /** Undefined for a program that the domain takes too few states of. */
  private casesOf(random: Random, kind: Kind, words: number[], first: number, count: number): Case[] | undefined {
    const { domain } = this;
    const { stops } = domain;
    const [layout, fpcr] = [this.layoutFor(random, words), controls(random) & this.fpcrBits];
    const operands = new Operands(random, words, {
      layout,
      fpcr,
      stops,
      taggedPointers: this.selection.taggedPointers,
    });
    const cases: Case[] = [];
    for (let refused = 0; cases.length < count; ) {
      const limit = stops && kind !== "single" && random.chance(0.15) ? random.below(8 * words.length) : NO_LIMIT;
      const test = { id: first + cases.length, kind, words, limit, state: operands.draw() };
      if (domain.expectation(test) !== undefined) cases.push(test);
      else if (++refused >= PATIENCE + 3 * cases.length) return undefined;
    }
    return cases;
  }
}
