/** Gathers and scatters, which are one access for each lane; and the prefetches, which do nothing. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { BOOL, I16, I32, I64, laneOf, type Type } from "../../ir/types.js";
import type { Encoding, Fields } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { elementsOf, loadedUnder } from "./elements.js";
import { sve, wholeVector } from "./forms.js";
import { lanesUnder, type Predicate } from "./predicate-bits.js";

/** Whether a lane, counted through the whole vector, is active. */
function isActive(ir: Lifter, mask: Predicate, { laneBytes }: Type, lane: number): Node {
  return ir.unpackBits(mask[(lane * laneBytes) >> 4], [(lane * laneBytes) % 16]);
}

function lanesOfVector(ir: Lifter, n: number, type: Type): Node[] {
  return wholeVector(ir, n, type).flatMap((granule) => times(type.lanes, (lane) => ir.extract(granule, lane)));
}

/**
 * The address of each lane: Zn plus an immediate or Rm, or Rn plus Zm, of which a form with `xs` takes 32 bits.
 *
 * Compiled code gives up on any address that is not plain memory, even an inactive lane's. So such a lane, which may
 * hold anything, borrows the address of an active one. Where there is none it takes Rn, or failing that SP.
 */
function addresses(ir: Lifter, type: Type, fields: Fields<string>): Node[] {
  const { msz, xs, scaled, Zm, Rm, imm5, Pg, Rn, Zn } = fields;
  undefinedIf(scaled && msz === 0);
  const own = lanesOfVector(ir, Zm ?? Zn, type).map((lane) => (xs === undefined ? lane : ir.cast(I32, lane)));
  const active = own.map((_, lane) => isActive(ir, ir.p(Pg), type, lane));
  const borrowing = (values: Node[], idle: Node): Node[] => {
    const borrowed = values.reduce((other, value, lane) => ir.select(active[lane], value, other), idle);
    return values.map((value, lane) => ir.select(active[lane], value, borrowed));
  };
  if (Zm === undefined) {
    const bases = own.map((lane) => ir.resize(I64, lane));
    const offset = Rm === undefined ? ir.constant(I64, imm5 << msz) : ir.x(Rm);
    return borrowing(bases, ir.sub(ir.xOrSp(31), offset)).map((base) => ir.add(base, offset));
  }
  const base = ir.base(Rn);
  return borrowing(own, ir.constant(own[0].type, 0)).map((offset) =>
    ir.add(base, ir.shl(ir.resize(I64, offset, xs === 1), scaled * msz)),
  );
}

/** `wide` makes the lanes doublewords, and is `fixedWide` where the pattern has no such field. */
function gather(name: string, head: string, fixedWide: number = 1): Encoding {
  const pattern: string = `${head} Pg:3 ${head.includes("Zm") ? "Rn" : "Zn"}:5 Zt:5`;
  return sve(name, pattern, (ir, fields: Fields<string>) => {
    const { wide = fixedWide, msz, U, ff, Pg, Zt } = fields;
    const { type, stored, signed } = elementsOf(msz, 2 + wide, !U);
    const { lanes, laneBytes } = type;
    const at = addresses(ir, type, fields);
    const mask = loadedUnder(ir, Pg, type, ff ? "first" : "all", (granule) =>
      times(lanes, (lane) => ir.node("readable", BOOL, [at[granule * lanes + lane]], stored.laneBytes))
        .map((readable, lane) => ir.shl(ir.resize(I16, readable), lane * laneBytes))
        .reduce((a, b) => ir.or(a, b)),
    );
    const loaded = at.map((address, lane) => ir.load(laneOf(stored), address, isActive(ir, mask, type, lane)));
    const extended = loaded.map((element) => ir.resize(laneOf(type), element, signed));
    ir.setZ(Zt, (granule) => {
      const value = ir.concat(extended.slice(granule * lanes, (granule + 1) * lanes));
      return ir.select(lanesUnder(ir, mask[granule], type), value, 0);
    });
  });
}

/** `narrow` makes the lanes words. Where two have one address, the higher lane is written last. */
function scatter(name: string, middle: string): Encoding {
  const pattern: string = `1110010 msz:2 ${middle} Pg:3 ${middle.includes("Zm") ? "Rn" : "Zn"}:5 Zt:5`;
  return sve(name, pattern, (ir, fields: Fields<string>) => {
    const { msz, narrow = 0, Pg, Zt } = fields;
    const { type, stored } = elementsOf(msz, 3 - narrow);
    const values = lanesOfVector(ir, Zt, type);
    addresses(ir, type, fields).forEach((address, lane) => {
      ir.store(address, ir.cast(laneOf(stored), values[lane]), isActive(ir, ir.p(Pg), type, lane));
    });
  });
}

function prefetch(name: string, head: string): Encoding {
  const pattern: string = `${head} Pg:3 base:5 0 prfop:4`;
  return sve(`PRF (${name})`, pattern, (_, { Rm }: Fields<string>) => undefinedIf(Rm === 31));
}

export const scattered = (): Encoding[] => [
  gather("LD1/LDFF1 (32-bit offsets)", "1 wide 00010 msz:2 xs scaled Zm:5 0 U ff"),
  gather("LD1/LDFF1 (64-bit offsets)", "1100010 msz:2 1 scaled Zm:5 1 U ff"),
  gather("LD1/LDFF1 (vector plus immediate)", "1 wide 00010 msz:2 01 imm5:5 1 U ff"),
  scatter("ST1 (32-bit offsets)", "narrow scaled Zm:5 1 xs 0"),
  scatter("ST1 (64-bit offsets)", "0 scaled Zm:5 101"),
  scatter("ST1 (vector plus immediate)", "1 narrow imm5:5 101"),
  gather("LDNT1 (32-bit vector plus scalar)", "1000010 msz:2 00 Rm:5 10 U", 0).requiring("sve2"),
  gather("LDNT1 (64-bit vector plus scalar)", "1100010 msz:2 00 Rm:5 1 U 0").requiring("sve2"),
  scatter("STNT1 (vector plus scalar)", "narrow 0 Rm:5 001").requiring("sve2"),

  prefetch("scalar plus immediate", "1000010111 imm6:6 0 msz:2"),
  prefetch("scalar plus scalar", "1000010 msz:2 00 Rm:5 110"),
  prefetch("32-bit offsets", "1 wide 0001000 xs 1 Zm:5 0 msz:2"),
  prefetch("64-bit offsets", "11000100011 Zm:5 1 msz:2"),
  prefetch("vector plus immediate", "1 wide 00010 msz:2 00 imm5:5 111"),
];
