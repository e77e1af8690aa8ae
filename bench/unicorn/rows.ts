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
  /** For a row that is timed by the callback or by the restore: how many of them the driver's time is for. */
  readonly events?: number;
}

const [DATA_POINTER, DEVICE_POINTER] = [28, 27];
const SVC = 0xd4000001;

const addImmediate = (d: number, n: number, value: number): number => 0x91000000 | (value << 10) | (n << 5) | d;
const subsImmediate = (d: number, n: number, value: number): number => 0xf1000000 | (value << 10) | (n << 5) | d;
const addShifted = (d: number, n: number, m: number, shift: number): number =>
  0x8b000000 | (m << 16) | (shift << 10) | (n << 5) | d;
const eorRotated = (d: number, n: number, m: number, shift: number): number =>
  0xcac00000 | (m << 16) | (shift << 10) | (n << 5) | d;
const movz = (d: number, value: number): number => 0xd2800000 | (value << 5) | d;
const movk = (d: number, value: number, part: number): number => 0xf2800000 | (part << 21) | (value << 5) | d;
const store = (t: number, n: number, offset: number = 0): number => 0xf9000000 | ((offset / 8) << 10) | (n << 5) | t;
const loadWord = (t: number, n: number): number => 0xb9400000 | (n << 5) | t;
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

/** It counts X0 down, which takes two instructions before the body and two after it. */
function loop(turns: number, body: readonly number[]): number[] {
  const tail = [subsImmediate(0, 0, 1), branchBackIfNotEqual(body.length + 1)];
  return [movz(0, turns & 0xffff), movk(0, turns >> 16, 1), ...body, ...tail];
}

/** A loop of `length` instructions that runs a million in all, and stores one sum in each turn. */
function storingLoop(length: number): number[] {
  const sums = Array.from({ length: length - 3 }, (_, n) => addShifted(n + 1, n + 1, n, 0));
  return loop(1e6 / length, [...sums, store(sums.length, DATA_POINTER)]);
}

/** A row whose loop has four instructions: this one, a sum of its result, and the two that count. */
function callbackRow(scenario: Scenario, title: string, word: number, turns: number, callsPerTurn: number = 1): Row {
  const code = (): number[] => [
    movz(DEVICE_POINTER, 0),
    movk(DEVICE_POINTER, 0x900, 1),
    ...loop(turns, [word, addShifted(2, 2, 1, 0)]),
  ];
  return { name: scenario, title, scenario, code, events: turns * callsPerTurn };
}

/** 200 instructions, of which three store to different pages. */
function dirtyingRun(): number[] {
  const stores = [0, 1, 2].map((page) => store(2, DATA_POINTER, 4096 * page));
  return [...loop(39, [addImmediate(1, 1, 3), addShifted(2, 2, 1, 0), eorRotated(3, 3, 2, 7)]), ...stores];
}

export const ROWS: readonly Row[] = [
  { name: "once", title: "100,000 different instructions", scenario: "run", code: () => differentInstructions(1e5) },
  // A store takes most of Unicorn's time, so the length of the loop decides the ratio.
  { name: "loop4", title: "a million, one store in 4", scenario: "run", code: () => storingLoop(4) },
  { name: "loop16", title: "a million, one store in 16", scenario: "run", code: () => storingLoop(16) },
  { name: "new", title: "a Cpu, 2 maps, 10 instructions", scenario: "create", code: () => differentInstructions(10) },
  callbackRow("code-hook", "on every instruction", addImmediate(1, 1, 1), 2e6, 4),
  callbackRow("address-hook", "on one in a hot loop", addImmediate(1, 1, 1), 8e6),
  callbackRow("memory-hook", "a load", loadWord(1, DATA_POINTER), 2e6),
  callbackRow("device", "a read", loadWord(1, DEVICE_POINTER), 2e6),
  callbackRow("svc-stop", "by a stop and run", SVC, 1e6),
  callbackRow("svc-hook", "by onSvc", SVC, 2e6),
  { name: "restore", title: "3 pages, 200 instructions", scenario: "restore", code: dirtyingRun, events: 1 },
];
