/** The resource limits on a process's memory. */

import { isRoot } from "../abi.js";
import type { AddressMap } from "./address-map.js";
import { type Area, isData } from "./area.js";
import type { Range } from "./ranges.js";

const [RLIMIT_DATA, RLIMIT_MEMLOCK, RLIMIT_AS] = [2, 8, 9];

/** As much of a process as the limits concern. */
interface Holder {
  readonly map: AddressMap;
  readonly limits: readonly (readonly [soft: bigint, hard: bigint])[];
}

/** Whether `size` bytes of an area can be mapped, in place of some that are. */
export function mayMap({ map, limits }: Holder, area: Area, size: number, replaced: Range<Area>[] = []): boolean {
  let { mapped, data } = map.totals;
  for (const { start, end, value } of replaced) {
    mapped -= end - start;
    if (isData(value)) data -= end - start;
  }
  return mapped + size <= limits[RLIMIT_AS][0] && (!isData(area) || data + size <= limits[RLIMIT_DATA][0]);
}

/** Whether `size` more bytes can be locked. Root is not held to the limit. */
export function mayLock({ map, limits }: Holder, size: number): boolean {
  return map.totals.locked + size <= limits[RLIMIT_MEMLOCK][0] || isRoot();
}

export function forbidsLocking({ limits }: Holder): boolean {
  return limits[RLIMIT_MEMLOCK][0] === 0n && !isRoot();
}
