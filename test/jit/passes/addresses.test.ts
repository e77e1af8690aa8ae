import { describe, expect, test } from "vitest";
import { optimised } from "../../support/ir.js";
import { call, DATA, hot, listing, TIER_NAMES } from "../../support/machine.js";

test("neighbouring accesses share one look-up in the page table", () => {
  const code = listing`
    ad400400  ldp q0, q1, [x0]
    f9402001  ldr x1, [x0, #64]
  `;
  expect(
    optimised(code)
      .all("translateRead")
      .map(({ imm }) => imm),
  ).toEqual([72]);
  expect(optimised(code, { without: "shared-addresses" }).all("translateRead")).toHaveLength(3);
});

const lookUps = ({ all }) => ["translateRead", "translateWrite"].map((op) => all(op).map(({ imm }) => imm));

test("a look-up for a write serves the reads beside it, and one before a branch serves those after", () => {
  const code = listing`
    f9400001  ldr x1, [x0]
    f9000401  str x1, [x0, #8]
    b4000041  cbz x1, done
    f9400802  ldr x2, [x0, #16]
    done:
  `;
  expect(lookUps(optimised(code))).toEqual([[], [24]]);
});

test("a store that may not happen does not make an earlier read need write permission", () => {
  const code = listing`
    f9400001  ldr x1, [x0]
    b4000041  cbz x1, done
    f9000401  str x1, [x0, #8]
    done:
  `;
  expect(lookUps(optimised(code))).toEqual([[8], [8]]);
});

const INVARIANT = listing`
  top:
  91000484  add x4, x4, #1
  f9400023  ldr x3, [x1]
  b4000042  cbz x2, skip
  f9400045  ldr x5, [x2]
  skip:
  f1000400  subs x0, x0, #1
  54ffff61  b.ne top
`;

test("a pointer that every iteration uses is looked up ahead of the loop, and one that may be null is not", () => {
  const result = optimised(INVARIANT);
  expect(result.all("translateRead")).toHaveLength(2);
  expect(result.inLoops.filter((op) => op === "translateRead")).toHaveLength(1);
});

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test("a fault that a look-up ahead of the loop finds is taken at its own instruction", () => {
    const cpu = hot(tier, INVARIANT, { x1: DATA, x2: DATA });
    const stop = call(cpu, { x0: 9, x1: 8 });
    expect(stop).toMatchObject({ reason: "memory-fault", address: 8n, instructions: 1 });
    expect(cpu.getX(4)).toBe(1n);
  });

  test("a page that can be written but not read faults on a read that shares a write's look-up", () => {
    const code = listing`
      top:
      f9000020  str x0, [x1]
      f9400422  ldr x2, [x1, #8]
      f1000400  subs x0, x0, #1
      54ffffa1  b.ne top
    `;
    const cpu = hot(tier, code, { x1: DATA });
    cpu.memory.protect(DATA, 0x1000, "w");
    expect(call(cpu, { x0: 9, x1: DATA })).toMatchObject({ access: "read", cause: "permission", instructions: 1 });
  });
});
