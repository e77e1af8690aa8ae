/**
 * A saved machine's memory is one "store" of pages, of which each mapping shows a part. Aliases are mappings whose
 * parts overlap. That is also how mappings relate to host memory, so both are grouped by the function here.
 */

import { type Mapping, UNBACKED } from "../../runtime/memory/mappings.js";

/** A run of memory that is shared by some mappings and by no others. */
export interface Block {
  /** In the terms of the mappings' `host`. */
  readonly start: number;
  end: number;
  /** In the order of `host`. */
  readonly mappings: Mapping[];
}

export const sizeOf = ({ start, end }: Block | Mapping): number => end - start;

export const totalSize = (parts: readonly (Block | Mapping)[]): number =>
  parts.reduce((total, part) => total + sizeOf(part), 0);

/** In the order of `host`. */
export function blocksOf(mappings: readonly Mapping[]): Block[] {
  const blocks: Block[] = [];
  for (const mapping of mappings.filter(({ host }) => host !== UNBACKED).sort((a, b) => a.host - b.host)) {
    if (mapping.host >= (blocks.at(-1)?.end ?? 0)) blocks.push({ start: mapping.host, end: 0, mappings: [] });
    const block = blocks[blocks.length - 1];
    block.end = Math.max(block.end, mapping.host + sizeOf(mapping));
    block.mappings.push(mapping);
  }
  return blocks;
}

/** Each aliased page costs the host some bookkeeping, so a few bytes of input must not be able to ask for any number. */
export const MAX_ALIASED_BYTES: number = 2 ** 31;

export function aliasedBytes(blocks: readonly Block[]): number {
  return totalSize(blocks.flatMap(({ mappings }) => mappings)) - totalSize(blocks);
}
