/** What /proc says of a process's memory. */

import type { AddressMap } from "../memory/address-map.js";
import { ADDRESS_LIMIT, type Area, PAGE, Prot } from "../memory/area.js";
import type { Range } from "../memory/ranges.js";
import { lines, sizes } from "./report.js";

const PERMISSIONS = [Prot.READ, Prot.WRITE, Prot.EXEC];

const areasOf = (map: AddressMap): Range<Area>[] => map.areas.within(0, ADDRESS_LIMIT);
const sizeOf = (ranges: readonly Range<unknown>[]): number =>
  ranges.reduce((total, { start, end }) => total + (end - start), 0);
const hex = (value: number): string => value.toString(16).padStart(8, "0");

function heading({ start, end, value: { protection, isShared, file, origin = start, name } }: Range<Area>): string {
  const permissions = PERMISSIONS.map((bit, index) => (protection & bit ? "rwx"[index] : "-")).join("");
  const inode = file?.identity.split(":")[1] ?? 0;
  const facts = `${hex(start)}-${hex(end)} ${permissions}${isShared ? "s" : "p"} ${hex(start - origin)} 00:00 ${inode} `;
  const label = file?.path ?? file?.label ?? name;
  return label === undefined ? facts : facts.padEnd(73) + label;
}

/** No page counts as shared with another process or as swapped out, and one that can be written counts as dirty. */
function residence(map: AddressMap, areas: readonly Range<Area>[]): string {
  const resident = (counts: (area: Area) => boolean): number =>
    sizeOf(areas.flatMap(({ start, end, value }) => (counts(value) ? map.pages.resident.within(start, end) : [])));
  const [all, dirty] = [resident(() => true), resident(({ protection }) => (protection & Prot.WRITE) !== 0)];
  return sizes({
    Rss: all,
    Pss: all,
    Shared_Clean: 0,
    Shared_Dirty: 0,
    Private_Clean: all - dirty,
    Private_Dirty: dirty,
    Referenced: all,
    Anonymous: resident(({ file }) => file === undefined),
    AnonHugePages: 0,
    Swap: 0,
    SwapPss: 0,
    Locked: resident(({ isLocked }) => isLocked === true),
  });
}

export const maps = (map: AddressMap): string => lines(areasOf(map).map(heading));

export function smaps(map: AddressMap): string {
  const describe = (area: Range<Area>): string => {
    const { protection, isShared } = area.value;
    const allowed = ["rd", "wr", "ex"].filter((_, index) => protection & PERMISSIONS[index]);
    // The second three say what `mprotect` may allow. Parsers rely on the line never being empty.
    const flags = [...allowed, ...(isShared ? ["sh"] : []), "mr", "mw", "me"];
    const extent = sizes({ Size: area.end - area.start, KernelPageSize: PAGE, MMUPageSize: PAGE });
    return `${heading(area)}\n${extent}${residence(map, [area])}VmFlags: ${flags.map((flag) => `${flag} `).join("")}\n`;
  };
  return areasOf(map).map(describe).join("");
}

export function smapsRollup(map: AddressMap): string {
  const areas = areasOf(map);
  const whole = {
    start: areas[0]?.start ?? 0,
    end: areas.at(-1)?.end ?? 0,
    value: { protection: 0, name: "[rollup]" },
  };
  return `${heading(whole)}\n${residence(map, areas)}`;
}

/** In bytes. */
export function usageOf(map: AddressMap): Record<"mapped" | "resident" | "code" | "data" | "stack", number> {
  const areas = areasOf(map);
  const total = (counts: (area: Area) => unknown): number => sizeOf(areas.filter(({ value }) => counts(value)));
  return {
    mapped: sizeOf(areas),
    resident: map.pages.size,
    code: total(({ protection }) => protection & Prot.EXEC && !(protection & Prot.WRITE)),
    data: total(({ protection, isShared, name }) => protection & Prot.WRITE && !isShared && name !== "[stack]"),
    stack: total(({ name }) => name === "[stack]"),
  };
}
