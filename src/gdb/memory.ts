/** The packets that read and write memory. */

import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { encodeHex, match, parseAddress, parseCount, refuse } from "./fields.js";
import { MAX_PAYLOAD } from "./link.js";
import type { GdbTarget } from "./target.js";

/** The parts of a range that each lie in one page. */
export function* pieces(start: bigint, size: number): Generator<{ address: bigint; offset: number; length: number }> {
  for (let offset = 0; offset < size; ) {
    const address = BigInt.asUintN(64, start + BigInt(offset));
    const length = Math.min(size - offset, PAGE_SIZE - Number(address % BigInt(PAGE_SIZE)));
    yield { address, offset, length };
    offset += length;
  }
}

/** `ADDRESS,SIZE`. The reply is short if the memory ends, or if it would not fit in a packet. */
export function readMemory(target: GdbTarget, thread: number, text: string): string {
  const [start, size] = match(text, /^(\w+),(\w+)$/);
  let reply = "";
  for (const { address, length } of pieces(parseAddress(start), Math.min(parseCount(size), MAX_PAYLOAD / 2))) {
    const bytes = target.read(address, length, thread);
    if (bytes === undefined) break;
    reply += encodeHex(bytes);
  }
  return reply || refuse("EFAULT");
}

/** `ADDRESS,SIZE:DATA`. Nothing is written unless all of the range is there. */
export function writeMemory(
  target: GdbTarget,
  thread: number,
  text: string,
  decode: (data: string) => Uint8Array,
): string {
  const [start, size, data] = match(text, /^(\w+),(\w+):(.*)$/s);
  const bytes = decode(data);
  if (bytes.length !== parseCount(size)) refuse("EINVAL");
  const parts = [...pieces(parseAddress(start), bytes.length)];
  if (parts.some(({ address, length }) => target.read(address, length, thread) === undefined)) refuse("EFAULT");
  for (const { address, offset, length } of parts)
    if (!target.write(address, bytes.subarray(offset, offset + length), thread)) refuse("EFAULT");
  return "OK";
}
