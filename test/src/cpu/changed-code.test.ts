import { describe, expect, test } from "vitest";
import { Cpu } from "../../../src/index.js";
import { CODE, call, DATA, doubleword, hot, listing, machine, TIER_NAMES, TIERS } from "../../support/machine.js";

const ADD_ONE = listing`
  top:
  91000421  add x1, x1, #1
  f1000400  subs x0, x0, #1
  54ffffc1  b.ne top
`;
const [ADD_FIVE] = listing`91001421  add x1, x1, #5`;
const STORE = listing`
  top:
  b9000043  str w3, [x2]
  f1000400  subs x0, x0, #1
  54ffffc1  b.ne top
  d4200000  brk #0
`;
const [ALIAS, ELSEWHERE] = [0x50000n, 0x60000n];

function step(cpu) {
  call(cpu, { x0: 1000, x1: 0 });
  return cpu.getX(1) / 1000n;
}

/** Has a core store the new instruction, from a loop that is hot. */
function storeFrom(cpu, address) {
  cpu.memory.map(ELSEWHERE, 0x1000, "rx");
  cpu.memory.write(ELSEWHERE, Uint32Array.from(STORE));
  for (const target of [DATA, address]) {
    cpu.setX(0, target === DATA ? 1000 : 1);
    cpu.setX(2, target);
    cpu.setX(3, ADD_FIVE);
    cpu.pc = ELSEWHERE;
    expect(cpu.run().reason).toBe("breakpoint");
  }
}

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  const CHANGES = {
    "the host": ({ memory }) => memory.write(CODE, Uint32Array.of(ADD_FIVE)),
    "the host, through a view": ({ memory }) => {
      memory.view(CODE, 4).set(new Uint8Array(Uint32Array.of(ADD_FIVE).buffer));
      memory.invalidate(CODE, 4);
    },
    "the host, through an alias": ({ memory }) => {
      memory.alias(ALIAS, 0x1000, CODE, "");
      memory.write(ALIAS, Uint32Array.of(ADD_FIVE));
    },
    "a new mapping": ({ memory }) => {
      memory.map(ALIAS, 0x1000, "r");
      memory.write(ALIAS, Uint32Array.of(ADD_FIVE, ...ADD_ONE.slice(1)));
      memory.unmap(CODE, 0x1000);
      memory.alias(CODE, 0x1000, ALIAS, "x");
    },
    "the guest": (cpu) => {
      cpu.memory.protect(CODE, 0x1000, "rwx");
      storeFrom(cpu, CODE);
    },
    "the guest, through an alias": (cpu) => {
      cpu.memory.alias(ALIAS, 0x1000, CODE, "rw");
      storeFrom(cpu, ALIAS);
    },
    "another core": ({ memory }) => {
      memory.protect(CODE, 0x1000, "rwx");
      storeFrom(new Cpu({ ...TIERS[tier], memory }), CODE);
    },
  };

  test.each(Object.keys(CHANGES))("hot code is not run stale once %s has changed it, nor after a restore", (who) => {
    const cpu = hot(tier, ADD_ONE);
    const snapshot = cpu.snapshot();
    CHANGES[who](cpu);
    expect(step(cpu)).toBe(5n);
    cpu.restore(snapshot);
    expect(step(cpu)).toBe(1n);
  });

  test("an alias that was writable before the code first ran is watched too", () => {
    const cpu = machine(tier, ADD_ONE);
    cpu.memory.alias(ALIAS, 0x1000, CODE, "rw");
    expect(step(cpu)).toBe(1n);
    storeFrom(cpu, ALIAS);
    expect(step(cpu)).toBe(5n);
  });

  test("a hot loop that overwrites its own next instruction runs the new one at once", () => {
    const code = listing`
      top:
      f101901f  cmp x0, #100
      9a840045  csel x5, x2, x4, eq
      b90000a3  str w3, [x5]
      91000421  add x1, x1, #1
      f1000400  subs x0, x0, #1
      54ffff61  b.ne top
    `;
    const cpu = machine(tier, code);
    cpu.memory.protect(CODE, 0x1000, "rwx");
    call(cpu, { x0: 2000, x2: CODE + 12n, x3: ADD_FIVE, x4: DATA });
    expect(cpu.getX(1)).toBe(1900n + 5n * 100n);
  });

  test("data beside hot code causes no endless retranslation", () => {
    const cpu = machine(
      tier,
      listing`
      top:
      f9000040  str x0, [x2]
      f1000400  subs x0, x0, #1
      54ffffc1  b.ne top
    `,
    );
    cpu.memory.protect(CODE, 0x1000, "rwx");
    call(cpu, { x0: 50_000, x2: CODE + 16n });
    expect(doubleword(cpu, CODE + 16n)).toBe(1n);
    expect(cpu.stats.regionsCompiled).toBeLessThan(8);
    if (tier === "auto" || tier === "js") expect(cpu.stats.interpretedInstructions).toBeLessThan(3000);
  });
});
