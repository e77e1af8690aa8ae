import { EdgeCounter, MAX_COVERAGE_SIZE } from "../jit/engine.js";
import { checkKeys, fromAddress, type Integer, toAddress, toBigInt, toCount, toRanges } from "./arguments.js";
import type { Machine } from "./system-registers.js";

export interface CoverageOptions {
  /** How many counts there are: a power of two. It is 65,536 by default. */
  size?: Integer;
  /** Only blocks in `[begin, end)` count. By default, all do. */
  begin?: Integer;
  end?: Integer;
}

export interface Coverage {
  /** How often each edge has been taken, modulo 256, at a hash of its two blocks. It is always the same array. */
  readonly counts: Uint8Array;
  /** Zeroes the counts, and forgets the last block. */
  clear(): void;
  /** Ends the counting. The counts stay as they are. */
  stop(): void;
}

const SMALLEST = 2;

/** @internal */
export function startCoverage({ core, dispatcher }: Machine, options: CoverageOptions): Coverage {
  checkKeys("options", options, ["size", "begin", "end"]);
  const { size = 65_536, begin = 0, end = 2n ** 64n } = options;
  const bits = Math.log2(toCount("size", size, MAX_COVERAGE_SIZE));
  if (!Number.isInteger(bits) || size < SMALLEST)
    throw new RangeError(`size must be a power of two from ${SMALLEST} up, not ${size}`);
  if (toRanges(begin, end).length === 0) throw new RangeError("end must be greater than begin");
  const { seat } = dispatcher;
  if (seat.edgeCounter !== undefined)
    throw new TypeError("coverage of this Cpu has been started already: stop() it first");

  const limit = toBigInt("end", end);
  const last = (limit < 2n ** 64n ? limit : 2n ** 64n) - 1n;
  const counter = new EdgeCounter(core, { bits, first: fromAddress(toAddress("begin", begin)), last });
  seat.edgeCounter = counter;
  seat.updateEdges();
  return {
    get counts() {
      return counter.counts;
    },
    clear: () => (seat.edgeCounter === counter ? counter.clear() : void counter.counts.fill(0)),
    stop() {
      if (seat.edgeCounter !== counter) return;
      counter.close();
      seat.edgeCounter = undefined;
      seat.updateEdges();
    },
  };
}
