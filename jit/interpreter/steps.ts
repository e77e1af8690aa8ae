/** The closures that the interpreter runs. Every value lives in the register file, at an offset fixed beforehand. */

import type { Core } from "../../runtime/core.js";
import { Offset } from "../../runtime/registers.js";
import { laneContext } from "../ir/evaluate.js";
import type { Node } from "../ir/graph.js";
import type { LaneFunction } from "../ir/ops/operation.js";

export type Step = (core: Core) => void;

/** The offset of each byte of a value. Moving lanes about only rearranges this list. */
export type Location = readonly number[];

/** The lanes of an operand: each one's offset, or its value if it is a constant. */
export interface Lanes {
  readonly size: number;
  readonly offsets: readonly number[];
  readonly constants: readonly bigint[] | undefined;
}

const ABSENT: Lanes = { size: 1, offsets: [], constants: Array(16).fill(0n) };
const FPSR = Offset.FPSR >> 2;

/** Whether a value is made of whole, aligned pieces of `size` bytes. */
export function isInPieces(location: Location, size: number): boolean {
  for (let byte = 0; byte < location.length; byte++) {
    const within = byte % size;
    if (within === 0 ? location[byte] % size !== 0 : location[byte] !== location[byte - 1] + 1) return false;
  }
  return location.length % size === 0;
}

export function move(to: number, from: Location): Step {
  if (!isInPieces(from, 4)) {
    return ({ u8 }) => {
      for (let byte = 0; byte < from.length; byte++) u8[to + byte] = u8[from[byte]];
    };
  }
  const first = to >> 2;
  const words = from.filter((_, byte) => byte % 4 === 0).map((offset) => offset >> 2);
  return ({ i32 }) => {
    for (let word = 0; word < words.length; word++) i32[first + word] = i32[words[word]];
  };
}

export function fill(to: number, size: number, value: bigint): Step {
  const room = size > 8 ? 16 : 8;
  return (core) => core.write(to, room, value);
}

export function choose(condition: number, ifTrue: Step, ifFalse: Step): Step {
  return (core) => (core.u8[condition] !== 0 ? ifTrue : ifFalse)(core);
}

function read(core: Core, { size, offsets, constants }: Lanes, lane: number): bigint {
  return constants !== undefined ? constants[lane] : core.read(offsets[lane], size);
}

/** Applies the reference function of a node to each lane. `fpcr` is where its control operand is, if it has one. */
export function compute(node: Node, to: number, operands: readonly Lanes[], fpcr: number = Offset.ZERO): Step {
  const [a, b = ABSENT, c = ABSENT] = operands;
  const operate = node.operation.lane as LaneFunction;
  const { lanes, laneBytes } = node.type;
  const context = laneContext(node);
  if (node.operation.effects === 0 && !node.operation.control && lanes === 1) {
    return (core) => core.write(to, laneBytes, operate(context, read(core, a, 0), read(core, b, 0), read(core, c, 0)));
  }
  return (core) => {
    context.fpcr = core.i32[fpcr >> 2];
    context.fpsr = 0;
    try {
      for (let lane = 0; lane < lanes; lane++) {
        const result = operate(context, read(core, a, lane), read(core, b, lane), read(core, c, lane));
        core.write(to + lane * laneBytes, laneBytes, result);
      }
    } finally {
      // What was raised before a trap stays raised.
      core.i32[FPSR] |= context.fpsr;
    }
  };
}

/** Runs `access` for each active lane of a masked load or store, with that lane's address put at `cursor`. */
export function eachActive(
  address: number,
  mask: Location,
  size: number,
  cursor: number,
  access: (core: Core, offset: number) => void,
): Step {
  return (core) => {
    mask.forEach((active, lane) => {
      if (core.u8[active] === 0) return;
      core.u64[cursor >> 3] = core.u64[address >> 3] + BigInt(lane * size);
      access(core, lane * size);
    });
  };
}
