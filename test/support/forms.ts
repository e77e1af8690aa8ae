import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SHARED } from "./environment.js";

export const GROUPS = ["seed", "base", "memory", "simd", "extension", "sve"];

/** The part of SVE that is implemented. */
export const SVE_FORMS = /^([su]cvtf z|movprfx|ptrues? |pfalse|setffr|wrffr|rdffr p\S*$|(ldr|str) [zp])/;

/** The forms of a group that must work. */
export function formsOf(group) {
  const rows = readFileSync(join(SHARED, "conformance/forms.tsv"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split("\t"));
  return rows
    .filter(([own, form]) => (group === "sve" ? own.startsWith(group) && SVE_FORMS.test(form) : own === group))
    .map(([, form, word]) => ({ form, word: Number.parseInt(word, 16) | 0 }));
}
