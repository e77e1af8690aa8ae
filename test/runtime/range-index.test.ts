import fc from "fast-check";
import { expect, test } from "vitest";
import { RangeIndex } from "../../runtime/range-index.js";

const range = fc.tuple(fc.integer({ min: -20, max: 20 }), fc.integer({ min: 1, max: 15 }));

test("a range index finds what a list would, in the same order", () => {
  const steps = fc.array(fc.tuple(range, fc.option(fc.nat(), { freq: 2 }), range), { maxLength: 40 });
  const property = fc.property(steps, (all) => {
    const [index, list] = [new RangeIndex(), []];
    all.forEach(([[start, length], removed, [from, size]], id) => {
      list.push({ start, end: start + length, id });
      index.add(list.at(-1));
      if (removed !== null) expect(index.delete(list.splice(removed % list.length, 1)[0])).toBe(true);
      expect(index.overlapping(from, from + size)).toEqual(
        list.filter((each) => each.start < from + size && each.end > from),
      );
    });
  });
  fc.assert(property, { seed: 1 });
});
