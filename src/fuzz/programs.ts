/** The programs of cases: words from a pool, with the few others that make them run as real code would. */

import { times } from "../../runtime/bits.js";
import * as asm from "./assembly.js";
import type { Kind } from "./case.js";
import type { Pool } from "./pool.js";
import type { Random } from "./random.js";
import { signed, targetOf, usesKey } from "./signing.js";
import { CODE, DATA } from "./state.js";
import { controls } from "./values.js";
import * as words from "./words.js";

/** A word, after whatever it needs or may be paired with. */
function prefixed(random: Random, word: number): number[] {
  if (words.inspect(word).flow.kind === "indirect") return [asm.adr(targetOf(word), 0), ...signed(random, word)];
  if (usesKey(word)) return signed(random, word);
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
    const branch = program.findIndex((later, at) => at > index && words.inspect(later).flow.kind === "indirect");
    if (branch >= 0 && word === asm.adr(targetOf(program[branch]), 0))
      return words.withDistance(word, ahead(branch + 1 - index));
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

/** A sequence or a loop, which may write `fpcrBits`. */
export function several(random: Random, pool: Pool, fpcrBits: number, kind: Kind): number[] {
  const body = times(random.between(2, kind === "loop" ? 7 : 10), () =>
    random.chance(0.04)
      ? [...asm.move(words.SCRATCH, controls(random) & fpcrBits), asm.msr("fpcr", words.SCRATCH)]
      : governed(random, pool.any(random)),
  );
  // A word that needs ZA and one that streaming mode lacks would only trap each other.
  const isStreaming = body.flat().some(words.usesZa) && random.chance(0.97);
  const program = aim(random, body.filter((part) => !(isStreaming && part.some(words.isIllegalWhenStreaming))).flat());
  if (kind !== "loop") return program;
  const back = -program.length - 1;
  const { COUNTER } = words;
  return random.chance(0.5)
    ? [...program, asm.subs(COUNTER, COUNTER, 1), asm.bNotEqual(back)]
    : [...program, asm.sub(COUNTER, COUNTER, 1), asm.cbnz(COUNTER, back)];
}
