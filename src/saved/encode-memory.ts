import type { AddressSpace } from "../../runtime/memory/address-space.js";
import type { Mapping } from "../../runtime/memory/mappings.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { Writer } from "./bytes.js";
import { aliasedBytes, type Block, blocksOf, MAX_ALIASED_BYTES, sizeOf } from "./store.js";

/** The store is laid out in the order of guest addresses, so the bytes do not depend on where the host put the pages. */
export function encodeMemory({ mappings: all, arena }: AddressSpace): { MAPS: Writer; PAGE: Writer } {
  const mappings = all.inUnsignedOrder.filter(({ device }) => device === undefined);
  const blocks = blocksOf(mappings);
  if (aliasedBytes(blocks) > MAX_ALIASED_BYTES) throw new RangeError("save cannot keep more than 2 GiB of aliases");
  const blockOf = new Map(blocks.flatMap((block) => block.mappings.map((each): [Mapping, Block] => [each, block])));

  const [MAPS, PAGE] = [new Writer(), new Writer()];
  const offsets = new Map<Block, number>();
  let storeSize = 0;
  const offsetOf = (block: Block): number => {
    const known = offsets.get(block);
    if (known !== undefined) return known;
    const offset = storeSize;
    offsets.set(block, offset);
    storeSize += sizeOf(block);
    for (let page = block.start; page < block.end; page += PAGE_SIZE) {
      if (arena.isZero(page)) continue;
      PAGE.integer(8, offset + (page - block.start)).bytes(arena.bytes.subarray(page, page + PAGE_SIZE));
    }
    return offset;
  };
  for (const mapping of mappings) {
    const block = blockOf.get(mapping);
    const offset = block === undefined ? -1 : offsetOf(block) + (mapping.host - block.start);
    MAPS.integer(8, mapping.start).integer(8, sizeOf(mapping)).integer(8, offset).integer(1, mapping.permissions);
  }
  return { MAPS, PAGE };
}
