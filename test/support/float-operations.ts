import { allEncodings } from "../../jit/a64/table.js";
import { times } from "../../runtime/bits.js";
import { IXC, UFC } from "../../runtime/float/environment.js";
import { BFLOAT, formatOf } from "../../runtime/float/format.js";
import { Random } from "../../src/fuzz/random.js";
import { relatedLanes, widthOf } from "../../src/fuzz/values.js";
import { drawWord, inspect, withFields } from "../../src/fuzz/words.js";
import { CODE, load, machine } from "./machine.js";

const REGISTERS = { Rd: 0, Zd: 0, Zda: 0, Zdn: 0, Rn: 1, Zn: 1, Rm: 2, Zm: 2, Ra: 3, Za: 3, Pg: 0, Pd: 1 };

export const floatNodesOf = (word) => inspect(word).nodes.filter(({ operation }) => operation.control);

export function signatureOf({ op, type, args, imm, operation }) {
  const operands = args.map((arg) => (arg.isConstant && arg.type.kind === "int" ? arg.value : arg.type.name));
  return [op, type.name, ...operands, operation.imm === "fbits" ? Math.ceil(imm / 24) : imm].join(" ");
}

/** A word for each floating-point operation of the IR in each of its shapes, by signature. */
export function floatOperations() {
  const random = new Random(1);
  const found = new Map();
  for (const encoding of allEncodings().filter(({ name }) => /^(SVE )?(B?F|[SU]CVTF)/.test(name))) {
    for (let draw = 0; draw < 24; draw++) {
      const word = withFields(
        drawWord(random, encoding, () => true),
        REGISTERS,
      );
      const node = floatNodesOf(word).at(-1);
      if (node !== undefined && !found.has(signatureOf(node))) found.set(signatureOf(node), word);
    }
  }
  return found;
}

function kindOf(word) {
  const [{ op, args }] = floatNodesOf(word);
  if (op === "bfdot" || op === "bfma") return [BFLOAT, formatOf(32)];
  const { kind, bits } = args[0].type;
  if (op === "fscale") return [formatOf(bits), bits];
  return [kind === "float" ? formatOf(bits) : bits];
}

/** Four registers. Most lanes of a vector are ordinary, or one would nearly always take them all to the slow path. */
function drawRegisters(random, kinds) {
  const draw = (kind) => {
    const bits = widthOf(kind);
    const wild = random.chance(0.5) ? 0 : random.below(128 / bits);
    const lanes = times(128 / bits, (lane) => relatedLanes(random, kind, 3, lane !== wild && random.chance(0.9)));
    const [a, b, c] = times(3, (n) => lanes.reduceRight((high, lane) => (high << BigInt(bits)) | lane[n], 0n));
    return [c, a, b, c];
  };
  const drawn = kinds.map(draw);
  return times(4, (n) => random.pick(drawn)[n]);
}

/** Operands for a word, with the flags that decide what compiled code must find out. */
export function drawCases(word, random, count) {
  const kinds = kindOf(word);
  return times(count, () => ({ registers: drawRegisters(random, kinds), fpsr: random.pick([0, IXC, IXC, IXC | UFC]) }));
}

function outcomeOf(cpu, fpcr, fpsr, registers) {
  registers.forEach((value, n) => {
    cpu.setV(n, value);
    cpu.setX(n, BigInt.asUintN(64, value));
  });
  cpu.setP(0, 0xffffn);
  cpu.setP(1, 0n);
  Object.assign(cpu, { pc: CODE, fpcr, fpsr, nzcv: 0 });
  const { reason } = cpu.run();
  return [reason, ...[cpu.getV(0), cpu.getX(0), cpu.nzcv, cpu.fpsr].map((value) => value.toString(16))].join(" ");
}

/** Gives a function that runs a word in several ways, and returns the cases in which one differs from the reference functions. */
export function comparer(ways) {
  const make = (options) => machine("evaluator", [], { vectorLength: 128, ...options });
  const oracle = make({});
  const subjects = Object.entries(ways).map(([way, options]) => [way, make(options)]);
  return (word, fpcr, cases) => {
    for (const cpu of [oracle, ...subjects.map(([, cpu]) => cpu)]) load(cpu, [word]);
    return cases.flatMap(({ registers, fpsr }) => {
      const expected = outcomeOf(oracle, fpcr, fpsr, registers);
      return subjects.flatMap(([way, cpu]) => {
        const actual = outcomeOf(cpu, fpcr, fpsr, registers);
        const inputs = [word >>> 0, fpcr, fpsr, ...registers].map((value) => value.toString(16)).join(" ");
        return actual === expected ? [] : [{ way, inputs, expected, actual }];
      });
    });
  };
}
