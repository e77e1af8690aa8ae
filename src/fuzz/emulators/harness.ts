/**
 * A static Linux program that runs cases, for any emulator or real machine. It holds a record for each case: the
 * code, then the state. It runs the code at `CODE` with the data at `DATA`, and writes the state to standard output.
 * It needs only the system calls write and exit, and prctl if it uses SVE or SME.
 */

import { times } from "../../../runtime/bits.js";
import { PAGE_SIZE } from "../../../runtime/memory/page-table.js";
import * as asm from "../assembly.js";
import { type Case, MAX_WORDS } from "../case.js";
import { CODE, DATA, type Layout, type State } from "../state.js";
import { usesSve } from "../words.js";

const CODE_BYTES = 4 * (MAX_WORDS + 1);
const TEXT = 0x40_0000;
/** Two doublewords, for the address of the current state and the count of those left; then the records. */
const VARIABLES = 0x80_0000;
const RECORDS = VARIABLES + 16;
const [WRITE, EXIT, PRCTL, PR_SVE_SET_VL, PR_SME_SET_VL] = [64, 93, 167, 50, 63];
const BASE = 30;

/** Copies from X0 to X1, and moves both on. */
function copy(bytes: number): number[] {
  return [...asm.move(4, bytes), asm.loadPair(0), asm.storePair(1), asm.subs(4, 4, 16), asm.bNotEqual(-3)];
}

/** Sets a register to the address of the current state, plus an offset. */
function pointAt(d: number, offset: number): number[] {
  return [
    ...asm.move(d, VARIABLES),
    asm.transfer(true, "x", d, d, 0),
    ...asm.move(2, offset),
    asm.addRegister(d, d, 2),
  ];
}

function systemCall(number: number): number[] {
  return [...asm.move(8, number), asm.SVC];
}

function vectors(load: boolean, { banks: { z, p }, shape }: Layout, sve: boolean): number[] {
  const each = (bank: "q" | "z" | "p", count: number): number[] =>
    times(count, (n) => asm.transfer(load, bank, n, 0, bank === "q" ? 16 * n : n));
  if (!sve) return [...pointAt(0, z[0].offset), ...each("q", 32)];
  const ffr = asm.transfer(load, "p", 0, 0, 16);
  const withFfr = load ? [ffr, asm.WRFFR, ...each("p", 16)] : [...each("p", 16), asm.RDFFR, ffr];
  // Streaming mode may have no FFR.
  const predicates = shape.sme ? each("p", 16) : withFfr;
  return [...pointAt(0, z[0].offset), ...each("z", 32), ...pointAt(0, p[0].offset), ...predicates];
}

/** SVCR and ZA. A change of mode zeroes the vectors, so this comes before they are loaded, and after they are stored. */
function streamingState(load: boolean, { banks: { svcr, za }, shape }: Layout): number[] {
  if (!shape.sme) return [];
  const { offset, size } = za[0];
  const eachRow = [
    asm.transferRow(load, 0),
    asm.add(0, 0, size),
    asm.add(12, 12, 1),
    asm.subs(4, 4, 1),
    asm.bNotEqual(-4),
  ];
  const rows = [asm.SMSTART_ZA, ...pointAt(0, offset), ...asm.move(12, 0), ...asm.move(4, size), ...eachRow];
  const mode = asm.transfer(load, "x", 1, 0, 0);
  return load
    ? [...rows, ...pointAt(0, svcr[0].offset), mode, asm.msr("svcr", 1)]
    : [asm.mrs(1, "svcr"), ...pointAt(0, svcr[0].offset), mode, ...rows, asm.SMSTOP];
}

/** Writes the state that a case has ended in to standard output. */
function writeState(layout: Layout): number[] {
  return [...pointAt(1, 0), ...asm.move(0, 1), ...asm.move(2, layout.size), ...systemCall(WRITE)];
}

/** Exits with 0 if the state that a case has ended in is the same as the one after it, and otherwise with 1. */
function judgeState(layout: Layout): number[] {
  const exit = (status: number): number[] => [...asm.move(0, status), ...systemCall(EXIT)];
  const fetch = [asm.transfer(true, "x", 2, 0, 0), asm.transfer(true, "x", 3, 1, 0), asm.compare(2, 3)];
  const advance = [asm.add(0, 0, 8), asm.add(1, 1, 8), asm.subs(4, 4, 8)];
  const agreed = [...advance, asm.bNotEqual(-fetch.length - 1 - advance.length), ...exit(0)];
  const start = [...pointAt(0, 0), ...pointAt(1, layout.size), ...asm.move(4, layout.size)];
  return [...start, ...fetch, asm.bNotEqual(agreed.length + 1), ...agreed, ...exit(1)];
}

