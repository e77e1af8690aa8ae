/** Loads and stores of neighbouring elements, and of whole registers. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { bool, I16, I128, laneOf, type Type } from "../../ir/types.js";
import { type Bits, type Encoding, type Fields, signedField } from "../encoding.js";
import type { Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { type Elements, elementsOf, type Faulting, loadedUnder } from "./elements.js";
import { lanesOf, sve } from "./forms.js";
import { permuted } from "./permutes.js";
import { activeLanes, anySet, governing, lanesUnder } from "./predicate-bits.js";

/** The address of each of the pieces of `type` that an access is made of. */
type Addresses = (piece: number) => Node;

/** An index register counts in elements, and an immediate in whole accesses of `pieces` pieces. */
function addresses(ir: Lifter, { Rm, imm4, Rn }: Fields<string>, type: Type, pieces: number): Addresses {
  const base = ir.base(Rn);
  if (Rm === undefined) return (piece) => ir.offset(base, (signedField(imm4, 4) * pieces + piece) * type.bytes);
  const start = ir.add(base, ir.shl(ir.x(Rm), Math.log2(type.laneBytes)));
  return (piece) => ir.offset(start, piece * type.bytes);
}

/** An instruction with an index register, which may not be XZR, and with an immediate. `head` ends at bit 21. */
export function bothModes(
  name: string,
  head: string,
  [indexed, bit20, immediate]: readonly Bits[],
  lift: (ir: Lifter, fields: Fields<string>) => void,
): Encoding[] {
  const pattern = (middle: string): string => `${head} ${middle} Pg:3 Rn:5 Zt:5`;
  return [
    sve(`${name} (scalar plus scalar)`, pattern(`Rm:5 ${indexed}`), (ir, fields: Fields<string>) => {
      undefinedIf(fields.Rm === 31);
      lift(ir, fields);
    }),
    sve(`${name} (scalar plus immediate)`, pattern(`${bit20} imm4:4 ${immediate}`), lift),
  ];
}

/** `dtype` is the two sizes. The pairs that would narrow stand, inverted, for the loads that extend the sign. */
function loadedElements(dtype: number): Elements {
  const [msz, size] = [dtype >> 2, dtype & 3];
  return msz <= size ? elementsOf(msz, size) : elementsOf(3 - msz, 3 - size, true);
}

function load(ir: Lifter, fields: Fields<string>, faulting: Faulting): void {
  const { type, stored, signed } = loadedElements(fields.dtype);
  const at = ir.eachGranule(addresses(ir, fields, stored, ir.architecture.granules));
  const mask = loadedUnder(ir, fields.Pg, type, faulting, (granule) =>
    ir.packBits(ir.node("readable", bool(type.lanes), [at[granule]], stored.laneBytes)),
  );
  ir.setZ(fields.Zt, (granule) => {
    const active = lanesUnder(ir, mask[granule], type);
    return ir.select(active, ir.resize(type, ir.load(stored, at[granule], active), signed), 0);
  });
}

function store(ir: Lifter, fields: Fields<string>): void {
  const { msz, size, Pg, Zt } = fields;
  const { type, stored } = elementsOf(msz, size);
  const at = addresses(ir, fields, stored, ir.architecture.granules);
  ir.eachGranule((granule) =>
    ir.store(at(granule), ir.resize(stored, ir.z(Zt, granule, type)), activeLanes(ir, Pg, granule, type)),
  );
}

/** One granule of each of `count` registers is `count` pieces of memory, and a predicate's lane governs a structure. */
function structures(ir: Lifter, fields: Fields<string>, direction: "load" | "store"): void {
  const { msz, more, Pg, Zt } = fields;
  const [type, count] = [lanesOf(msz), more + 1];
  const { lanes, laneBytes } = type;
  const at = addresses(ir, fields, type, count * ir.architecture.granules);
  const registers = times(count, (member) => (Zt + member) % 32);
  const eachPiece = <T>(granule: number, access: (address: Node, mask: Node, piece: number) => T): T[] =>
    times(count, (piece) => {
      const positions = times(lanes, (lane) => Math.floor((piece * lanes + lane) / count) * laneBytes);
      return access(at(granule * count + piece), ir.unpackBits(ir.p(Pg)[granule], positions), piece);
    });

  if (direction === "load") {
    const pieces = ir.eachGranule((granule) => eachPiece(granule, (address, mask) => ir.load(type, address, mask)));
    const active = ir.eachGranule((granule) => activeLanes(ir, Pg, granule, type));
    registers.forEach((register, member) => {
      const pick = (lane: number): number => lane * count + member;
      ir.setZ(register, (granule) => ir.select(active[granule], permuted(ir, pieces[granule], 0, pick), 0));
    });
    return;
  }
  const fromRegisters = (element: number): number => (element % count) * lanes + Math.floor(element / count);
  ir.eachGranule((granule) => {
    const sources = registers.map((register) => ir.z(register, granule, type));
    eachPiece(granule, (address, mask, piece) => ir.store(address, permuted(ir, sources, piece, fromRegisters), mask));
  });
}

