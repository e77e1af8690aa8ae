import { describe, expect, test } from "vitest";
import { times } from "../../../runtime/bits.js";
import { call, DATA, listing, load, machine, TIER_NAMES } from "../../support/machine.js";

/** Each word, with the size of its access. */
const ACCESSES = [
  [listing`485f7c20  ldxrh w0, [x1]`, 2],
  [listing`c8027c20  stxr w2, x0, [x1]`, 8],
  [listing`887f0820  ldxp w0, w2, [x1]`, 8],
  [listing`c87f0820  ldxp x0, x2, [x1]`, 16],
  [listing`88dffc20  ldar w0, [x1]`, 4],
  [listing`c89f7c20  stllr x0, [x1]`, 8],
  [listing`f8bfc020  ldapr x0, [x1]`, 8],
  [listing`59000020  stlurh w0, [x1]`, 2],
  [listing`b8200022  ldadd w0, w2, [x1]`, 4],
  [listing`c8a07c22  cas x0, x2, [x1]`, 8],
  [listing`08227c24  casp w2, w3, w4, w5, [x1]`, 8],
  [listing`48227c24  casp x2, x3, x4, x5, [x1]`, 16],
];

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test.each([
    [true, (offset, size) => (offset % 16) + size > 16],
    [false, (offset, size) => offset % size !== 0],
  ])("with lse2 %s, ordered and atomic accesses fault where Arm's UnalignedAccessFaults says", (lse2, faults) => {
    const cpu = machine(tier, [], { features: { lse2 } });
    for (const [words, size] of ACCESSES) {
      load(cpu, words);
      const outcomes = times(32, (offset) => {
        const { reason, cause, address } = call(cpu, { x1: DATA + BigInt(offset) });
        return reason === "memory-fault" ? `${cause} at ${address - DATA}` : reason;
      });
      expect(outcomes).toEqual(times(32, (offset) => (faults(offset, size) ? `alignment at ${offset}` : "breakpoint")));
    }
  });

  test("a misaligned exclusive pair updates its bytes, and no others", () => {
    const cpu = machine(
      tier,
      listing`
      c85f7c20  ldxr x0, [x1]
      aa2003e0  mvn x0, x0
      c8027c20  stxr w2, x0, [x1]
    `,
    );
    call(cpu, { x1: DATA + 3n, x2: 1n });
    expect([cpu.getX(2), ...cpu.memory.read(DATA, 12)]).toEqual([0n, 0, 0, 0, ...Array(8).fill(255), 0]);
  });

  test("DC CVAP needs its feature", () => {
    const run = (dpb) => machine(tier, listing`d50b7c21  dc cvap, x1`, { features: { dpb } }).run().reason;
    expect([run(true), run(false)]).toEqual(["breakpoint", "undefined"]);
  });
});
