import type { Causes } from "./format.js";

export function add<Key>(counts: Map<Key, number>, key: Key, amount: number): void {
  counts.set(key, (counts.get(key) ?? 0) + amount);
}

/** The value for a key, which is made if there is none. */
export function obtain<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

export function sum<T>(items: Iterable<T>, amountOf: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += amountOf(item);
  return total;
}

/** The index of the last of some rising numbers that is at most `value`, or -1. */
export function lastAtOrBefore(rising: readonly number[], value: number): number {
  let low = 0;
  for (let high = rising.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (rising[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The sum of counts by cause, the commonest first. */
export function mergeCauses(counts: Iterable<readonly [string, number]>): Causes {
  const merged: Causes = {};
  for (const [cause, count] of counts) merged[cause] = (merged[cause] ?? 0) + count;
  return Object.fromEntries(Object.entries(merged).sort((a, b) => b[1] - a[1]));
}

export function slowCount({ sideExits, slowPaths }: { sideExits: Causes; slowPaths: Causes }): number {
  return sum([...Object.values(sideExits), ...Object.values(slowPaths)], Number);
}
