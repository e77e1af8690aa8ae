/**
 * Lane-wise operations that clamp an exact result to the lane's range, and set FPSR.QC when they do. Each has a quiet
 * twin, for SVE, which sets nothing and so has no effect.
 */

import { ones, signed, times } from "../../../runtime/bits.js";
import { QC } from "../../../runtime/float/environment.js";
import { shiftBy } from "./integer.js";
import { Effect, integers, type LaneFunction, likeResult, type Operation, type Rule, wider } from "./operation.js";

function saturating(range: "signed" | "unsigned", operands: Rule[], exact: LaneFunction): Operation {
  const lane: LaneFunction = (context, a, b, c) => {
    const value = exact(context, a, b, c);
    const highest = ones(range === "signed" ? context.to - 1 : context.to);
    const lowest = range === "signed" ? ~highest : 0n;
    if (value >= lowest && value <= highest) return value;
    context.fpsr |= QC;
    return value < 0n ? lowest : highest;
  };
  return { result: integers, operands, effects: Effect.Observable, lane };
}

const TWO = times(2, () => likeResult);
const THREE = times(3, () => likeResult);

/** The upper half of `high * 2 ** bits + 2 * product`, rounded if `rounding` is 1. */
function doubledHigh(bits: number, high: bigint, product: bigint, rounding: number): bigint {
  return high + ((2n * product + (BigInt(rounding) << BigInt(bits - 1))) >> BigInt(bits));
}

const SETTING_QC = {
  sqadd: saturating("signed", TWO, ({ to }, a, b) => signed(to, a) + signed(to, b)),
  uqadd: saturating("unsigned", TWO, (_, a, b) => a + b),
  sqsub: saturating("signed", TWO, ({ to }, a, b) => signed(to, a) - signed(to, b)),
  uqsub: saturating("unsigned", TWO, (_, a, b) => a - b),
  suqadd: saturating("signed", TWO, ({ to }, a, b) => signed(to, a) + b),
  usqadd: saturating("unsigned", TWO, ({ to }, a, b) => a + signed(to, b)),
  sqshl: {
    ...saturating("signed", TWO, ({ to, imm }, a, b) => shiftBy(signed(to, a), b, imm === 1)),
    imm: "rounding",
  },
  uqshl: { ...saturating("unsigned", TWO, ({ imm }, a, b) => shiftBy(a, b, imm === 1)), imm: "rounding" },
  sqshlu: saturating("unsigned", TWO, ({ to }, a, b) => shiftBy(signed(to, a), b, false)),
  sqdmulh: {
    ...saturating("signed", TWO, ({ to, imm }, a, b) => doubledHigh(to, 0n, signed(to, a) * signed(to, b), imm)),
    imm: "rounding",
  },
  sqrdmlah: saturating("signed", THREE, ({ to }, sum, a, b) =>
    doubledHigh(to, signed(to, sum), signed(to, a) * signed(to, b), 1),
  ),
  sqrdmlsh: saturating("signed", THREE, ({ to }, sum, a, b) =>
    doubledHigh(to, signed(to, sum), -signed(to, a) * signed(to, b), 1),
  ),
  sqxtn: saturating("signed", [wider], ({ from }, a) => signed(from, a)),
  uqxtn: saturating("unsigned", [wider], (_, a) => a),
  sqxtun: saturating("unsigned", [wider], ({ from }, a) => signed(from, a)),
} satisfies Record<string, Operation>;

export type SaturatingOp = keyof typeof SETTING_QC;
export type QuietOp = `${SaturatingOp}Quiet`;

export const quiet = (op: SaturatingOp): QuietOp => `${op}Quiet`;

/** A table by operation, with an entry added for each quiet twin. That is the same entry, unless `twin` makes another. */
export function withQuietTwins<Entry>(
  table: Readonly<Record<SaturatingOp, Entry>>,
  twin: (entry: Entry) => Entry = (entry) => entry,
): Record<SaturatingOp | QuietOp, Entry> {
  const twins = Object.entries(table).map(([op, entry]) => [quiet(op as SaturatingOp), twin(entry)]);
  return { ...table, ...Object.fromEntries(twins) };
}

export const SATURATING_OPERATIONS = withQuietTwins<Operation>(SETTING_QC, (operation) => ({
  ...operation,
  effects: 0,
  lane: (context, a, b, c) => {
    const { fpsr } = context;
    const value = (operation.lane as LaneFunction)(context, a, b, c);
    context.fpsr = fpsr;
    return value;
  },
}));
