import { expect } from "vitest";
import { Effect } from "../../jit/ir/ops/operation.js";
import { replicate, times } from "../../runtime/bits.js";
import { AH, AHP, DN, FIZ, FZ, FZ16, NEP, TRAP_ENABLES } from "../../runtime/float/environment.js";
import { wordText } from "../../src/disassemble.js";
import { agree } from "../../src/fuzz/case.js";
import { ExecutableEmulator } from "../../src/fuzz/emulators/executable.js";
import { isPortable } from "../../src/fuzz/exclusions.js";
import { Fuzzer } from "../../src/fuzz/fuzzer.js";
import { Operands } from "../../src/fuzz/operands.js";
import { alone } from "../../src/fuzz/programs.js";
import { Random } from "../../src/fuzz/random.js";
import { Layout } from "../../src/fuzz/state.js";
import { FUZZED_TIERS } from "../../src/fuzz/tiers.js";
import { inspect, operandsOf, redraw, usesSve, withFields } from "../../src/fuzz/words.js";
import { QEMU, testWith } from "../support/environment.js";
import { floatNodesOf, signatureOf } from "../support/float-operations.js";
import { formsOf, GROUPS } from "../support/forms.js";
import { load, machine } from "../support/machine.js";

const [UP, DOWN, ZERO] = [1 << 22, 2 << 22, 3 << 22];
/** Every rounding mode, and every control both with and without AH. */
const MODES = [
  0,
  UP | FZ | NEP,
  DOWN | FIZ | FZ16 | AHP,
  ZERO | DN | NEP,
  AH | FZ | FZ16 | DN,
  AH | FIZ | NEP | AHP | UP,
];
const VALUE_SETS = 4;
const COMPILING = FUZZED_TIERS.filter((tier) => tier !== "interpreter");

/** The samples leave their should-be-one fields to chance. */
function portableWordLike(random, sample) {
  for (let attempt = 0; attempt < 20; attempt++) {
    const word = redraw(random, withFields(sample, { unused: 31 }));
    if (isPortable(word)) return word;
  }
  throw new Error(`no word like ${wordText(sample)} is portable`);
}

/** For each mode, a choice from a few registers, which therefore alias, and several sets of values. */
function programsFor(random, sample) {
  const readsFpcr = inspect(sample).nodes.some(({ slots }) => slots[0]?.name === "fpcr");
  const modes = readsFpcr ? MODES : [0, 0];
  return modes.map((fpcr, index) => {
    const word = portableWordLike(random, sample);
    const words = alone(random, word);
    // The first case of an SVE form has any length. Long vectors are slow to compile, so the others have short ones.
    const wanted = usesSve(word) ? 1 << random.below(index === 0 ? 5 : 2) : 1;
    const granules = Math.max(wanted, inspect(word).architecture.granules);
    const count = index === 0 && granules < 8 ? 2 * VALUE_SETS : VALUE_SETS;
    const layout = Layout.of({ vectorLength: 128 * granules });
    const operands = new Operands(random, words, { layout, fpcr, stops: false, taggedPointers: true });
    return { word, fpcr, cases: times(count, () => ({ kind: "single", words, limit: 9, state: operands.draw() })) };
  });
}

/**
 * Compiling takes most of the time, and a back end knows operations, not forms. So the programs of a form are dealt out
 * among the tiers that compile, one to each. A tier also takes any other that has a floating-point operation which it
 * has not yet met in that shape and mode. The cold tier takes them all.
 */
class Dealer {
  #met = new Set();
  #turn = 0;

