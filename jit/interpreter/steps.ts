/** The closures that the interpreter runs, for what has no opcode. Every value lives in the register file, at an offset fixed beforehand. */

import { ones } from "../../runtime/bits.js";
import type { Core } from "../../runtime/core.js";
import { isReadable } from "../../runtime/memory/first-fault.js";
import { Offset } from "../../runtime/registers.js";
import { laneContext } from "../ir/evaluate.js";
import type { Node } from "../ir/graph.js";
import type { LaneFunction } from "../ir/ops/operation.js";

export type Step = (core: Core) => void;

const FPSR = Offset.FPSR >> 2;

/** Copies `size` bytes, and fills the rest of `room` with zeros. */
export function move(to: number, room: number, from: number, size: number): Step {
  const target = to >> 2;
  const source = from >> 2;
  if ((room | size) & 3) {
    return ({ u8 }) => {
      for (let byte = 0; byte < room; byte++) u8[to + byte] = byte < size ? u8[from + byte] : 0;
    };
  }
  return ({ i32 }) => {
    for (let word = 0; 4 * word < room; word++) i32[target + word] = 4 * word < size ? i32[source + word] : 0;
  };
}

/** Collects bytes from anywhere: a word at a time, if they come in whole words. */
export function gather(to: number, from: readonly number[]): Step {
  const inWords = from.every((offset, byte) => (byte & 3 ? offset === from[byte - 1] + 1 : (offset & 3) === 0));
  if (!inWords || from.length & 3) {
    return ({ u8 }) => {
      for (let byte = 0; byte < from.length; byte++) u8[to + byte] = u8[from[byte]];
    };
  }
  return ({ i32 }) => {
    for (let byte = 0; byte < from.length; byte += 4) i32[(to + byte) >> 2] = i32[from[byte] >> 2];
  };
}

export function unpackBits(to: number, from: number, positions: readonly number[]): Step {
  return ({ u8, u16 }) => {
    for (let lane = 0; lane < positions.length; lane++) u8[to + lane] = (u16[from >> 1] >> positions[lane]) & 1;
  };
}

export function packBits(to: number, from: number, lanes: number): Step {
  return ({ u8, u16 }) => {
    let bits = 0;
    for (let lane = 0; lane < lanes; lane++) bits |= u8[from + lane] << ((16 * lane) / lanes);
    u16[to >> 1] = bits;
  };
}

export function findReadable(to: number, address: number, lanes: number, size: number): Step {
  return ({ space, u8, u64 }) => {
    for (let lane = 0; lane < lanes; lane++) {
      u8[to + lane] = Number(isReadable(space, u64[address >> 3] + BigInt(lane * size), size));
    }
  };
}

export function choose(condition: number, ifTrue: Step, ifFalse: Step): Step {
  return (core) => (core.u8[condition] !== 0 ? ifTrue : ifFalse)(core);
}

/** An operand of a scalar operation: a constant, or the index of a doubleword that holds it and nothing else. */
export type Scalar = bigint | number;

/** Applies the reference function of a scalar node that has no effects, and writes a whole doubleword. */
export function computeScalar(node: Node, to: number, a: Scalar, b: Scalar, c: Scalar): Step {
  const operate = node.operation.lane as LaneFunction;
  const context = laneContext(node);
  const target = to >> 3;
  const mask = node.type.bits === 64 ? undefined : ones(node.type.bits);
  return ({ u64 }) => {
    const result = operate(
      context,
      typeof a === "number" ? u64[a] : a,
      typeof b === "number" ? u64[b] : b,
      typeof c === "number" ? u64[c] : c,
    );
    u64[target] = mask === undefined ? result : result & mask;
  };
}

/** An operand of any operation. A stride of 0 gives every lane the same value. */
export interface Lanes {
  readonly offset: number;
  readonly size: number;
  readonly stride: number;
  /** The value of every lane, if that is a constant. */
  readonly constant: bigint | undefined;
}

export const ABSENT: Lanes = { offset: 0, size: 0, stride: 0, constant: 0n };

/** Applies the reference function of a node to each lane. `fpcr` is where its control operand is. */
export function computeLanes(node: Node, to: number, a: Lanes, b: Lanes, c: Lanes, fpcr: number): Step {
  const operate = node.operation.lane as LaneFunction;
  const { lanes, laneBytes } = node.type;
  const context = laneContext(node);
  return (core) => {
    context.fpcr = core.i32[fpcr >> 2];
    context.fpsr = 0;
    try {
      for (let lane = 0; lane < lanes; lane++) {
        const result = operate(
          context,
          a.constant ?? core.read(a.offset + lane * a.stride, a.size),
          b.constant ?? core.read(b.offset + lane * b.stride, b.size),
          c.constant ?? core.read(c.offset + lane * c.stride, c.size),
        );
        core.write(to + lane * laneBytes, laneBytes, result);
      }
    } finally {
      // What was raised before a trap stays raised.
      core.i32[FPSR] |= context.fpsr;
    }
  };
}

/** Runs `access` for each active lane of a masked load or store, with that lane's address as two words. */
export function eachActive(
  address: number,
  mask: number,
  lanes: number,
  size: number,
  access: (core: Core, low: number, high: number, offset: number) => void,
): Step {
  return (core) => {
    for (let lane = 0; lane < lanes; lane++) {
      if (core.u8[mask + lane] === 0) continue;
      const low = core.u32[address >> 2] + lane * size;
      access(core, low | 0, (core.i32[(address >> 2) + 1] + (low < 2 ** 32 ? 0 : 1)) | 0, lane * size);
    }
  };
}
