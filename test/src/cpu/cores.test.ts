import { describe, expect, test } from "vitest";
import { Cpu } from "../../../src/index.js";
import { CODE, call, DATA, doubleword, listing, machine, TIER_NAMES, TIERS } from "../../support/machine.js";

const COUNTERS = {
  exclusives: listing`
    top:
    c85f7c22  ldxr x2, [x1]
    91000442  add x2, x2, #1
    c8037c22  stxr w3, x2, [x1]
    35ffffa3  cbnz w3, top
    f1000400  subs x0, x0, #1
    54ffff61  b.ne top
  `,
  "compare and swap": listing`
    top:
    f9400022  ldr x2, [x1]
    91000443  add x3, x2, #1
    aa0203e4  mov x4, x2
    c8a47c23  cas x4, x3, [x1]
    eb02009f  cmp x4, x2
    54ffff61  b.ne top
    f1000400  subs x0, x0, #1
    54ffff21  b.ne top
  `,
  "atomic adds": listing`
    top:
    d2800022  mov x2, #1
    f822003f  stadd x2, [x1]
    f1000400  subs x0, x0, #1
    54ffffa1  b.ne top
  `,
};

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  test.each(Object.keys(COUNTERS))("three cores that take turns count with %s, and lose nothing", (name) => {
    const first = machine(tier, COUNTERS[name]);
    const cores = [first, ...[1, 2].map(() => new Cpu({ ...TIERS[tier], memory: first.memory }))];
    for (const slice of [1, 7, 101]) {
      first.memory.write(DATA, BigUint64Array.of(0n));
      for (const core of cores) call(core, { x0: 800, x1: DATA }, { maxInstructions: 0 });
      for (let running = cores, turns = 0; running.length > 0 && turns < 100_000; turns++) {
        running = running.filter((core) => core.run({ maxInstructions: slice }).reason === "limit");
      }
      expect(doubleword(first, DATA)).toBe(2400n);
    }
  });

  test.each([
    ["the same value to the reserved address", 0n, 1n],
    ["elsewhere in the page", 0x800n, 0n],
  ])("a store-exclusive after another core has stored %s", (_, offset, status) => {
    const cpu = machine(
      tier,
      listing`
      c85f7c22  ldxr x2, [x1]
      c8037c22  stxr w3, x2, [x1]
      d4200000  brk #0
      top:
      f900003f  str xzr, [x1]
      f1000400  subs x0, x0, #1
      54ffffc1  b.ne top
    `,
    );
    const other = new Cpu({ ...TIERS[tier], memory: cpu.memory });
    const store = () => {
      call(other, { x0: 1000, x1: DATA + offset }, { maxInstructions: 0 });
      other.pc = CODE + 12n;
      other.run();
    };
    store();
    call(cpu, { x1: DATA }, { maxInstructions: 1 });
    store();
    cpu.run();
    expect(cpu.getX(3)).toBe(status);
  });
});
