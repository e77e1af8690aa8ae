import { expect, test } from "vitest";
import { TUNING } from "../../../../src/options.js";
import { CODE, call, DATA, doubleword, listing, machine } from "../../../support/machine.js";

const drafting = (words) => machine("js", words, { [TUNING]: { policy: { draftsAfter: 0 } } });

const PUSH = listing`
  f1000400  subs x0, x0, #1
  a9bf0820  stp x0, x2, [x1, #-16]!
  9a9f17e3  cset x3, eq
`;

test("a draft is compiled code, and wraps, stores and sets flags as the instructions do", () => {
  const cpu = drafting(PUSH);
  call(cpu, { x0: 0, x1: DATA + 16n, x2: 7 });
  expect([cpu.getX(1), cpu.getX(3), cpu.nzcv]).toEqual([DATA, 0n, 0x80000000]);
  expect([doubleword(cpu, DATA), doubleword(cpu, DATA + 8n)]).toEqual([2n ** 64n - 1n, 7n]);
  expect(cpu.stats.compiledInstructions).toBe(3);
});

test("a pair whose second half faults in a draft has stored nothing, and has left its base alone", () => {
  const cpu = drafting(PUSH);
  const stop = call(cpu, { x0: 5, x1: DATA + 0x2008n });
  expect(stop).toMatchObject({ reason: "memory-fault", address: DATA + 0x2000n, instructions: 1 });
  expect([cpu.pc, cpu.getX(0), cpu.getX(1), doubleword(cpu, DATA + 0x1ff8n)]).toEqual([
    CODE + 4n,
    4n,
    DATA + 0x2008n,
    0n,
  ]);
});
