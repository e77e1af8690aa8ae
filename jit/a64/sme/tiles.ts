/**
 * ZA as lifters see it. It is a square of bytes, as wide as a streaming vector. With elements of N bytes it is N tiles,
 * whose rows take turns. Registers choose rows, so it is reached by offsets, and has no slots.
 */

import { times } from "../../../runtime/bits.js";
import { ZaOffset } from "../../../runtime/za.js";
import type { Node } from "../../ir/graph.js";
import { Effect } from "../../ir/ops/operation.js";
import { I32, int, laneOf, type Type, VOID } from "../../ir/types.js";
import { type Encoding, type FieldNames, instruction, type Lift } from "../encoding.js";
import { Bank, type Lifter } from "../lifter.js";

/** What an instruction on tiles needs: streaming mode, with its vectors and predicates, and ZA. */
export const TILE_BANKS: number = Bank.Sve | Bank.Streaming | Bank.Za;

/** Declares an encoding that SME's access controls apply to, and that needs `banks` besides. */
export function sme<Pattern extends string>(
  name: string,
  pattern: Pattern,
  banks: number,
  lift: Lift<FieldNames<Pattern>>,
): Encoding {
  return instruction(`SME ${name}`, pattern, (ir, fields) => {
    ir.require("sme");
    ir.banks |= Bank.Fp | Bank.Sme | banks;
    lift(ir, fields);
  });
}

/** The integer lanes of a granule, each of `2 ** size` bytes. SME has quadwords too. */
export const elementsOf = (size: number): Type => int(8 << size, 16 >> size);

/**
 * The length of a row of ZA. Outside streaming mode an instruction on tiles only traps, and is lifted as if ZA were as
 * wide as the vectors.
 */
export function rowBytes(ir: Lifter): number {
  return 16 * (ir.banks & Bank.Streaming ? ir.architecture.granules : ir.architecture.streamingGranules);
}

export function getZa(ir: Lifter, type: Type, base: Node, offset: number): Node {
  return ir.node("getZa", type, [base], offset);
}

/** Unlike a register, ZA is written at once, so this must come after all that can fault. */
export function setZa(ir: Lifter, base: Node, offset: number, value: Node): void {
  ir.node("setZa", VOID, [base, value], offset);
}

/** One of W12 to W15, plus an offset, modulo a power of two. */
export function selected(ir: Lifter, register: number, offset: number, count: number): Node {
  return ir.and(ir.add(ir.x(12 + register, I32), offset), count - 1);
}

/** A row or a column of a tile. */
export class Slice {
  private readonly base: Node;

  /** @param index which row or column */
  constructor(
    private readonly ir: Lifter,
    readonly type: Type,
    private readonly tile: number,
    index: Node,
    private readonly isVertical: boolean,
  ) {
    this.base = ir.shl(index, Math.log2(type.laneBytes * (isVertical ? 1 : rowBytes(ir))));
  }

  read(granule: number): Node {
    const { ir, type, base } = this;
    const pieces = this.offsetsOf(granule).map((offset, _, { length }) =>
      getZa(ir, length === 1 ? type : laneOf(type), base, offset),
    );
    return pieces.length === 1 ? pieces[0] : ir.concat(pieces);
  }

  write(granule: number, value: Node): void {
    const { ir, base } = this;
    this.offsetsOf(granule).forEach((offset, lane, { length }) => {
      setZa(ir, base, offset, length === 1 ? value : ir.extract(value, lane));
    });
  }

  /** Where a granule is: in one piece, or a lane in each row. */
  private offsetsOf(granule: number): number[] {
    const { lanes, laneBytes } = this.type;
    const width = rowBytes(this.ir);
    if (!this.isVertical) return [this.tile * width + 16 * granule];
    return times(lanes, (lane) => ((granule * lanes + lane) * laneBytes + this.tile) * width);
  }
}

/**
 * Has what `write` builds run for each index below `count`, which keeps the code for a tile as short as that for a row.
 * Nothing in it may fault. What depends on neither the index nor ZA is moved ahead of the loop.
 */
export function repeat(ir: Lifter, count: number, write: (index: Node) => void): void {
  const start = ir.nodes.length;
  const index = ir.node("repeat", I32, [], count);
  write(index);
  const inside = new Set<Node>();
  for (const node of ir.nodes.splice(start)) {
    if (node.op === "getZa" || node.has(Effect.Pinned) || node.args.some((arg) => inside.has(arg))) inside.add(node);
    else ir.nodes.push(node);
  }
  ir.nodes.push(...inside);
  ir.node("endRepeat", VOID, [index]);
}

/**
 * Makes the lanes of a vector reachable by an index. Returns a function that repeats one of them to fill a granule.
 *
 * @param place which of the two places for this it takes
 */
export function stage(ir: Lifter, place: 0 | 1, granules: readonly Node[]): (index: Node) => Node {
  const start = ZaOffset.STAGE + 256 * place;
  const [{ type }] = granules;
  for (const [granule, value] of granules.entries()) setZa(ir, ir.constant(I32, 0), start + 16 * granule, value);
  return (index) => ir.splat(getZa(ir, laneOf(type), ir.shl(index, Math.log2(type.laneBytes)), start), type.lanes);
}
