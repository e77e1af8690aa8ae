/** The XML that tells GDB of the registers and the threads. */

import type { Register } from "./registers.js";

/** Names come from the guest, so all but plain characters are escaped, and those that XML forbids are replaced. */
const escaped = (text: string): string =>
  text.replace(/[^\w .-]/g, (character) => (character < " " ? "?" : `&#${character.charCodeAt(0)};`));

export function element(
  name: string,
  attributes: Readonly<Record<string, string | number | undefined>>,
  children: readonly string[] = [],
): string {
  const pairs = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return `<${name}${pairs.map(([key, value]) => ` ${key}="${escaped(String(value))}"`).join("")}>${children.join("")}</${name}>`;
}

/** Each size of lane, by its letter: its bits, and its floating-point type. */
const LANES = { q: [128], d: [64, "ieee_double"], s: [32, "ieee_single"], h: [16, "ieee_half"], b: [8] } as const;

/** A union that is used as `$z0.s.f` or `$v0.b.u`. */
function vectorTypes(bits: number): string[] {
  const union = (id: string, fields: readonly string[]): string =>
    element(
      "union",
      { id },
      fields.map((name) => element("field", { name, type: `${id}_${name}` })),
    );
  const sizes = Object.entries(LANES).flatMap(([letter, [size, float]]) => {
    const kinds = { ...(float && { f: float }), u: `uint${size}`, s: `int${size}` };
    const vectors = Object.entries(kinds).map(([kind, type]) =>
      element("vector", { id: `vector_${letter}_${kind}`, type, count: bits / size }),
    );
    return [...vectors, union(`vector_${letter}`, Object.keys(kinds))];
  });
  return [...sizes, union("vector", Object.keys(LANES))];
}

const PSTATE_FIELDS = {
  SP: [0, 0],
  EL: [2, 3],
  F: [6, 6],
  I: [7, 7],
  A: [8, 8],
  D: [9, 9],
  DIT: [24, 24],
  V: [28, 28],
  C: [29, 29],
  Z: [30, 30],
  N: [31, 31],
};

/** The definitions of the types that GDB lacks, for a register of some size. */
const TYPES: Readonly<Record<string, (bits: number) => string[]>> = {
  vector: vectorTypes,
  predicate: (bits) => [element("vector", { id: "predicate", type: "uint8", count: bits / 8 })],
  za: (bits) => {
    const count = Math.sqrt(bits / 8);
    return [
      element("vector", { id: "za_row", type: "uint8", count }),
      element("vector", { id: "za", type: "za_row", count }),
    ];
  },
  svcr: () => {
    const fields = ["SM", "ZA"].map((name, bit) => element("field", { name, start: bit, end: bit }));
    return [element("flags", { id: "svcr", size: 8 }, fields)];
  },
  pstate: () => {
    const fields = Object.entries(PSTATE_FIELDS).map(([name, [start, end]]) => element("field", { name, start, end }));
    return [element("flags", { id: "pstate", size: 4 }, fields)];
  },
};

function describeFeature(feature: string, registers: readonly Register[]): string {
  const sizes = new Map(registers.map(({ type, bits }) => [type, bits]));
  return element("feature", { name: `org.gnu.gdb.aarch64.${feature}` }, [
    ...[...sizes].flatMap(([type, bits]) => TYPES[type]?.(bits) ?? []),
    ...registers.map(({ name, bits, type }) => element("reg", { name, bitsize: bits, type })),
  ]);
}

export function describeTarget(registers: readonly Register[], isLinux: boolean): string {
  const features = [...new Set(registers.map(({ feature }) => feature))];
  return element("target", { version: "1.0" }, [
    element("architecture", {}, ["aarch64"]),
    element("osabi", {}, [isLinux ? "GNU/Linux" : "none"]),
    ...features.map((feature) =>
      describeFeature(
        feature,
        registers.filter((register) => register.feature === feature),
      ),
    ),
  ]);
}
