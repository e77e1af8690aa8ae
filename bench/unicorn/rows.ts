// The work that a64jit and Unicorn are both given. A row with new code needs only an entry here. One that uses the
// libraries in a new way, such as with a hook, also needs its scenario in unicorn-driver.c and in a64jit-driver.ts.
import { randomSource } from "../random.js";
import type { Scenario } from "./protocol.js";

export interface Row {
  readonly name: string;
  readonly title: string;
  readonly scenario: Scenario;
  /** The instructions. They run from the first until the address after the last. X28 points at a page of data. */
  readonly code: () => number[];
}

const DATA_POINTER = 28;

const addImmediate = (d: number, n: number, value: number): number => 0x91000000 | (value << 10) | (n << 5) | d;
const subsImmediate = (d: number, n: number, value: number): number => 0xf1000000 | (value << 10) | (n << 5) | d;
const addShifted = (d: number, n: number, m: number, shift: number): number =>
  0x8b000000 | (m << 16) | (shift << 10) | (n << 5) | d;
const eorRotated = (d: number, n: number, m: number, shift: number): number =>
  0xcac00000 | (m << 16) | (shift << 10) | (n << 5) | d;
const movz = (d: number, value: number): number => 0xd2800000 | (value << 5) | d;
const movk = (d: number, value: number, part: number): number => 0xf2800000 | (part << 21) | (value << 5) | d;
const store = (t: number, n: number): number => 0xf9000000 | (n << 5) | t;
const branchBackIfNotEqual = (instructions: number): number => 0x54000001 | ((-instructions & 0x7ffff) << 5);

/** Integer arithmetic in a straight line, with no word twice. */
function differentInstructions(count: number): number[] {
  const random = randomSource();
  const below = (limit: number): number => Math.floor(random() * limit);
  const register = (): number => below(DATA_POINTER);
  const shapes = [
    () => addImmediate(register(), register(), below(4096)),
    () => addShifted(register(), register(), register(), below(64)),
    () => eorRotated(register(), register(), register(), below(64)),
    () => movk(register(), below(65536), below(4)),
  ];
  const words = new Set<number>();
  while (words.size < count) words.add(shapes[below(shapes.length)]());
  return [...words];
}

/** A loop of `length` instructions that runs a million in all. It counts X0 down, and stores one sum in each turn. */
function storingLoop(length: number): number[] {
  const turns = 1e6 / length;
  const sums = Array.from({ length: length - 3 }, (_, n) => addShifted(n + 1, n + 1, n, 0));
  const body = [...sums, store(sums.length, DATA_POINTER), subsImmediate(0, 0, 1)];
  return [movz(0, turns & 0xffff), movk(0, turns >> 16, 1), ...body, branchBackIfNotEqual(body.length)];
}

export const ROWS: readonly Row[] = [
  { name: "once", title: "100,000 different instructions", scenario: "run", code: () => differentInstructions(1e5) },
  // A store takes most of Unicorn's time, so the length of the loop decides the ratio.
  { name: "loop4", title: "a million, one store in 4", scenario: "run", code: () => storingLoop(4) },
  { name: "loop16", title: "a million, one store in 16", scenario: "run", code: () => storingLoop(16) },
  { name: "new", title: "a Cpu, 2 maps, 10 instructions", scenario: "create", code: () => differentInstructions(10) },
];
