import fc from "fast-check";
import { expect, test } from "vitest";
import { FreeExtents } from "../../runtime/memory/free-extents.js";

const SIZE = 200;
const step = fc.tuple(fc.boolean(), fc.nat(SIZE - 1), fc.integer({ min: 1, max: 12 }));

test("free extents agree with a bit for each address, and room is found whenever there is any", () => {
  fc.assert(
    fc.property(fc.array(step, { size: "large", maxLength: 80 }), (steps) => {
      const extents = new FreeExtents([{ start: 0, end: SIZE }]);
      const bits = Array(SIZE).fill("1");
      for (const [frees, start, size] of steps) {
        const end = Math.min(start + size, SIZE);
        expect(extents.includes(start, end)).toBe(!bits.slice(start, end).includes("0"));
        extents[frees ? "add" : "remove"](start, end);
        const text = bits.fill(frees ? "1" : "0", start, end).join("");
        const runs = [...text.matchAll(/1+/g)].map(({ index, 0: run }) => ({ start: index, end: index + run.length }));
        expect(extents.all).toEqual(runs);
        const room = "1".repeat(size);
        const [low, high] = [extents.lowest(size), extents.highest(size, { start: 50, end: 150 })];
        expect(low === undefined ? !text.includes(room) : text.startsWith(room, low)).toBe(true);
        const bounded = text.slice(0, 150).slice(50).padStart(150, "0");
        expect(high === undefined ? !bounded.includes(room) : bounded.startsWith(room, high)).toBe(true);
      }
    }),
    { seed: 1 },
  );
});

test("the one extent that fits is found among many that nearly do", () => {
  const holes = Array.from({ length: 99 }, (_, n) => ({ start: 10 * n, end: 10 * n + (n === 50 ? 7 : 6) }));
  const extents = new FreeExtents(holes);
  expect([extents.lowest(7), extents.highest(7, { start: 0, end: 1000 })]).toEqual([500, 500]);
});
