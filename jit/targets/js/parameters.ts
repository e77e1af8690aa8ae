/** Block parameters as variables. Each is cut into the pieces that its incoming values are computed in. */

import { times } from "../../../runtime/bits.js";
import type { Block, Graph, Node } from "../../ir/graph.js";
import { origins } from "../../passes/merge.js";
import { type Bytes, bytesOf, intBytes, readInt } from "./bytes.js";
import { type Code, type Place, Variable } from "./code.js";
import { bitsIfNaN, type Float, FloatCell, readFloat } from "./numbers.js";
import type { Expr } from "./template.js";

interface Shape {
  readonly size: number;
  readonly isFloat: boolean;
}

/** An integer; or a number, with the words that hold its bits while it is a NaN. */
interface Piece extends Shape {
  readonly offset: number;
  readonly value: Variable;
  readonly side: readonly Variable[];
}

export class Parameters {
  private readonly pieces = new Map<Node, Piece[]>();
  /** The size of the floating-point lanes that a parameter is read as. */
  private readonly readAs = new Map<Node, number>();
  private readonly incoming = new Map<Node, Node[]>();

  /** @param homeOf the place at the top of a block */
  constructor(
    private readonly code: Code,
    { blocks }: Graph,
    homeOf: (block: Block) => Place,
  ) {
    for (const { params, predecessors } of blocks) {
      params.forEach((param, index) => {
        // The last predecessor is the likeliest to be in a loop.
        this.incoming.set(param, predecessors.map(({ terminator }) => terminator.args[index]).reverse());
      });
    }
    if (this.incoming.size > 0) for (const { nodes } of blocks) for (const node of nodes) this.noteReads(node);
    for (const block of blocks)
      for (const param of block.params) this.pieces.set(param, this.cut(param, homeOf(block)));
  }

  /** The value of a parameter. Call it at the top of the block. */
  read(param: Node): Bytes {
    const { code } = this;
    return (this.pieces.get(param) as Piece[]).flatMap(({ size, isFloat, value, side }) => {
      if (!isFloat) return intBytes(code, size, "any", () => value);
      const float = (): Float => ({ value, mayBeNaN: true, mayBeDenormal: true });
      const bits = side.flatMap((word) => intBytes(code, Math.min(size, 4), "any", () => word));
      return bytesOf(new FloatCell(code, size, float, bits));
    });
  }

  /** Assigns all the parameters of a block at once. */
  pass(target: Block, values: readonly Bytes[], isBackEdge: boolean): void {
    const { code } = this;
    const moves = new Map<Expr, Expr>();
    target.params.forEach((param, index) => {
      for (const { offset, size, isFloat, value, side } of this.pieces.get(param) as Piece[]) {
        const bytes = values[index].slice(offset, offset + size);
        const passed = isFloat ? readFloat(code, bytes).value : readInt(code, bytes, "any");
        moves.set(value, passed);
        const bits = isFloat && !code.ordered.has(passed) ? bitsIfNaN(bytes) : undefined;
        // Left alone around a loop, the side words cost nothing. Elsewhere V8 must see that they are integers.
        if (bits === undefined && isBackEdge) continue;
        side.forEach((word, at) => {
          moves.set(word, bits === undefined ? 0 : readInt(code, bits.slice(4 * at, 4 * at + 4), "any"));
        });
      }
    });
    const changes = [...moves].filter(([to, from]) => to !== from);
    const sources = changes.map(([, from]) => (moves.has(from) ? code.variable(from) : from));
    changes.forEach(([to], index) => {
      code.assign(to, sources[index]);
    });
  }

  private noteReads({ operation, args }: Node): void {
    for (const arg of operation.control ? args : []) {
      if (arg.type.kind !== "float") continue;
      for (const origin of origins(arg))
        if (origin?.node.op === "param") this.readAs.set(origin.node, arg.type.laneBytes);
    }
  }

  /** Making a double of two words stalls the processor, so lanes that nothing computed are held as they are read. */
  private shapeAsRead(param: Node): Shape | undefined {
    return this.readAs.get(param) === 8 ? { size: 8, isFloat: true } : undefined;
  }

  private cut(param: Node, home: Place): Piece[] {
    const pieces: Piece[] = [];
    for (let offset = 0; offset < param.type.bytes; offset += pieces[pieces.length - 1].size) {
      const room = Math.min(offset === 0 ? 16 : offset & -offset, param.type.bytes);
      const found =
        param.type.bytes === 16 ? (this.shapeAt(param, offset, new Set()) ?? this.shapeAsRead(param)) : undefined;
      const shape = found && found.size <= room ? found : { size: Math.min(room, 4), isFloat: false };
      const side = times(shape.isFloat ? Math.ceil(shape.size / 4) : 0, () => new Variable(home));
      pieces.push({ ...shape, offset, value: new Variable(home), side });
    }
    return pieces;
  }

  /** The lane that starts at a byte of a value, if something computed it. */
  private shapeAt(value: Node, byte: number, seen: Set<Node>): Shape | undefined {
    const origin = origins(value)[byte];
    if (origin === undefined || seen.has(origin.node)) return undefined;
    const { node, offset } = origin;
    const { kind, laneBytes } = node.type;
    const sources = node.op === "select" ? node.args.slice(1) : this.incoming.get(node);
    if (sources === undefined) {
      const isLane = node.operation.lane !== undefined && offset % laneBytes === 0;
      return isLane && (kind === "float" || laneBytes < 8) ? { size: laneBytes, isFloat: kind === "float" } : undefined;
    }
    seen.add(node);
    for (const source of sources) {
      const shape = this.shapeAt(source, offset, seen);
      if (shape !== undefined) return shape;
    }
    return kind === "float" && offset % laneBytes === 0 ? { size: laneBytes, isFloat: true } : undefined;
  }
}
