/** The WebAssembly instructions that the back end uses, by their names in the text format. */

/** What follows an opcode. `block` opens a label, and `bits` is a constant of `width` bytes. */
export type Immediate = "none" | "block" | "label" | "labels" | "local" | "index" | "offset" | "lane" | "bits";

export class Opcode {
  readonly immediate: Immediate;
  readonly width: number;

  constructor(
    readonly name: string,
    readonly bytes: readonly number[],
  ) {
    this.immediate = IMMEDIATES.find(([pattern]) => pattern.test(name))?.[1] ?? "none";
    this.width = name === "f32.const" ? 4 : name === "f64.const" ? 8 : 16;
  }
}

const IMMEDIATES: readonly (readonly [RegExp, Immediate])[] = [
  [/^(block|loop|if)$/, "block"],
  [/^br_table/, "labels"],
  [/^br/, "label"],
  [/^local/, "local"],
  [/^call/, "index"],
  [/\.(load|store)/, "offset"],
  [/_lane(?!select)/, "lane"],
  [/const|shuffle/, "bits"],
];

const ORDER = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u";
const FLOAT_ORDER = "eq ne lt gt le ge";
const INTEGER = "clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr";
const FLOAT = "abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign";
const FLOAT_LANES = "abs neg - sqrt add sub mul div min max pmin pmax";
const NARROW_LANES = "shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u";
const EXTREMES = "min_s min_u max_s max_u";
const CONVERT = "convert_i32_s convert_i32_u convert_i64_s convert_i64_u";
const TRUNCATE = "trunc_sat_f32_s trunc_sat_f32_u trunc_sat_f64_s trunc_sat_f64_u";
const halves = (verb: string, from: string): string =>
  `${verb}_low_${from}_s ${verb}_high_${from}_s ${verb}_low_${from}_u ${verb}_high_${from}_u`;

/** Runs of consecutive opcodes, by the first. A name with a dot sets the prefix of those after it, and `-` is a gap. */
type Runs = Readonly<Record<number, string>>;

const PLAIN: Runs = {
  0: "unreachable - block loop if else",
  11: "end br br_if br_table return call call_indirect",
  26: "drop select",
  32: "local.get set tee",
  40: "i32.load i64.load f32.load f64.load - i32.load8_u - load16_u - i64.load8_u",
  52: "i64.load32_s load32_u i32.store i64.store f32.store f64.store i32.store8 store16",
  67: `f32.const f64.const i32.eqz ${ORDER} i64.eqz ${ORDER} f32.${FLOAT_ORDER} f64.${FLOAT_ORDER}`,
  103: `i32.${INTEGER} i64.${INTEGER} f32.${FLOAT} f64.${FLOAT} i32.wrap_i64`,
  172: "i64.extend_i32_s extend_i32_u",
  178: `f32.${CONVERT} demote_f64 f64.${CONVERT} promote_f32`,
  188: "i32.reinterpret_f32 i64.reinterpret_f64 f32.reinterpret_i32 f64.reinterpret_i64 i32.extend8_s extend16_s",
};

const NON_TRAPPING: Runs = { 0: `i32.${TRUNCATE} i64.${TRUNCATE}` };

const VECTOR: Runs = {
  0: "v128.load",
  11: "v128.store const i8x16.shuffle swizzle splat i16x8.splat i32x4.splat i64x2.splat f32x4.splat f64x2.splat",
  22: "i8x16.extract_lane_u replace_lane - i16x8.extract_lane_u replace_lane",
  27: ["i32x4", "i64x2", "f32x4", "f64x2"].map((shape) => `${shape}.extract_lane replace_lane`).join(" "),
  35: `i8x16.${ORDER} i16x8.${ORDER} i32x4.${ORDER} f32x4.${FLOAT_ORDER} f64x2.${FLOAT_ORDER}`,
  77: "v128.not and andnot or xor bitselect any_true",
  92: "v128.load32_zero load64_zero f32x4.demote_f64x2_zero f64x2.promote_low_f32x4",
  96: "i8x16.abs neg popcnt all_true bitmask narrow_i16x8_s narrow_i16x8_u f32x4.ceil floor trunc nearest",
  107: `i8x16.${NARROW_LANES} f64x2.ceil floor i8x16.${EXTREMES} f64x2.trunc`,
  123: "i8x16.avgr_u",
  128: "i16x8.abs",
  130: `i16x8.q15mulr_sat_s all_true - narrow_i32x4_s narrow_i32x4_u ${halves("extend", "i8x16")} ${NARROW_LANES}`,
  148: `f64x2.nearest i16x8.mul ${EXTREMES}`,
  155: "i16x8.avgr_u",
  160: "i32x4.abs",
  167: `i32x4.${halves("extend", "i16x8")} shl shr_s shr_u add - - sub - - - mul ${EXTREMES} dot_i16x8_s`,
  188: `i32x4.${halves("extmul", "i16x8")}`,
  192: "i64x2.abs",
  199: `i64x2.${halves("extend", "i32x4")} shl shr_s shr_u add - - sub - - - mul eq ne lt_s gt_s le_s ge_s`,
  220: `i64x2.${halves("extmul", "i32x4")} f32x4.${FLOAT_LANES} f64x2.${FLOAT_LANES}`,
  248: "i32x4.trunc_sat_f32x4_s trunc_sat_f32x4_u f32x4.convert_i32x4_s convert_i32x4_u",
  254: "f64x2.convert_low_i32x4_s convert_low_i32x4_u",
  256: "i8x16.relaxed_swizzle",
  261: "f32x4.relaxed_madd - f64x2.relaxed_madd",
  265: "i8x16.relaxed_laneselect",
  273: "i16x8.relaxed_q15mulr_s",
};

/** LEB128. */
export function unsignedBytes(value: number): number[] {
  return value < 128 ? [value] : [(value & 127) | 128, ...unsignedBytes(value >>> 7)];
}

function tabulate(): Map<string, readonly number[]> {
  const table = new Map<string, readonly number[]>();
  for (const [lead, runs] of [
    [undefined, PLAIN],
    [0xfc, NON_TRAPPING],
    [0xfd, VECTOR],
  ] as const) {
    for (const [first, run] of Object.entries(runs)) {
      let prefix = "";
      run.split(" ").forEach((word, index) => {
        const dot = word.indexOf(".") + 1;
        if (dot > 0) prefix = word.slice(0, dot);
        const code = Number(first) + index;
        table.set(prefix + word.slice(dot), lead === undefined ? [code] : [lead, ...unsignedBytes(code)]);
      });
    }
  }
  return table;
}

let encodings: Map<string, readonly number[]> | undefined;
const known = new Map<string, Opcode | undefined>();

/** Undefined where WebAssembly has no such instruction. */
export function findOpcode(name: string): Opcode | undefined {
  let found = known.get(name);
  if (found === undefined) {
    encodings ??= tabulate();
    const bytes = encodings.get(name);
    found = bytes && new Opcode(name, bytes);
    known.set(name, found);
  }
  return found;
}

export function opcode(name: string): Opcode {
  const found = findOpcode(name);
  if (found === undefined) throw new Error(`WebAssembly has no ${name}`);
  return found;
}
