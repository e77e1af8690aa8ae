import { hex } from "../../runtime/bits.js";
import type { AddressSpace } from "../../runtime/memory/address-space.js";
import { ADDRESS_LIMIT, EXECUTE, type Mapping, READ, UNBACKED, WRITE } from "../../runtime/memory/mappings.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { damaged, incompatible, type Reader } from "./bytes.js";
import { aliasedBytes, type Block, blocksOf, MAX_ALIASED_BYTES, totalSize } from "./store.js";

interface Page {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** A saved memory that has been checked. The `host` of its mappings is an offset into the store. */
export interface SavedMemory {
  readonly unbacked: readonly Mapping[];
  /** Both are in the order of the store. */
  readonly blocks: readonly Block[];
  readonly pages: readonly Page[];
}

const NO_OFFSET = 2n ** 64n - 1n;
const isWholePages = (value: bigint): boolean => value % BigInt(PAGE_SIZE) === 0n;

function decodeMappings(section: Reader, space: AddressSpace): Mapping[] {
  const mappings: Mapping[] = [];
  for (let floor = 0n; section.hasMore; ) {
    const [address, size, offset] = [section.integer(8), section.integer(8), section.integer(8)];
    const permissions = section.count(1);
    const subject = `the mapping at ${hex(address)}`;
    const start = Number(BigInt.asIntN(64, address));
    const end = start + Number(size);
    const hasMemory = offset !== NO_OFFSET;
    if (address < floor) damaged(`${subject} is out of order, or overlaps another`);
    if (size === 0n || ![address, size, hasMemory ? offset : 0n].every(isWholePages))
      damaged(`${subject} is not of whole pages`);
    if (start < -ADDRESS_LIMIT || end > (start < 0 ? 0 : ADDRESS_LIMIT))
      damaged(`${subject} is outside the address space`);
    if (permissions & ~(hasMemory ? READ | WRITE | EXECUTE : 0)) damaged(`${subject} has impossible permissions`);
    if (space.mappings.overlapping(start, end).some(({ device }) => device !== undefined))
      incompatible(`${subject} overlaps a device`);
    mappings.push({ start, end, permissions, host: hasMemory ? Number(offset) : UNBACKED, device: undefined });
    floor = address + size;
  }
  return mappings;
}

function decodePages(section: Reader, storeSize: number): Page[] {
  const pages: Page[] = [];
  while (section.hasMore) {
    const offset = Number(section.integer(8));
    if (offset % PAGE_SIZE !== 0 || offset >= storeSize || offset <= (pages.at(-1)?.offset ?? -1))
      damaged(`the page at offset ${hex(offset)} is out of place`);
    pages.push({ offset, bytes: section.bytes(PAGE_SIZE) });
  }
  return pages;
}

/** Changes nothing. */
export function decodeMemory({ MAPS, PAGE }: Record<"MAPS" | "PAGE", Reader>, space: AddressSpace): SavedMemory {
  const mappings = decodeMappings(MAPS, space);
  const blocks = blocksOf(mappings);
  const [size, { limit }] = [totalSize(blocks), space.arena];
  if (size !== (blocks.at(-1)?.end ?? 0)) damaged("it has memory that nothing maps");
  if (size > limit) incompatible(`its ${size} bytes of memory do not fit within the memory limit of ${limit} bytes`);
  if (aliasedBytes(blocks) > MAX_ALIASED_BYTES) incompatible("it has more than 2 GiB of aliases");
  return { unbacked: mappings.filter(({ host }) => host === UNBACKED), blocks, pages: decodePages(PAGE, size) };
}
