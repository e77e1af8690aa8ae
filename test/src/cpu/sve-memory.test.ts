import { describe, expect, test } from "vitest";
import { bitsOf, CODE, call, compiles, DATA, hot, listing, machine, TIER_NAMES } from "../../support/machine.js";

const WIDE = { vectorLength: 256 };
const END = DATA + 0x2000n;
const WILD = 0xdead_0000_0000n;

/** A predicate for doublewords. */
const active = (...lanes) => lanes.reduce((bits, lane) => bits | (1n << BigInt(8 * lane)), 0n);
const doublewords = (...values) => BigUint64Array.from(values, BigInt);
const readDoublewords = (cpu, address, count) => new BigUint64Array(cpu.memory.read(address, 8 * count).buffer);

/** Maps a device after the data, and returns the list of its calls. */
function addDevice(cpu) {
  const calls = [];
  cpu.memory.mapDevice(END, 0x1000, {
    read: (offset, size) => BigInt(calls.push(["read", offset, size])),
    write: (offset, size, value) => calls.push(["write", offset, size, value]),
  });
  return calls;
}

describe.each(TIER_NAMES)("in tier %s", (tier) => {
  const COPY = listing`
    a5e0a020  ld1d {z0.d}, p0/z, [x1]
    e5e0e040  st1d {z0.d}, p0, [x2]
  `;

  test("inactive lanes may lie in unmapped memory, and an active one there faults with nothing written", () => {
    const cpu = machine(tier, COPY, WIDE);
    cpu.memory.write(END - 16n, doublewords(7, 8));
    cpu.setP(0, active(0));
    expect(call(cpu, { x1: END - 8n, x2: END - 16n }).reason).toBe("breakpoint");
    expect([cpu.getZ(0), readDoublewords(cpu, END - 16n, 2)]).toEqual([8n, doublewords(8, 8)]);
    cpu.setP(0, active(0, 3));
    expect(call(cpu, { x1: DATA })).toMatchObject({ pc: CODE + 4n, address: END + 8n, access: "write" });
    expect(readDoublewords(cpu, END - 16n, 2)).toEqual(doublewords(8, 8));
  });

  test.each([
    ["contiguous", COPY],
    [
      "structure",
      listing`
      a460e020  ld4b {z0.b, z1.b, z2.b, z3.b}, p0/z, [x1]
      e470e020  st4b {z0.b, z1.b, z2.b, z3.b}, p0, [x1]
    `,
    ],
    [
      "replicating",
      listing`
      85c0e020  ld1rd {z0.d}, p0/z, [x1]
      a4002020  ld1rqb {z0.b}, p0/z, [x1]
    `,
    ],
    [
      "scattered",
      listing`
      e580a020  st1d {z0.d}, p0, [x1, z0.d]
      c5a0e000  ldff1d {z0.d}, p0/z, [z0.d]
    `,
    ],
  ])("with no active lane, %s accesses touch nothing", (_, code) => {
    const cpu = machine(tier, code, WIDE);
    cpu.setZ(0, doublewords(1, 2, 3, 4));
    expect([call(cpu, { x1: WILD, x2: WILD }).reason, cpu.getZ(0)]).toEqual(["breakpoint", 0n]);
  });

  test("hooks hear of each active element, and of no other", () => {
    const cpu = machine(tier, COPY, WIDE);
    const heard = [];
    cpu.memory.write(DATA, doublewords(1, 2, 3, 4));
    cpu.onMemory(DATA, END, "rw", ({ access, address, size, value }) =>
      heard.push([access, address - DATA, size, value]),
    );
    cpu.setP(0, active(1, 3));
    call(cpu, { x1: DATA, x2: DATA + 64n });
    expect(heard).toEqual([
      ["read", 8n, 8, 2n],
      ["read", 24n, 8, 4n],
      ["write", 72n, 8, 2n],
      ["write", 88n, 8, 4n],
    ]);
  });

  test("a device gets one call for each active element", () => {
    const cpu = machine(tier, COPY, WIDE);
    const calls = addDevice(cpu);
    cpu.setP(0, active(0, 2));
    call(cpu, { x1: END, x2: END + 64n });
    expect(calls).toEqual([
      ["read", 0, 8],
      ["read", 16, 8],
      ["write", 64, 8, 1n],
      ["write", 80, 8, 2n],
    ]);
  });

  test("a gather whose inactive lanes hold wild addresses stays in compiled code", () => {
    const code = listing`
      top:
      c5a0c020  ld1d {z0.d}, p0/z, [z1.d]
      e5c1a022  st1d {z2.d}, p0, [z1.d, #8]
      d1000400  sub x0, x0, #1
      b5ffffa0  cbnz x0, top
    `;
    const cpu = machine(tier, code, WIDE);
    cpu.memory.write(DATA, doublewords(5, 0, 6));
    cpu.setZ(1, doublewords(WILD, DATA + 16n, 0, DATA));
    cpu.setZ(2, doublewords(1, 2, 3, 4));
    cpu.setP(0, active(1, 3));
    expect(call(cpu, { x0: 1000 }).reason).toBe("breakpoint");
    expect([cpu.getZ(0), readDoublewords(cpu, DATA, 4)]).toEqual([
      bitsOf(doublewords(0, 6, 0, 5)),
      doublewords(5, 4, 6, 2),
    ]);
    expect(cpu.stats.compiledInstructions > 2000).toBe(compiles(tier));
  });

  test("a gather that faults keeps its addresses, calls no device, and resumes", () => {
    const cpu = machine(tier, listing`c5a0c000  ld1d {z0.d}, p0/z, [z0.d]`, WIDE);
    const calls = addDevice(cpu);
    const addresses = doublewords(END, DATA, WILD + 8n, WILD);
    cpu.setZ(0, addresses);
    cpu.setP(0, active(0, 1, 2, 3));
    expect(cpu.run()).toMatchObject({ reason: "memory-fault", pc: CODE, address: WILD + 8n, access: "read" });
    expect([cpu.getZ(0), calls]).toEqual([bitsOf(addresses), []]);
    cpu.memory.map(WILD, 0x1000, "r");
    cpu.memory.write(WILD, doublewords(8, 9));
    expect([cpu.run().reason, cpu.getZ(0), calls.length]).toEqual(["breakpoint", bitsOf(doublewords(1, 0, 9, 8)), 1]);
  });

  test("a hot scatter that faults has written nothing, and resumes", () => {
    const code = listing`
      top:
      25d8e3e0  ptrue p0.d
      04e24c21  index z1.d, x1, x2
      05e03800  dup z0.d, x0
      e5c0a020  st1d {z0.d}, p0, [z1.d]
      d1000400  sub x0, x0, #1
      b5ffff60  cbnz x0, top
    `;
    const cpu = hot(tier, code, { x1: DATA, x2: 8 }, WIDE);
    const stop = call(cpu, { x0: 1, x1: END - 24n, x2: 8 });
    expect(stop).toMatchObject({ pc: CODE + 12n, instructions: 3, address: END, access: "write" });
    expect(readDoublewords(cpu, END - 24n, 3)).toEqual(doublewords(0, 0, 0));
    cpu.memory.map(END, 0x1000, "rw");
    expect([cpu.run().reason, readDoublewords(cpu, END - 24n, 4)]).toEqual(["breakpoint", doublewords(1, 1, 1, 1)]);
  });

  const FIRST_FAULT = listing`
    252c9000  setffr
    a5ff6020  ldff1d {z0.d}, p0/z, [x1, xzr, lsl #3]
    2519f001  rdffr p1.b
  `;
  const NON_FAULT = listing`
    252c9000  setffr
    a5f0a020  ldnf1d {z0.d}, p0/z, [x1]
    2519f001  rdffr p1.b
  `;

  test.each([
    ["all of it is there", FIRST_FAULT, 32n, [0, 1, 2, 3], [1, 2, 3, 4], 32],
    ["it runs off the end", FIRST_FAULT, 16n, [0, 1, 2, 3], [3, 4], 16],
    ["the lanes off the end are inactive", FIRST_FAULT, 16n, [0, 1], [3, 4], 32],
    ["it starts late", FIRST_FAULT, 16n, [1, 3], [0, 4], 24],
    ["no element may fault", NON_FAULT, 8n, [1, 2], [], 8],
    ["an element straddles the end", NON_FAULT, 12n, [0, 1], [4n << 32n], 8],
  ])("FFR says how far a load got when %s", (_, code, room, lanes, loaded, bits) => {
    for (const isDevice of [false, true]) {
      const cpu = machine(tier, code, WIDE);
      const calls = isDevice ? addDevice(cpu) : [];
      cpu.memory.write(END - 32n, doublewords(1, 2, 3, 4));
      cpu.setZ(0, doublewords(9, 9, 9, 9));
      cpu.setP(0, active(...lanes));
      expect(call(cpu, { x1: END - room }).reason).toBe("breakpoint");
      expect([cpu.getZ(0), cpu.getP(1), calls]).toEqual([bitsOf(doublewords(...loaded)), 2n ** BigInt(bits) - 1n, []]);
    }
  });

  test("the first active element of a first-fault load does fault, and FFR stays", () => {
    const cpu = machine(tier, FIRST_FAULT, WIDE);
    cpu.setP(0, active(2, 3));
    expect(call(cpu, { x1: END - 8n })).toMatchObject({ reason: "memory-fault", pc: CODE + 4n, address: END + 8n });
    cpu.pc += 4n;
    cpu.run();
    expect(cpu.getP(1)).toBe(0xffffffffn);
  });

  test("a first-fault gather stops at its first bad lane, and reads none after it", () => {
    const cpu = machine(
      tier,
      listing`
      252c9000  setffr
      c5a0e020  ldff1d {z0.d}, p0/z, [z1.d]
      2519f001  rdffr p1.b
    `,
      WIDE,
    );
    const heard = [];
    cpu.memory.write(DATA, doublewords(1, 2));
    cpu.onMemory(DATA, END, "r", ({ value }) => heard.push(value));
    cpu.setZ(1, doublewords(WILD, DATA, WILD, DATA + 8n));
    cpu.setP(0, active(1, 2, 3));
    cpu.run();
    expect([cpu.getZ(0), cpu.getP(1), heard]).toEqual([1n << 64n, 0xffffn, [1n]]);
  });
});
