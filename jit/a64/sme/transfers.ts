/** What fills and empties ZA: loads, stores, moves to and from vectors, and ZERO. */

import { times } from "../../../runtime/bits.js";
import type { Node } from "../../ir/graph.js";
import { I128 } from "../../ir/types.js";
import type { Encoding, Fields } from "../encoding.js";
import { Bank, type Lifter } from "../lifter.js";
import { undefinedIf } from "../reserved.js";
import { laneCount } from "../sve/forms.js";
import { activeLanes } from "../sve/predicate-bits.js";
import { elementsOf, getZa, repeat, rowBytes, Slice, selected, setZa, sme, TILE_BANKS } from "./tiles.js";

/** The four bits of `ZA` are a tile and then an offset: the wider the elements, the more tiles and the fewer slices. */
function sliceOf(ir: Lifter, { size, Q, V, Rs, ZA }: Fields<"size" | "Q" | "V" | "Rs" | "ZA">): Slice {
  undefinedIf(Q === 1 && size !== 3);
  const type = elementsOf(size + Q);
  const index = selected(ir, Rs, ZA % type.lanes, laneCount(ir, type));
  return new Slice(ir, type, Math.floor(ZA / type.lanes), index, V === 1);
}

/** The index register counts in elements. */
function addressesOf(ir: Lifter, { type }: Slice, { Rn, Rm }: Fields<"Rn" | "Rm">): Node[] {
  const start = ir.add(ir.base(Rn), ir.shl(ir.x(Rm), Math.log2(type.laneBytes)));
  return ir.eachGranule((granule) => ir.offset(start, 16 * granule));
}

/** One offset counts rows in both ZA and memory. */
function wholeRow(ir: Lifter, { Rv, Rn, off4 }: Fields<"Rv" | "Rn" | "off4">): { row: Node; addresses: Node[] } {
  const width = rowBytes(ir);
  const base = ir.base(Rn);
  return {
    row: ir.shl(selected(ir, Rv, off4, width), Math.log2(width)),
    addresses: times(width / 16, (granule) => ir.offset(base, off4 * width + 16 * granule)),
  };
}

export const transfers = (): Encoding[] => [
  sme("LD1", "1110000 Q size:2 0 Rm:5 V Rs:2 Pg:3 Rn:5 0 ZA:4", TILE_BANKS, (ir, fields) => {
    const slice = sliceOf(ir, fields);
    const loaded = addressesOf(ir, slice, fields).map((address, granule) => {
      const active = activeLanes(ir, fields.Pg, granule, slice.type);
      return ir.select(active, ir.load(slice.type, address, active), 0);
    });
    for (const [granule, value] of loaded.entries()) slice.write(granule, value);
  }),
  sme("ST1", "1110000 Q size:2 1 Rm:5 V Rs:2 Pg:3 Rn:5 0 ZA:4", TILE_BANKS, (ir, fields) => {
    const slice = sliceOf(ir, fields);
    for (const [granule, address] of addressesOf(ir, slice, fields).entries())
      ir.store(address, slice.read(granule), activeLanes(ir, fields.Pg, granule, slice.type));
  }),

  // These three work outside streaming mode too, so that ZA can be saved and restored there.
  sme("LDR", "1110000100 0 000000 Rv:2 000 Rn:5 0 off4:4", Bank.Za, (ir, fields) => {
    const { row, addresses } = wholeRow(ir, fields);
    const loaded = addresses.map((address) => ir.load(I128, address));
    for (const [granule, value] of loaded.entries()) setZa(ir, row, 16 * granule, value);
  }),
  sme("STR", "1110000100 1 000000 Rv:2 000 Rn:5 0 off4:4", Bank.Za, (ir, fields) => {
    const { row, addresses } = wholeRow(ir, fields);
    for (const [granule, address] of addresses.entries()) ir.store(address, getZa(ir, I128, row, 16 * granule));
  }),
  // Each bit of the mask is a tile of doublewords, which is every eighth row.
  sme("ZERO", "11000000 00001000 00000000 mask:8", Bank.Za, (ir, { mask }) => {
    const width = rowBytes(ir);
    repeat(ir, width / 8, (index) => {
      const rows = ir.shl(index, Math.log2(8 * width));
      for (let offset = 0; offset < 8 * width; offset += 16)
        if ((mask >> Math.floor(offset / width)) & 1) setZa(ir, rows, offset, ir.constant(I128, 0));
    });
  }),

  sme("MOVA (vector to tile)", "11000000 size:2 00000 Q V Rs:2 Pg:3 Zn:5 0 ZA:4", TILE_BANKS, (ir, fields) => {
    const slice = sliceOf(ir, fields);
    ir.eachGranule((granule) => {
      const active = activeLanes(ir, fields.Pg, granule, slice.type);
      slice.write(granule, ir.select(active, ir.z(fields.Zn, granule, slice.type), slice.read(granule)));
    });
  }),
  sme("MOVA (tile to vector)", "11000000 size:2 00001 Q V Rs:2 Pg:3 0 ZA:4 Zd:5", TILE_BANKS, (ir, fields) => {
    const { Pg, Zd } = fields;
    const slice = sliceOf(ir, fields);
    const { type } = slice;
    ir.setZ(Zd, (granule) =>
      ir.select(activeLanes(ir, Pg, granule, type), slice.read(granule), ir.z(Zd, granule, type)),
    );
  }),
];
