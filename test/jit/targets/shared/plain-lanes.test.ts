import { expect, test } from "vitest";
import { laneContext } from "../../../../jit/ir/evaluate.js";
import { DECLINED, plainLaneFor } from "../../../../jit/targets/shared/plain-lanes.js";
import { times } from "../../../../runtime/bits.js";
import { AHP, roundingMode, TRAP_ENABLES } from "../../../../runtime/float/environment.js";
import { BFLOAT, formatOf } from "../../../../runtime/float/format.js";
import { PLAIN_OPERATIONS } from "../../../../runtime/float/plain/operations.js";
import { RegisterFile } from "../../../../runtime/registers.js";
import { Random } from "../../../../src/fuzz/random.js";
import { controls, integer, relatedLanes } from "../../../../src/fuzz/values.js";
import { floatNodesOf, floatOperations } from "../../../support/float-operations.js";
import { listing } from "../../../support/machine.js";

const CASES = 1500;
const OUTER_PRODUCTS = listing`
  80c10000  fmopa za0.d, p0/m, p0/m, z0.d, z1.d
  81a10000  fmopa za0.s, p0/m, p0/m, z0.h, z1.h
`;

/** Each operation once for each width, as an operation on one lane. */
const nodes = new Map(
  [...floatOperations().values()]
    .map((word) => floatNodesOf(word).at(-1))
    .concat(OUTER_PRODUCTS.flatMap(floatNodesOf))
    .map((node) => [[node.op, node.type.bits, node.args[0].type.bits, node.imm, node.args[1]?.value].join(), node]),
);

function drawOperands(random, { op, args }, fpcr) {
  const lanes = relatedLanes(random, formatOf(args[0].type.bits), 3, false);
  return args.map((arg, index) => {
    if (index === args.length - 1) return BigInt(fpcr);
    if (arg.type.kind === "float") return lanes[index];
    if (op === "bfdot") return relatedLanes(random, BFLOAT, 2, random.chance(0.7)).reduce((a, b) => (a << 16n) | b);
    if (op === "fscale") return integer(random, arg.type.bits);
    return arg.isConstant ? arg.value : BigInt(roundingMode(fpcr));
  });
}

test.each(Object.keys(PLAIN_OPERATIONS))(
  "%s on plain numbers equals its reference function, and seldom declines",
  (op) => {
    const random = new Random(14);
    const file = new RegisterFile();
    const own = [...nodes.values()].filter((node) => node.op === op);
    let declined = 0;
    for (const node of times(CASES, () => random.pick(own))) {
      const { type, args, imm } = node;
      const fpcr = controls(random) & ~(TRAP_ENABLES | AHP);
      const operands = drawOperands(random, node, fpcr);
      for (const [index, operand] of operands.entries()) file.write(16 * index + 16, 8, operand);
      const types = args.map((arg) => arg.type);
      const fpsr = plainLaneFor(op, type, types, imm)(file, fpcr, 0, 16, 32, 48);
      if (fpsr === DECLINED) {
        declined++;
        continue;
      }
      const context = { ...laneContext(node), fpcr };
      const result = BigInt.asUintN(type.bits, node.operation.lane(context, ...operands));
      if (file.read(0, type.laneBytes) !== result || fpsr !== context.fpsr)
        expect({ operands, result: file.read(0, type.laneBytes), fpsr }).toEqual({
          operands,
          result,
          fpsr: context.fpsr,
        });
    }
    expect(declined).toBeLessThan(CASES / 5);
  },
);