/** The part before a case, and the part after it. The last word of each is a branch that is yet to be aimed. */
function aroundCase(layout: Layout, sve: boolean, report: readonly number[]): [before: number[], after: number[]] {
  const x = (load: boolean, t: number, offset: number): number => asm.transfer(load, "x", t, BASE, offset);
  const system = ["nzcv", "fpcr", "fpsr"] as const;
  const data = layout.rows[0].offset;
  const eachLine = (operate: (t: number) => number): number[] => [
    ...asm.move(0, CODE),
    ...times(CODE_BYTES / 16, () => [operate(0), asm.add(0, 0, 16)]).flat(),
    asm.DSB,
  ];
  const before = [
    [...pointAt(0, 0), asm.sub(0, 0, CODE_BYTES), ...asm.move(1, CODE), ...copy(CODE_BYTES)],
    [...eachLine(asm.cleanData), ...eachLine(asm.invalidateCode), asm.ISB, asm.CLREX],
    [...pointAt(0, data), ...asm.move(1, DATA), ...copy(PAGE_SIZE)],
    [...streamingState(true, layout), ...vectors(true, layout, sve), ...pointAt(BASE, 0)],
    system.flatMap((name) => [x(true, 0, layout[name].offset), asm.msr(name, 0)]),
    [
      x(true, 0, layout.banks.x[31].offset),
      asm.add(31, 0, 0),
      ...times(31, (n) => x(true, n, layout.banks.x[n].offset)),
      0,
    ],
  ];
  const after = [
    // With every register in use, TPIDR_EL0 is the only place to put one.
    [asm.msr("tpidr", BASE), ...asm.move(BASE, VARIABLES), x(true, BASE, 0)],
    times(30, (n) => x(false, n, layout.banks.x[n].offset)),
    [
      asm.mrs(0, "tpidr"),
      x(false, 0, layout.banks.x[BASE].offset),
      asm.add(0, 31, 0),
      x(false, 0, layout.banks.x[31].offset),
    ],
    system.flatMap((name) => [asm.mrs(0, name), x(false, 0, layout[name].offset)]),
    [...vectors(false, layout, sve), ...streamingState(false, layout)],
    [...asm.move(0, DATA), ...pointAt(1, data), ...copy(PAGE_SIZE)],
    report,
    [...pointAt(0, layout.size + CODE_BYTES), ...asm.move(BASE, VARIABLES), x(false, 0, 0)],
    [x(true, 0, 8), asm.sub(0, 0, 1), x(false, 0, 8), 0],
  ];
  return [before.flat(), after.flat()];
}

/** The harness's own code, and the address that a case goes on to when it ends. */
function text(layout: Layout, sve: boolean, report: readonly number[]): [words: number[], tail: number] {
  const setLength = (option: number): number[] => [
    ...asm.move(0, option),
    ...asm.move(1, 16 * layout.granules),
    ...systemCall(PRCTL),
  ];
  const start = [...(sve ? setLength(PR_SVE_SET_VL) : []), ...(layout.shape.sme ? setLength(PR_SME_SET_VL) : [])];
  const [before, after] = aroundCase(layout, sve, report);
  const tail = TEXT + 4 * (start.length + before.length);
  before[before.length - 1] = asm.b((CODE - tail) / 4 + 1);
  after[after.length - 1] = asm.cbnz(0, 1 - before.length - after.length);
  return [[...start, ...before, ...after, ...systemCall(EXIT)], tail];
}

type Segment = readonly [address: number, flags: number, contents: Uint8Array];

function executable(entry: number, segments: readonly Segment[]): Uint8Array {
  const pages = (size: number): number => Math.ceil(size / PAGE_SIZE) * PAGE_SIZE;
  const file = Buffer.alloc(segments.reduce((size, [, , contents]) => size + pages(contents.length), PAGE_SIZE));
  file.write("\x7fELF\x02\x01\x01", "latin1");
  const header = { 16: 2 | (183 << 16), 20: 1, 24: entry, 32: 64, 52: 64 | (56 << 16), 56: segments.length };
  for (const [at, value] of Object.entries(header)) file.writeUInt32LE(value, Number(at));
  let offset = PAGE_SIZE;
  segments.forEach(([address, flags, contents], index) => {
    const fields = [1 + flags * 2 ** 32, offset, address, address, contents.length, contents.length, PAGE_SIZE];
    file.set(new Uint8Array(BigUint64Array.from(fields, BigInt).buffer), 64 + 56 * index);
    file.set(contents, offset);
    offset += pages(contents.length);
  });
  return file;
}

/** Without SVE, vectors have 128 bits, and predicates are left as they are. */
export function needsSve({ words, state }: Case): boolean {
  return state.layout.granules > 1 || state.layout.shape.sme || words.some(usesSve);
}

/** @param trailer goes after the last record */
function build(cases: readonly Case[], report: readonly number[], trailer: Uint8Array): Uint8Array {
  const { layout } = cases[0].state;
  const [words, tail] = text(layout, needsSve(cases[0]), report);
  const stride = CODE_BYTES + layout.size;
  const records = new Uint8Array(RECORDS - VARIABLES + cases.length * stride + trailer.length);
  new Int32Array(records.buffer).set([RECORDS + CODE_BYTES, 0, cases.length]);
  cases.forEach((test, index) => {
    const at = RECORDS - VARIABLES + index * stride;
    new Int32Array(records.buffer, at).set([...test.words, asm.b((tail - CODE) / 4 - test.words.length)]);
    records.set(test.state.bytes, at + CODE_BYTES);
  });
  records.set(trailer, records.length - trailer.length);
  // The first case is in place from the start, for whoever disassembles the file.
  const code = new Uint8Array(PAGE_SIZE);
  code.set(records.subarray(RECORDS - VARIABLES).subarray(0, CODE_BYTES));
  const [x, w, r] = [1, 2, 4];
  return executable(TEXT, [
    [CODE, r | w | x, code],
    [DATA, r | w, new Uint8Array(PAGE_SIZE)],
    [TEXT, r | x, new Uint8Array(Int32Array.from(words).buffer)],
    [VARIABLES, r | w, records],
  ]);
}

/** The cases must share a layout, and all need SVE or none. */
export function buildHarness(cases: readonly Case[]): Uint8Array {
  return build(cases, writeState(cases[0].state.layout), new Uint8Array(0));
}

/** A program that runs one case, and exits with 0 only if it ends as expected. */
export function buildReproducer(test: Case, expected: State): Uint8Array {
  return build([test], judgeState(test.state.layout), expected.bytes);
}
