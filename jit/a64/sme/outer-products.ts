/** The instructions that update a whole tile: each element takes in a lane for its row and a lane for its column. */

import type { Node } from "../../ir/graph.js";
import { asInt, float, int, type Type } from "../../ir/types.js";
import type { Bits, Encoding, Fields } from "../encoding.js";
import type { Feature } from "../features.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { bfloatDot, type Dot, integerDot } from "../simd/dot-products.js";
import { laneCount, wholeVector } from "../sve/forms.js";
import { activeLanes, anySet, both, inverse, laneBits, uniform } from "../sve/predicate-bits.js";
import { elementsOf, repeat, Slice, sme, stage, TILE_BANKS } from "./tiles.js";

const [BYTES, HALFWORDS, WORDS, DOUBLEWORDS] = [0, 1, 2, 3].map(elementsOf);

/** The granules of the two vectors, and the lanes that their predicates govern, which may be narrower than the tile's. */
interface Sources {
  readonly rows: readonly Node[];
  readonly columns: readonly Node[];
  readonly governed: Type;
}

/**
 * Has `update` give each element its new value. Pn governs the rows and Pm the columns, and an element is left alone
 * unless some governed lane is active in both.
 */
function updateTile(ir: Lifter, type: Type, { Pn, Pm, ZAda }: Fields<string>, sources: Sources, update: Dot): void {
  undefinedIf(ZAda >= type.laneBytes);
  const { governed } = sources;
  const asElements = (granules: readonly Node[]): Node[] => granules.map((granule) => ir.cast(type, granule));
  const masksOf = (Pg: number): Node[] =>
    ir.eachGranule((granule) =>
      ir.cast(asInt(type), ir.resize(governed, activeLanes(ir, Pg, granule, governed), true)),
    );
  const [rowFactor, columns] = [stage(ir, 0, asElements(sources.rows)), asElements(sources.columns)];
  const [rowMask, columnMasks] = [stage(ir, 1, masksOf(Pn)), masksOf(Pm)];
  // No pass sees through the stage, so this is what lets an all-true Pn fold away.
  const lacksRows = anySet(ir, both(ir, inverse(ir, ir.p(Pn)), uniform(ir, laneBits(governed))));

  repeat(ir, laneCount(ir, type), (index) => {
    const row = new Slice(ir, type, ZAda, index, false);
    const [factor, mask] = [rowFactor(index), ir.select(lacksRows, rowMask(index), -1)];
    ir.eachGranule((granule) => {
      const old = row.read(granule);
      const updated = ir.cast(type, update(ir, old, factor, columns[granule]));
      row.write(granule, ir.select(ir.test(mask, columnMasks[granule]), updated, old));
    });
  });
}

/** How one kind of outer product computes. */
interface Product {
  readonly type: Type;
  /** The lanes of its factors. Where several make an element, the inactive ones count as zeros. */
  readonly factors: Type;
  readonly feature?: Feature;
  /** Floats are subtracted by negating the factors of the rows. */
  readonly isFloat: boolean;
  readonly accumulate: (fields: Fields<string>) => Dot;
}

function outerProduct(name: string, head: string, { type, factors, feature, isFloat, accumulate }: Product): Encoding {
  const pattern: string = `${head} Zm:5 Pm:3 Pn:3 Zn:5 S 0 ZAda:3`;
  return sme(name, pattern, TILE_BANKS, (ir, fields: Fields<string>) => {
    const { Zm, Pm, Pn, Zn, S } = fields;
    if (feature !== undefined) ir.require(feature);
    const read = (Z: number, Pg: number, negates: boolean): Node[] =>
      wholeVector(ir, Z, factors).map((lanes, granule) => {
        // The sign of a NaN does not matter, since any NaN gives the default one.
        const signed = negates ? ir.xor(lanes, 1n << BigInt(factors.bits - 1)) : lanes;
        return factors.bits === type.bits ? signed : ir.select(activeLanes(ir, Pg, granule, factors), signed, 0);
      });
    const sources = { rows: read(Zn, Pn, isFloat && S === 1), columns: read(Zm, Pm, false), governed: factors };
    updateTile(ir, type, fields, sources, accumulate(fields));
  });
}

const fused: Dot = (ir, d, n, m) => ir.fp("fmaZa", d, n, m);

/** Arm's FPDotAdd_ZA. A product of halves is exact as a single, so only the two sums are rounded. */
const halfDot: Dot = (ir, d, n, m) => {
  const singles = float(32, 4);
  const [[n0, n1], [m0, m1]] = [n, m].map((pairs) => {
    const halves = ir.cast(float(16, 8), pairs);
    return [0, 1].map((half) => ir.fpTo("fwiden", singles, [ir.gather([halves], 4, (lane) => 2 * lane + half)]));
  });
  return ir.fp("faddZa", ir.cast(singles, d), ir.fp("fmaZa", ir.fp("fmulZa", n0, m0), n1, m1));
};

function floatProduct(name: string, head: Bits, type: Type, factors: Type, dot: Dot, feature?: Feature): Encoding {
  return outerProduct(name, head, { type, factors, feature, isFloat: true, accumulate: () => dot });
}

function integerProduct(size: Bits, type: Type, factors: Type, feature?: Feature): Encoding {
  const accumulate = ({ Un, Um, S }: Fields<string>): Dot => {
    const dot = integerDot(!Un, !Um);
    return S ? (ir, d, n, m) => ir.sub(d, dot(ir, ir.constant(type, 0), n, m)) : dot;
  };
  const name = `SMOP/UMOP/SUMOP/USMOP (${type.bits}-bit)`;
  return outerProduct(name, `1010000 Un ${size} Um`, { type, factors, feature, isFloat: false, accumulate });
}

export const outerProducts = (): Encoding[] => [
  floatProduct("FMOPA/FMOPS (single)", "10000000100", float(32, 4), WORDS, fused),
  floatProduct("FMOPA/FMOPS (double)", "10000000110", float(64, 2), DOUBLEWORDS, fused, "sme_f64f64"),
  floatProduct("FMOPA/FMOPS (widening)", "10000001101", WORDS, HALFWORDS, halfDot),
  floatProduct("BFMOPA/BFMOPS", "10000001100", WORDS, HALFWORDS, bfloatDot),
  integerProduct("10", WORDS, BYTES),
  integerProduct("11", DOUBLEWORDS, HALFWORDS, "sme_i16i64"),

  sme("ADDHA/ADDVA", "11000000 1 sz 01000 V Pm:3 Pn:3 Zn:5 00 ZAda:3", TILE_BANKS, (ir, fields) => {
    if (fields.sz) ir.require("sme_i16i64");
    const type = int(32 << fields.sz, 4 >> fields.sz);
    const vector = wholeVector(ir, fields.Zn, type);
    const sources = { rows: vector, columns: vector, governed: type };
    updateTile(ir, type, fields, sources, (_, d, row, column) => ir.add(d, fields.V ? row : column));
  }),
];