/** Loads the first `granules` of a vector, and repeats them through the rest. */
export function loadRepeating(ir: Lifter, fields: Fields<string>, granules: number): void {
  const type = lanesOf(fields.msz);
  const at = addresses(ir, fields, type, granules);
  const values = times(granules, (granule) => {
    const active = activeLanes(ir, fields.Pg, granule, type);
    return ir.select(active, ir.load(type, at(granule), active), 0);
  });
  ir.setZ(fields.Zt, (granule) => values[granule % granules]);
}

/** The granules of a whole register in memory, whose offset counts in such registers. */
function spillSlot(ir: Lifter, type: Type, { imm9, Rn }: Fields<"imm9" | "Rn">): Addresses {
  const base = ir.base(Rn);
  return (granule) => ir.offset(base, (signedField(imm9, 9) * ir.architecture.granules + granule) * type.bytes);
}

export const contiguous = (): Encoding[] => [
  ...bothModes("LD1", "1010010 dtype:4", ["010", "0", "101"], (ir, fields) => load(ir, fields, "all")),
  sve("LDFF1 (scalar plus scalar)", "1010010 dtype:4 Rm:5 011 Pg:3 Rn:5 Zt:5", (ir, fields) =>
    load(ir, fields, "first"),
  ),
  sve("LDNF1", "1010010 dtype:4 1 imm4:4 101 Pg:3 Rn:5 Zt:5", (ir, fields) => load(ir, fields, "none")),
  ...bothModes("ST1", "1110010 msz:2 size:2", ["010", "0", "111"], store),

  // A structure of one member is the non-temporal access, whose hint means nothing here.
  ...bothModes("LDNT1/LD2/LD3/LD4", "1010010 msz:2 more:2", ["110", "0", "111"], (ir, fields) => {
    structures(ir, fields, "load");
  }),
  ...bothModes("STNT1/ST2/ST3/ST4", "1110010 msz:2 more:2", ["011", "1", "111"], (ir, fields) => {
    structures(ir, fields, "store");
  }),

  ...bothModes("LD1RQ", "1010010 msz:2 00", ["000", "0", "001"], (ir, fields) => loadRepeating(ir, fields, 1)),
  sve("LD1R", "1000010 dtype:2 1 imm6:6 1 dtype:2 Pg:3 Rn:5 Zt:5", (ir, { dtype, imm6, Pg, Rn, Zt }) => {
    const { type, stored, signed } = loadedElements(dtype);
    const address = ir.offset(ir.base(Rn), imm6 * stored.laneBytes);
    const element = ir.load(laneOf(stored), address, anySet(ir, governing(ir, Pg, type)));
    const value = ir.splat(ir.resize(laneOf(type), element, signed), type.lanes);
    ir.setZ(Zt, (granule) => ir.select(activeLanes(ir, Pg, granule, type), value, 0));
  }),

  sve("LDR (vector)", "1000010110 imm9:6 010 imm9:3 Rn:5 Zt:5", (ir, fields) => {
    const at = spillSlot(ir, I128, fields);
    ir.setZ(fields.Zt, (granule) => ir.load(I128, at(granule)));
  }),
  sve("STR (vector)", "1110010110 imm9:6 010 imm9:3 Rn:5 Zt:5", (ir, fields) => {
    const at = spillSlot(ir, I128, fields);
    ir.eachGranule((granule) => ir.store(at(granule), ir.z(fields.Zt, granule, I128)));
  }),
  sve("LDR (predicate)", "1000010110 imm9:6 000 imm9:3 Rn:5 0 Pt:4", (ir, fields) => {
    const at = spillSlot(ir, I16, fields);
    const value = ir.eachGranule((granule) => ir.load(I16, at(granule)));
    ir.setP(fields.Pt, value);
  }),
  sve("STR (predicate)", "1110010110 imm9:6 000 imm9:3 Rn:5 0 Pt:4", (ir, fields) => {
    const at = spillSlot(ir, I16, fields);
    for (const [granule, bits] of ir.p(fields.Pt).entries()) ir.store(at(granule), bits);
  }),
];
