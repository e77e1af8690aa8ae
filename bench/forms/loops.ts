// The source of a guest that has a loop for each trial. driver.c times them.
import { maySuppressFaults, usesSve, usesZa } from "../../src/fuzz/words.js";
import { REGISTERS } from "./forms.js";
import { operandsOf, type Register } from "./operands.js";
import { MODES, type Trial } from "./trials.js";

const ITERATIONS = 512;
/** Each operand has an array of its own. The first is the memory that a load or a store works on. */
const ARRAYS = ["x5", "x6", "x7", "x9", "x10", "x11", "x12", "x13", "x14", "x15"];
const [INDEX, SCRATCH] = ["x8", "x17"];

function transfer(direction: "ld" | "st", { bank, number }: Register, array: string, isSve: boolean): string {
  const at = `[${array}, ${INDEX}]`;
  if (bank === "x") return `${direction}r x${number}, ${at}`;
  if (bank === "flags") {
    return direction === "ld"
      ? `ldr ${SCRATCH}, ${at}; cmp ${SCRATCH}, #0`
      : `mrs ${SCRATCH}, nzcv; str ${SCRATCH}, ${at}`;
  }
  if (bank === "v" && !isSve) return `${direction}r q${number}, ${at}`;
  return `add ${SCRATCH}, ${array}, ${INDEX}; ${direction}r ${bank === "v" ? "z" : "p"}${number}, [${SCRATCH}]`;
}

/** SMSTART zeroes the vector registers, some of which a function must preserve. */
const CALLEE_SAVED = [8, 10, 12, 14];
const preserve = (direction: "ld" | "st"): string =>
  CALLEE_SAVED.map((n, at) => `${direction}p d${n}, d${n + 1}, [sp, #${16 * at}]`).join("; ");
const START_STREAMING = `.arch_extension sme; sub sp, sp, #64; ${preserve("st")}; smstart`;

/** All of ZA is a result. */
function stopStreaming(array: string, rows: number): string {
  const save = `mov w15, #0; 3: str za[w15, 0], [${array}]; add ${array}, ${array}, #${rows}; add w15, w15, #1`;
  return `${save}; cmp w15, #${rows}; b.ne 3b; smstop; ${preserve("ld")}; add sp, sp, #64`;
}

/** The assembly of a function that takes the arrays and a count of passes over them, and its entry in the table. */
function loopOf(
  { form, mode, data, around, operands }: Trial,
  name: string,
  vectorLength: number,
): [code: string, entry: string] {
  const { inputs: read, outputs, hasBase } = operands ?? operandsOf(form.word);
  const isSme = usesZa(form.word);
  const isSve = isSme || usesSve(form.word);
  const results = outputs.length + Number(isSme);
  const hasGaps = data === "rough" && !read.some(({ bank, lanes }) => bank === "v" && /FLOAT|POSITIVE/.test(lanes));
  const inputs = read.filter(({ bank, number }) => hasGaps || bank !== "p" || number !== REGISTERS.governing);
  const stride = isSve ? vectorLength / 8 : 16;
  const code = [
    `${name}:`,
    ...ARRAYS.slice(0, 1 + inputs.length + results).map((array, at) => `ldr ${array}, [x0, #${8 * at}]`),
    isSme ? START_STREAMING : isSve ? "setffr" : "",
    isSve ? `ptrue p${REGISTERS.governing}.b` : "",
    `1: mov ${INDEX}, #0`,
    // The result must not depend on how many passes there are.
    isSme ? "zero {za}" : "",
    "2:",
    ...inputs.map((input, at) => transfer("ld", input, ARRAYS[1 + at], isSve)),
    // A load that need not fault may stop at the end of any page, and QEMU's does.
    hasBase ? `add x${REGISTERS.first}, ${ARRAYS[0]}, ${maySuppressFaults(form.word) ? "xzr" : INDEX}` : "",
    around?.[0] ?? "",
    `.inst ${form.word >>> 0}`,
    around?.[1] ?? "",
    ...outputs.map((output, at) => transfer("st", output, ARRAYS[1 + inputs.length + at], isSve)),
    `add ${INDEX}, ${INDEX}, #${stride}; cmp ${INDEX}, #${stride * ITERATIONS}; b.ne 2b`,
    "subs x1, x1, #1; b.ne 1b",
    isSme ? stopStreaming(ARRAYS[inputs.length + results], stride) : "",
    "ret",
  ];
  const lanes = inputs.map((input) => (input.bank === "v" || input.bank === "x" ? input.lanes : "BITS"));
  const fields = [name, MODES[mode], data === "rough", inputs.length, results, `{${lanes.join(", ")}}`];
  return [code.filter((line) => line !== "").join("; "), `{${fields.join(", ")}}`];
}

export function guestSource(trials: readonly Trial[], vectorLength: number): string {
  const loops = trials.map((trial, at) => loopOf(trial, `loop${at}`, vectorLength));
  return [
    `#define ITERATIONS ${ITERATIONS}`,
    `#define ARRAY_BYTES ${(ITERATIONS * vectorLength) / 8}`,
    `#define MAX_ARRAYS ${ARRAYS.length}`,
    '#include "driver.c"',
    ...loops.map(([code], at) => `Loop loop${at}; asm(".text; ${code}");`),
    `const Trial trials[] = {${loops.map(([, entry]) => entry).join(",\n")}, {}};`,
  ].join("\n");
}
