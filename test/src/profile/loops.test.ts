import { describe, expect, test } from "vitest";
import { listing, TIER_NAMES } from "../../support/machine.js";
import { countsOf, indexOf, profiled, stacksOf } from "./support.js";

describe.each(TIER_NAMES)("%s", (tier) => {
  function run(words) {
    const { cpu, profiler } = profiled(tier, words);
    const stop = cpu.run({ maxInstructions: 100_000 });
    const profile = profiler.report();
    const stacks = stacksOf(profile, indexOf);
    expect(profile.instructions).toBe(stop.instructions);
    expect(Object.values(stacks).reduce((a, b) => a + b)).toBe(stop.instructions);
    return { loops: profile.loops, counts: countsOf(profile), stacks, stop };
  }

  test("an outer loop leaves out its inner one", () => {
    const { loops } = run(listing`
      d2800500  mov x0, #40
      outer:
      d2800321  mov x1, #25
      inner:
      8b010042  add x2, x2, x1
      f1000421  subs x1, x1, #1
      54ffffc1  b.ne inner
      f1000400  subs x0, x0, #1
      54ffff61  b.ne outer
    `);
    expect(loops).toMatchObject([
      { symbol: "0x10008", start: "0x10008", end: "0x10014", parent: 1, depth: 2, entries: 40, iterations: 1000 },
      { symbol: "0x10004", start: "0x10004", end: "0x1001c", parent: null, depth: 1, entries: 1, iterations: 40 },
    ]);
    expect(loops).toMatchObject([
      { instructions: 3000, instructionsWithInnerLoops: 3000, meanTripCount: 25, share: 3000 / 3121 },
      { instructions: 120, instructionsWithInnerLoops: 3120, meanTripCount: 40, irreducible: false },
    ]);
  });

  test("the header of a loop that is entered at its test is the test", () => {
    const { counts, stacks } = run(listing`
      d2807d00  mov x0, #1000
      14000002  b test
      body:
      d1000400  sub x0, x0, #1
      test:
      b5ffffe0  cbnz x0, body
    `);
    expect(counts).toEqual({ 3: [1, 1001, 2001] });
    expect(stacks).toEqual({ 0: 2003 });
  });

  test("several back edges make one loop, and a jump backwards that closes no cycle makes none", () => {
    const { counts } = run(listing`
      d2807d00  mov x0, #1000
      14000002  b top
      done:
      d4200000  brk #0
      top:
      f1000400  subs x0, x0, #1
      54ffffc0  b.eq done
      3607ffc0  tbz x0, #0, top
      91000421  add x1, x1, #1
      17fffffc  b top
    `);
    expect(counts).toEqual({ 3: [1, 1000, 2 * 1000 + 999 + 2 * 500] });
  });

  test("a cycle with two ways in is one loop, whose header is the commoner way", () => {
    const { counts, loops } = run(listing`
      d2803200  mov x0, #400
      again:
      d28000a1  mov x1, #5
      f240041f  tst x0, #3
      54000041  b.ne second
      first:
      91000442  add x2, x2, #1
      second:
      f1000421  subs x1, x1, #1
      54ffffc1  b.ne first
      f1000400  subs x0, x0, #1
      54ffff21  b.ne again
    `);
    expect(counts).toEqual({ 1: [1, 400, 5 * 400], 5: [400, 2000, 2 * 2000 + 4 * 400 + 100] });
    expect(loops.map(({ irreducible }) => irreducible)).toEqual([true, false]);
  });

  test("a loop leaves out its callees, and a body that two tail calls reach is one loop", () => {
    const { counts, stacks } = run(listing`
      d2803213  mov x19, #400
      top:
      94000008  bl two
      94000009  bl three
      f1000673  subs x19, x19, #1
      54ffffa1  b.ne top
      d4200000  brk #0
      body:
      f1000400  subs x0, x0, #1
      54ffffe1  b.ne body
      d65f03c0  ret
      two:
      d2800040  mov x0, #2
      17fffffc  b body
      three:
      d2800060  mov x0, #3
      17fffffa  b body
    `);
    expect(counts).toEqual({ 1: [1, 400, 1600], 6: [800, 2000, 4000] });
    expect(stacks).toEqual({ 0: 1601, "0;6": 4800, "0;9": 800, "0;11": 800 });
  });

  test("functions that tail-call each other are no loop, but keep their own", () => {
    const { counts, stacks } = run(listing`
      d2803e80  mov x0, #500
      d2800061  mov x1, #3
      94000002  bl ping
      d4200000  brk #0
      ping:
      f1000421  subs x1, x1, #1
      54ffffe1  b.ne ping
      14000001  b pong
      pong:
      d2800061  mov x1, #3
      f1000400  subs x0, x0, #1
      54000040  b.eq out
      17fffffa  b ping
      out:
      d65f03c0  ret
    `);
    expect(counts).toEqual({ 4: [500, 1500, 3000] });
    expect(stacks).toEqual({ 0: 3, "0;4": 3500, "0;7": 2000 });
  });

  test("data after the code hides no tail call", () => {
    const words = listing`
      d2803e80  mov x0, #500
      94000002  bl ping
      d4200000  brk #0
      ping:
      14000001  b pong
      pong:
      f1000400  subs x0, x0, #1
      54000040  b.eq out
      17fffffd  b ping
      out:
      d65f03c0  ret
    `;
    // As instructions, these would be CBZs to far before the code, and to its first word.
    const { counts } = run([...words, 0x34800000, 0x00020001, 0x34fffec0]);
    expect(counts).toEqual({});
  });

  test("recursion is no loop, and is folded", () => {
    const { counts, stacks } = run(listing`
      d2803200  mov x0, #400
      94000002  bl down
      d4200000  brk #0
      down:
      b40000a0  cbz x0, out
      f81f0ffe  str x30, [sp, #-16]!
      d1000400  sub x0, x0, #1
      97fffffd  bl down
      f84107fe  ldr x30, [sp], #16
      out:
      d65f03c0  ret
    `);
    expect(counts).toEqual({});
    expect(stacks).toEqual({ 0: 2, "0;3": 6 * 400 + 2 });
  });

  test("a call through a stub is counted for its target", () => {
    const { counts, stacks } = run(listing`
      d2803e93  mov x19, #500
      top:
      94000006  bl stub
      f1000673  subs x19, x19, #1
      54ffffc1  b.ne top
      d4200000  brk #0
      target:
      91000400  add x0, x0, #1
      d65f03c0  ret
      stub:
      10ffffd1  adr x17, target
      d61f0220  br x17
    `);
    expect(counts).toEqual({ 1: [1, 500, 1500] });
    expect(stacks).toEqual({ 0: 1501, "0;5": 1000, "0;7": 1000 });
  });

  test("the cases of a jump table are in its loop", () => {
    const { counts, stacks } = run(listing`
      d2807d00  mov x0, #1000
      100000e2  adr x2, cases
      top:
      92400401  and x1, x0, #3
      8b010841  add x1, x2, x1, lsl #2
      d61f0020  br x1
      next:
      f1000400  subs x0, x0, #1
      54ffff81  b.ne top
      d4200000  brk #0
      cases:
      17fffffd  b next
      d503201f  nop
      d503201f  nop
      17fffffa  b next
    `);
    expect(counts).toEqual({ 2: [1, 1000, 5 * 1000 + 250 * (1 + 3 + 2 + 1)] });
    expect(Object.keys(stacks)).toEqual(["0"]);
  });

  test("threaded code is one loop", () => {
    const { loops, stop } = run(listing`
      d2807d00  mov x0, #1000
      10000042  adr x2, handlers
      d2860724  mov x4, #12345
      handlers:
      9b041063  madd x3, x3, x4, x4
      d3472061  ubfx x1, x3, #7, #2
      8b011041  add x1, x2, x1, lsl #4
      d61f0020  br x1
      9b041063  madd x3, x3, x4, x4
      d3492861  ubfx x1, x3, #9, #2
      8b011041  add x1, x2, x1, lsl #4
      d61f0020  br x1
      9b041063  madd x3, x3, x4, x4
      d3451861  ubfx x1, x3, #5, #2
      8b011041  add x1, x2, x1, lsl #4
      d61f0020  br x1
      f1000400  subs x0, x0, #1
      54000040  b.eq done
      d61f0040  br x2
      done:
    `);
    expect(loops).toMatchObject([{ entries: 1, instructions: stop.instructions - 3 }]);
  });

  test.each([
    ["ret", listing`d65f03c0  ret`],
    ["br x30", listing`d61f03c0  br x30`],
  ])("a longjmp by %s stays in its loop, makes no other, and unwinds the stack", (_, [jump]) => {
    const words = listing`
      d2803213  mov x19, #400
      top:
      94000006  bl setjmp
      b5000040  cbnz x0, caught
      94000008  bl thrower
      caught:
      f1000673  subs x19, x19, #1
      54ffff81  b.ne top
      d4200000  brk #0
      setjmp:
      aa1e03f4  mov x20, x30
      910003f5  mov x21, sp
      d2800000  mov x0, #0
      d65f03c0  ret
      thrower:
      f81f0ffe  str x30, [sp, #-16]!
      94000002  bl longjmp
      d4200020  brk #1
      longjmp:
      aa1403fe  mov x30, x20
      910002bf  mov sp, x21
      d2800020  mov x0, #1
    `;
    const { counts, stacks } = run([...words, jump]);
    expect(counts).toEqual({ 1: [1, 400, 6 * 400] });
    expect(stacks).toEqual({ 0: 2401, "0;7": 1600, "0;11": 800, "0;11;14": 1600 });
  });

  test("a loop that goes on only through a landing pad is whole", () => {
    const { counts } = run(listing`
      d2803213  mov x19, #400
      top:
      94000005  bl thrower
      d4200020  brk #1
      pad:
      f1000673  subs x19, x19, #1
      54ffffa1  b.ne top
      d4200000  brk #0
      thrower:
      f81f0ffe  str x30, [sp, #-16]!
      94000002  bl unwind
      d4200040  brk #2
      unwind:
      10ffff46  adr x6, pad
      910043ff  add sp, sp, #16
      d61f00c0  br x6
    `);
    expect(counts).toEqual({ 1: [1, 400, 1200] });
  });

  test("two coroutines each keep their loop", () => {
    const { counts } = run(listing`
      d2803213  mov x19, #400
      100000d4  adr x20, other
      d10403f5  sub x21, sp, #256
      top:
      94000007  bl swap
      f1000673  subs x19, x19, #1
      54ffffc1  b.ne top
      d4200000  brk #0
      other:
      91000400  add x0, x0, #1
      94000002  bl swap
      17fffffe  b other
      swap:
      910003e9  mov x9, sp
      910002bf  mov sp, x21
      aa0903f5  mov x21, x9
      aa1403e9  mov x9, x20
      aa1e03f4  mov x20, x30
      d65f0120  ret x9
    `);
    expect(counts).toEqual({ 3: [1, 400, 1200], 7: [1, 400, 1199] });
  });

  test.each([
    ["an unmapped address", listing`d2a0e001  mov x1, #0x7000000`],
    ["a misaligned address", listing`50000021  adr x1, .+6`],
    ["an address beyond the address space", listing`92800061  mov x1, #-4`],
  ])("a jump to %s keeps the counts", (_, setUp) => {
    const loop = listing`
      d2803e80  mov x0, #500
      top:
      f1000400  subs x0, x0, #1
      54ffffe1  b.ne top
      d61f0020  br x1
    `;
    expect(run([...setUp, ...loop]).counts).toEqual({ 2: [1, 500, 1000] });
  });
});
