/** The words and numbers that findings, the table and the page share. */

import type { Causes, Mix } from "./format.js";

export const MIX_NAMES: Readonly<Record<keyof Mix, string>> = {
  vectorFp: "vector FP",
  scalarFp: "scalar FP",
  integerSimd: "integer SIMD",
  memory: "memory",
  other: "other",
};

export const MIX_KINDS = Object.keys(MIX_NAMES) as readonly (keyof Mix)[];

/** With commas. `toLocaleString` takes longer to start than a small program takes to run. */
export function exact(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** In five characters at most. */
export function brief(count: number): string {
  if (count < 99_999.5) return String(Number(count.toFixed(count < 100 ? 1 : 0)));
  const rounded = Number(count.toPrecision(3));
  const power = Math.floor(Math.log10(rounded) / 3);
  return `${(rounded / 1000 ** power).toPrecision(3)}${" kMGTP"[power]}`;
}

export function percent(fraction: number): string {
  return `${(100 * fraction).toFixed(1)}%`;
}

export function plural(count: number, noun: string): string {
  return `${exact(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function listCauses(causes: Causes): string[] {
  return Object.entries(causes).map(([cause, count]) => `${cause} ${exact(count)}`);
}

export const baseName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

export const isLibrary = (path: string): boolean => /\.so(\.\d+)*$/.test(path);
