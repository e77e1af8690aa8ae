/** The instructions that make predicates from other predicates, and those that reach FFR. */

import { C, N, Z } from "../../../runtime/flags.js";
import { FFR } from "../../../runtime/registers.js";
import type { Node } from "../../ir/graph.js";
import { I16, I32 } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { patternCount } from "./counts.js";
import { sized, sve } from "./forms.js";
import {
  both,
  endOfLast,
  firstSet,
  governing,
  inverse,
  laneBits,
  lastActive,
  type Predicate,
  prefix,
  testPredicate,
  uniform,
  upToFirst,
} from "./predicate-bits.js";

/** Writes Pd, and with `S` the flags that it gives under `mask`. */
function conclude(ir: Lifter, { S, Pd }: Fields<"S" | "Pd">, mask: Predicate, result: Predicate): void {
  ir.setP(Pd, result);
  if (S) testPredicate(ir, mask, result);
}

function logical(
  name: string,
  op: Bits,
  o2: Bits,
  o3: Bits,
  compute: (ir: Lifter, n: Node, m: Node) => Node,
): Encoding {
  return sve(
    `${name}/${name}S (predicates)`,
    `00100101 ${op} S 00 Pm:4 01 Pg:4 ${o2} Pn:4 ${o3} Pd:4`,
    (ir, fields) => {
      const [mask, n, m] = [fields.Pg, fields.Pn, fields.Pm].map((register) => ir.p(register));
      const result = ir.eachGranule((granule) => compute(ir, n[granule], m[granule]));
      conclude(ir, fields, mask, both(ir, result, mask));
    },
  );
}

function blend(ir: Lifter, mask: Predicate, a: Predicate, b: Predicate): Predicate {
  return mask.map((bits, granule) => ir.or(ir.and(a[granule], bits), ir.and(b[granule], ir.not(bits))));
}

/** The active lanes up to the first that is set in `breaks`: before it if `B`, or else after it. */
function partition(ir: Lifter, mask: Predicate, breaks: Predicate, B: number): Predicate {
  return both(ir, mask, upToFirst(ir, both(ir, mask, breaks), !B));
}

/** A predicate, if the partition before it ran to its last active lane; or else nothing. */
function propagated(ir: Lifter, { Pg, Pn }: Fields<"Pg" | "Pn">, result: Predicate): Predicate {
  const continues = lastActive(ir, ir.p(Pg), ir.p(Pn));
  return result.map((bits) => ir.select(continues, bits, 0));
}

export const predicates = (): Encoding[] => [
  sized("PTRUE/PTRUES", "00100101 size:2 01100 S 111000 pattern:5 0 Pd:4", "BHSD", (ir, type, fields) => {
    const bytes = patternCount(ir, type, fields.pattern) * type.laneBytes;
    const result = ir.eachGranule((granule) => 2 ** Math.min(Math.max(bytes - 16 * granule, 0), 16) - 1);
    ir.setP(
      fields.Pd,
      result.map((bits) => ir.constant(I16, BigInt(bits) & laneBits(type))),
    );
    if (fields.S) ir.setFlags(ir.constant(I32, bytes > 0 ? N : Z | C));
  }),
  sve("PFALSE", "0010010100011000111001000000 Pd:4", (ir, { Pd }) => ir.setP(Pd, uniform(ir, 0))),
  sve("PTEST", "00100101 01 010000 11 Pg:4 0 Pn:4 00000", (ir, { Pg, Pn }) => testPredicate(ir, ir.p(Pg), ir.p(Pn))),

  logical("AND", "0", "0", "0", (ir, n, m) => ir.and(n, m)),
  logical("BIC", "0", "0", "1", (ir, n, m) => ir.and(n, ir.not(m))),
  logical("EOR", "0", "1", "0", (ir, n, m) => ir.xor(n, m)),
  logical("ORR", "1", "0", "0", (ir, n, m) => ir.or(n, m)),
  logical("ORN", "1", "0", "1", (ir, n, m) => ir.or(n, ir.not(m))),
  logical("NOR", "1", "1", "0", (ir, n, m) => ir.not(ir.or(n, m))),
  logical("NAND", "1", "1", "1", (ir, n, m) => ir.not(ir.and(n, m))),
  sve("SEL (predicates)", "00100101 0000 Pm:4 01 Pg:4 1 Pn:4 1 Pd:4", (ir, { Pm, Pg, Pn, Pd }) => {
    ir.setP(Pd, blend(ir, ir.p(Pg), ir.p(Pn), ir.p(Pm)));
  }),

  sve("BRKA/BRKB", "00100101 B S 010000 01 Pg:4 0 Pn:4 M Pd:4", (ir, fields) => {
    const { B, S, Pg, Pn, M, Pd } = fields;
    undefinedIf(S && M);
    const result = partition(ir, ir.p(Pg), ir.p(Pn), B);
    conclude(ir, fields, ir.p(Pg), M ? blend(ir, ir.p(Pg), result, ir.p(Pd)) : result);
  }),
  sve("BRKPA/BRKPB", "00100101 0 S 00 Pm:4 11 Pg:4 0 Pn:4 B Pd:4", (ir, fields) => {
    const mask = ir.p(fields.Pg);
    conclude(ir, fields, mask, propagated(ir, fields, partition(ir, mask, ir.p(fields.Pm), fields.B)));
  }),
  sve("BRKN", "00100101 0 S 011000 01 Pg:4 0 Pn:4 0 Pd:4", (ir, fields) => {
    conclude(ir, fields, uniform(ir, -1), propagated(ir, fields, ir.p(fields.Pd)));
  }),

  sve("PFIRST", "00100101 01011000 1100000 Pg:4 0 Pd:4", (ir, { Pg, Pd }) => {
    const result = firstSet(ir, ir.p(Pg)).map((bit, granule) => ir.or(bit, ir.p(Pd)[granule]));
    conclude(ir, { S: 1, Pd }, ir.p(Pg), result);
  }),
  sized("PNEXT", "00100101 size:2 011001 1100010 Pg:4 0 Pd:4", "BHSD", (ir, type, { Pg, Pd }) => {
    const mask = governing(ir, Pg, type);
    const passed = prefix(ir, endOfLast(ir, governing(ir, Pd, type), type));
    conclude(ir, { S: 1, Pd }, mask, firstSet(ir, both(ir, mask, inverse(ir, passed))));
  }),

  sve("SETFFR", "00100101001011001001000000000000", (ir) => ir.setP(FFR, uniform(ir, -1))),
  sve("WRFFR", "00100101001010001001000 Pn:4 00000", (ir, { Pn }) => ir.setP(FFR, ir.p(Pn))),
  sve("RDFFR", "0010010100011001111100000000 Pd:4", (ir, { Pd }) => ir.setP(Pd, ir.p(FFR))),
  sve("RDFFR/RDFFRS (predicated)", "00100101 0 S 011000 1111000 Pg:4 0 Pd:4", (ir, fields) => {
    conclude(ir, fields, ir.p(fields.Pg), both(ir, ir.p(FFR), ir.p(fields.Pg)));
  }),
];