  /** The names of the tiers for each program. */
  deal(programs) {
    const tiers = programs.map(() => ["interpreter"]);
    // Where two tiers must share a program, it is not the first, which may be long.
    const first = this.#turn++;
    COMPILING.forEach((tier, place) => {
      const dealt = Math.min((first + place) % Math.max(programs.length, COMPILING.length), programs.length - 1);
      programs.forEach(({ word, fpcr }, index) => {
        const keys = floatNodesOf(word).map((node) => `${tier} ${fpcr} ${signatureOf(node)}`);
        if (index !== dealt && keys.every((key) => this.#met.has(key))) return;
        for (const key of keys) this.#met.add(key);
        tiers[index].push(tier);
      });
    });
    return tiers;
  }
}

let fuzzer = null;
const dealer = new Dealer();

for (const group of GROUPS) {
  testWith("shared", "qemu")(`every ${group} form gives QEMU's result in every tier and FPCR mode`, async () => {
    fuzzer ??= await Fuzzer.againstQemu(new ExecutableEmulator("qemu", [QEMU], 60, { isQemu: true }));
    const random = new Random(GROUPS.indexOf(group));
    const forms = formsOf(group);
    const failures = new Set();
    expect(forms.length).toBeGreaterThan(30);
    while (forms.length > 0) {
      const batch = forms.splice(0, 100);
      const trials = batch.flatMap(({ form, word }) => {
        const programs = programsFor(random, word)
          .map((program) => ({ ...program, cases: program.cases.filter((test) => fuzzer.domain.expectation(test)) }))
          .filter(({ cases }) => cases.length > 0);
        if (programs.length === 0) failures.add(`${form} was never compared`);
        const tiers = dealer.deal(programs);
        return programs.flatMap(({ cases }, index) => cases.map((test) => ({ form, test, tiers: tiers[index] })));
      });
      const expected = await fuzzer.emulator.run(trials.map(({ test }) => test));
      trials.forEach(({ form, test, tiers }, index) => {
        for (const runner of fuzzer.subjects.filter(({ tier }) => tiers.includes(tier))) {
          const outcome = expected[index];
          if (!outcome || !agree(outcome, runner.runOne(test, outcome)))
            failures.add(`${form} differs in ${runner.name}`);
        }
      });
    }
    expect([...failures]).toEqual([]);
  });
}

testWith("shared")("no form is left to the interpreter", () => {
  const forms = GROUPS.flatMap(formsOf);
  const interpreted = forms.filter(({ word }) => {
    const { flow, nodes } = inspect(word);
    return flow.kind !== "next" || nodes.some((node) => node.has(Effect.Interpreted));
  });
  expect(interpreted).toEqual([]);
});

testWith("shared")("CPACR_EL1 traps each form that uses its registers, and no other", () => {
  const cpu = machine("interpreter", [], { vectorLength: 256 });
  const traps = (word, enabled) => {
    load(cpu, [word]);
    cpu.setSystemRegister("CPACR_EL1", enabled);
    return cpu.step().reason === "access-trap";
  };
  const wrong = GROUPS.flatMap(formsOf).filter(({ word }) => {
    // In the architecture's top-level decoding, bit 26 marks SIMD&FP in the groups that these forms are in.
    const [sve, simd] = [((word >> 25) & 15) === 0b0010, (word & (1 << 26)) !== 0];
    return traps(word, 0x30000n) !== (sve || simd) || traps(word, 0x300000n) !== sve;
  });
  expect(wrong).toEqual([]);
});

testWith("shared")("with no active lane, no SVE form traps or faults, whatever its registers hold", () => {
  const cpu = machine("interpreter", [], { vectorLength: 256 });
  const predicated = ["sve", "sve-memory", "armv9"]
    .flatMap(formsOf)
    .filter(({ word }) => operandsOf(word).Pg !== undefined);
  expect(predicated.length).toBeGreaterThan(900);
  // Denormals, signalling NaNs and the largest numbers, in each format.
  const fillings = [0x0001000100010001n, 1n, 0x7ff17d017f817d01n, 0x7feffbff7f7f7bffn];
  const stopped = predicated.filter(({ word }) =>
    fillings.some((filling) =>
      [0, FZ | FZ16, AH].some((fpcr) => {
        load(cpu, [word]);
        for (let n = 0; n < 32; n++) cpu.setZ(n, replicate(filling, 64, 4));
        for (let n = 0; n < 16; n++) cpu.setP(n, 0);
        [cpu.sp, cpu.fpcr, cpu.fpsr] = [0, fpcr | TRAP_ENABLES, 0];
        return cpu.step().reason !== "limit" || cpu.fpsr !== 0;
      }),
    ),
  );
  expect(stopped).toEqual([]);
});
