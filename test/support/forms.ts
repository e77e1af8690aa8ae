import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SHARED } from "./environment.js";

export const GROUPS = ["seed", "base", "memory", "simd", "extension", "sve", "sve-memory", "armv9"];

/** The forms of a group that must work. */
export function formsOf(group) {
  const rows = readFileSync(join(SHARED, "conformance", group === "armv9" ? "forms-armv9.tsv" : "forms.tsv"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split("\t"));
  return rows.filter(([own]) => own === group).map(([, form, word]) => ({ form, word: Number.parseInt(word, 16) | 0 }));
}
