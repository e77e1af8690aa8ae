// The rows of the sweep: each form, in each FPCR mode and on each kind of data that matters to it.
import type { Node } from "../../jit/ir/graph.js";
import { isDoubtfulUnderAh, isDoubtfulWithGaps } from "../../src/fuzz/exclusions.js";
import { addressVectorOf, operandsOf as fieldsOf, maySuppressFaults, usesSme, usesSve } from "../../src/fuzz/words.js";
import type { Form } from "./forms.js";
import { floatOperationsOf, type Operands } from "./operands.js";

/** The values of FPCR. `flush` is FZ and FZ16, and `afp` is AH, FIZ and NEP. */
export const MODES = { zero: 0, up: 1 << 22, down: 2 << 22, truncate: 3 << 22, flush: 0x108_0000, afp: 0b111 } as const;
export type Mode = keyof typeof MODES;

export const DATA = ["ordinary", "rough"] as const;
export type Data = (typeof DATA)[number];

export interface Trial {
  readonly form: Form;
  readonly mode: Mode;
  readonly data: Data;
  /** The line of the report that it counts towards. */
  readonly group: string;
  /** Assembly that runs on each iteration, before the form and after it. */
  readonly around?: readonly [before: string, after: string];
  /** What the loop loads and stores, if that is not what the form reads and writes. */
  readonly operands?: Operands;
}

const COMMISSIONED = /^(fcmeq|fcmpe|fcsel|fcvt[mz][su]|fmulx|frecp[ex]|frint[in]|mla|ucvtf|umaxv|umin) /;
const NEVER_ROUNDS = /^(fneg|fabs|fm(in|ax)(nm)?|frecpx|frsqrte|feq|fge|fgt|fcompare|fjcvt|fwiden|bfdot)$/;
const TAKES_ROUNDING = /^(frint|frintBounded|fcvt[su]?)$/;

const roundsByFpcr = ({ op, args }: Node): boolean =>
  TAKES_ROUNDING.test(op) ? !args[1].isConstant : !NEVER_ROUNDS.test(op);

function modesOf({ word }: Form): Mode[] {
  const operations = floatOperationsOf(word);
  if (operations.length === 0) return ["zero"];
  return operations.some(roundsByFpcr) ? (Object.keys(MODES) as Mode[]) : ["zero", "flush", "afp"];
}

/** What is rough for an integer form is a governing predicate with gaps, which QEMU's LDFF1 and LDNF1 misread. */
function dataOf({ word }: Form): readonly Data[] {
  if (maySuppressFaults(word) && addressVectorOf(word) === undefined) return ["ordinary"];
  if (isDoubtfulWithGaps(word)) return ["ordinary"];
  const { Pg, ZAda } = fieldsOf(word);
  return floatOperationsOf(word).length > 0 || (Pg ?? ZAda) !== undefined ? DATA : ["ordinary"];
}

function groupOf({ word, text }: Form, mode: Mode, data: Data): string {
  const isFloat = floatOperationsOf(word).length > 0;
  if (usesSme(word)) return `SME, ${isFloat ? "floating point" : "integer and moves"}`;
  if (data === "rough" && !isFloat) return "SVE, integer, under random predicates";
  if (data === "rough") return mode === "zero" ? "rough data, FPCR zero" : "rough data, other modes";
  if (!usesSve(word) && COMMISSIONED.test(text) && (mode === "zero" || mode === "afp")) {
    return `commissioned, ${mode === "zero" ? "FPCR zero" : "AH, FIZ and NEP"}`;
  }
  if (mode === "zero") return `${usesSve(word) ? "SVE" : "Advanced SIMD"}, ${isFloat ? "floating point" : "integer"}`;
  if (mode === "afp") return "others under AH, FIZ and NEP";
  return mode === "flush" ? "flushing to zero" : `rounding ${mode === "truncate" ? "towards zero" : mode}`;
}

/** Where QEMU is known to get NaNs wrong, there is nothing to compare with. */
export function trialsOf(form: Form): Trial[] {
  return modesOf(form)
    .flatMap((mode) => dataOf(form).map((data) => ({ form, mode, data, group: groupOf(form, mode, data) })))
    .filter(({ mode, data }) => !(mode === "afp" && data === "rough" && isDoubtfulUnderAh(form.word)));
}

const FADD_DOUBLES = 0x1e62_2890;

function controlTrial(text: string, before: string, after: string): Trial {
  const form = { word: FADD_DOUBLES, text, encoding: "MSR" };
  return { form, mode: "zero", data: "ordinary", group: "writing FPCR, FPSR or SVCR", around: [before, after] };
}

/** Loops that write a control register on each iteration, as interval arithmetic and libm do. */
export const CONTROL_TRIALS: readonly Trial[] = [
  controlTrial("msr fpcr, to round an fadd up", "mrs x3, fpcr; orr x2, x3, #1 << 22; msr fpcr, x2", "msr fpcr, x3"),
  controlTrial("msr fpcr, of the value that it has", "mrs x3, fpcr; msr fpcr, x3", ""),
  controlTrial("msr fpsr, and mrs after an fadd", "msr fpsr, xzr", "mrs x3, fpsr; str x3, [x5, x8]"),
  controlTrial("smstart sm and smstop sm, before an fadd", ".arch_extension sme; smstart sm; smstop sm", ""),
];

/** Every so many of each group's trials, and at least one. The steps are uneven, so as not to beat with the sizes. */
export function sample(trials: readonly Trial[], oneIn: number): Trial[] {
  const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;
  const seen = new Map<string, number>();
  return trials.filter(({ group, around }) => {
    const index = seen.get(group) ?? 0;
    seen.set(group, index + 1);
    return around !== undefined || (index * GOLDEN_RATIO) % 1 < 1 / oneIn;
  });
}
