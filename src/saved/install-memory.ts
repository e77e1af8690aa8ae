import type { AddressSpace } from "../../runtime/memory/address-space.js";
import { Area } from "../../runtime/memory/layout.js";
import { PAGE_SIZE } from "../../runtime/memory/page-table.js";
import { HostMemoryError } from "../memory.js";
import type { SavedMemory } from "./decode-memory.js";
import { type Block, sizeOf, totalSize } from "./store.js";

/**
 * Grows the host memory so far that nothing can fail once the old mappings are gone. Returns the blocks that can go
 * where accesses are fastest: at their own guest addresses.
 */
function makeRoom({ arena, addressing }: AddressSpace, blocks: readonly Block[]): Set<Block> {
  const canBeFlat = ({ mappings: [first, second] }: Block): boolean =>
    addressing === "flat" && second === undefined && arena.mayClaim(first);
  const flat = blocks.filter(canBeFlat);
  const flatEnd = flat.reduce((highest, { mappings }) => Math.max(highest, mappings[0].end), 0);
  const withHoles = flatEnd + totalSize(blocks) - totalSize(flat);
  const hasRoomForHoles = withHoles <= arena.limit;
  if (!arena.makeRoom(hasRoomForHoles ? withHoles : totalSize(blocks)))
    throw new HostMemoryError("bytes are a saved machine that needs more memory or address space than the host gives");
  return new Set(hasRoomForHoles ? flat : []);
}

function mapBlock(space: AddressSpace, block: Block, host: number): void {
  // Whatever a mapping shares with earlier ones, it shares with the one of them that reaches furthest.
  let furthest = { ...block.mappings[0], end: block.mappings[0].start };
  for (const mapping of block.mappings) {
    const [start, reach] = [host + (mapping.host - block.start), furthest.host + sizeOf(furthest)];
    const shared = Math.min(reach - mapping.host, sizeOf(mapping));
    const source = furthest.start + (mapping.host - furthest.host);
    space.mappings.aliases.add({ start, end: start + shared }, source, mapping.start);
    space.insert({ ...mapping, host: start });
    if (shared < sizeOf(mapping)) furthest = mapping;
  }
}

/** Replaces all the mappings but the devices. If it throws, it has changed nothing. */
export function installMemory(space: AddressSpace, { unbacked, blocks, pages }: SavedMemory): void {
  const { arena } = space;
  const flat = makeRoom(space, blocks);
  space.takeBackViews();
  for (const { start, end, device } of space.mappings.all) if (device === undefined) space.unmap(start, end);
  for (const { mappings } of flat) arena.claim(mappings[0]);
  for (const mapping of unbacked) space.insert(mapping);
  let next = 0;
  for (const block of blocks) {
    const host = flat.has(block) ? Area.GUEST + block.mappings[0].start : arena.allocate(sizeOf(block));
    for (; next < pages.length && pages[next].offset < block.end; next++) {
      const page = host + (pages[next].offset - block.start);
      space.history.preserve(page, page + PAGE_SIZE);
      arena.bytes.set(pages[next].bytes, page);
    }
    // What another core had reserved here is no longer what it read.
    space.reservations.clear(host, host + sizeOf(block));
    mapBlock(space, block, host);
  }
}
