import fc from "fast-check";
import { expect, test } from "vitest";
import { systemEncodings } from "../../../jit/a64/system/table.js";
import { allEncodings } from "../../../jit/architecture.js";
import { TIER_NAMES } from "../../support/machine.js";
import {
  CODE,
  DATA,
  END,
  enableMmu,
  FRAMES,
  MAPPED,
  mapPage,
  PAGE,
  put,
  systemMachine,
  TABLES,
  VECTORS,
} from "./support.js";

const ROUNDS = Number(process.env.A64JIT_SYSTEM_ROUNDS ?? 20);
/** mrs x9, elr_el1; add x9, x9, #4; msr elr_el1, x9; mrs x9, esr_el1; eor x10, x9, x10, ror #7; eret */
const SKIP = [0xd5384029, 0x91001129, 0xd5184029, 0xd5385209, 0xcaca1d2a, 0xd69f03e0];
/** A change to these takes effect only once the guest has flushed the TLB, so tiers need not agree until then. */
const TRANSLATION = /TTBR|TCR|MAIR|SCTLR|VBAR/;

const wordsOf = (encodings) =>
  fc
    .tuple(fc.constantFrom(...encodings), fc.integer())
    .map(([{ mask, bits }, free]) => (bits | (free & ~mask & ~0x318)) >>> 0);
const accesses = allEncodings().filter(({ name }) => /^(SVE )?(LD|ST|CAS|SWP)/.test(name));
const pointers = fc
  .tuple(fc.constantFrom(MAPPED, MAPPED + 0xff0n, MAPPED + 0x1ff8n, MAPPED + 0x3000n, DATA), fc.bigInt(0n, 16n))
  .map(([base, offset]) => base + offset);
const doublewords = fc.bigInt(0n, 2n ** 64n - 1n);

function start(tier, { words, registers, pages, pstate }) {
  const back = 0x14000000 | (-words.length & 0x3ffffff);
  const cpu = enableMmu(systemMachine(tier, [...words, back], { clock: () => 1000n }));
  for (let offset = 0n; offset < 0x800n; offset += 0x80n) cpu.memory.write(VECTORS + offset, Uint32Array.from(SKIP));
  for (const [page, { frame, flags }] of pages.entries())
    mapPage(cpu, page, (FRAMES + 0x1000n * frame) | (PAGE ^ flags));
  for (let frame = 0n; frame < 4n; frame++) put(cpu, FRAMES + 0x1000n * frame + 0xfe0n, ...registers);
  for (const [n, value] of registers.entries()) cpu.setX(n, value);
  cpu.setSystemRegister("CPACR_EL1", 0x330000);
  cpu.pstate = pstate;
  return cpu;
}

const programs = (encodings) =>
  fc.record({
    words: fc.array(fc.oneof(wordsOf(encodings), wordsOf(accesses)), { minLength: 4, maxLength: 12 }),
    registers: fc.array(fc.oneof({ arbitrary: pointers, weight: 4 }, { arbitrary: doublewords, weight: 1 }), {
      minLength: 8,
      maxLength: 8,
    }),
    pages: fc.array(
      fc.record({ frame: fc.bigInt(0n, 3n), flags: fc.constantFrom(0n, 0x40n, 0x40n, 0x40n, 0xc0n, 0x44n, 1n) }),
      { minLength: 4, maxLength: 4 },
    ),
    pstate: fc.constantFrom(0, 4, 5, 0x400005),
  });

test("loops of random system instructions and accesses end alike in every tier", () => {
  const encodings = systemEncodings().filter(({ name }) => !TRANSLATION.test(name));
  fc.assert(
    fc.property(programs(encodings), (program) => {
      const [expected, ...others] = TIER_NAMES.map((tier) => {
        const cpu = start(tier, program);
        const stop = cpu.run({ maxInstructions: 1500 });
        return {
          stop,
          x: [0, 1, 2, 3, 4, 5, 6, 7, 10].map((n) => cpu.getX(n)),
          saved: Buffer.from(cpu.save()).toString("base64"),
        };
      });
      for (const [index, other] of others.entries()) expect(other, TIER_NAMES[index + 1]).toEqual(expected);
    }),
    { seed: 16, numRuns: ROUNDS },
  );
});

test("whatever is in the tables and the controls, the host does not throw", () => {
  const descriptors = fc.oneof(
    doublewords,
    fc.bigInt(0n, END + 0x2000n),
    fc.bigInt(TABLES, TABLES + 0x3000n).map((bits) => bits | 0x403n),
  );
  const damage = fc.array(fc.tuple(fc.bigInt(0n, 2n), fc.bigInt(0n, 3n), descriptors), { maxLength: 4 });
  fc.assert(
    fc.property(
      programs(systemEncodings()),
      damage,
      fc.constantFrom("auto", "wasm region"),
      (program, entries, tier) => {
        const cpu = start(tier, program);
        for (const [level, index, value] of entries) put(cpu, TABLES + 0x1000n * level + 8n * index, value);
        cpu.pc = CODE;
        expect(["limit", "hvc", "smc"]).toContain(cpu.run({ maxInstructions: 1500 }).reason);
      },
    ),
    { seed: 16, numRuns: 3 * ROUNDS },
  );
});
