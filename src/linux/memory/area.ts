/** The layout of a process's address space, and what it is made of. */

import type { RegularFile } from "../files/regular-file.js";

export const PAGE = 4096;
export const ADDRESS_LIMIT: number = 2 ** 48;
export const LOWEST_ADDRESS = 0x1000;

/** Compiled code is fastest while every page is below `MAX_MEMORY`, so that is where the stack and mappings go. */
export const STACK_TOP = 0x7dff_0000;
export const STACK_SIZE: number = 8 * 2 ** 20;
/** The stack can be given all the room above this. */
export const MAPPINGS_TOP = 0x6d00_0000;

export const Prot = { READ: 1, WRITE: 2, EXEC: 4 } as const;

export const pageDown = (address: number): number => address - (address % PAGE);
export const pageUp = (address: number): number => pageDown(address + PAGE - 1);

/** What some addresses are mapped to. It is the same for every part of them. */
export interface Area {
  readonly protection: number;
  readonly file?: RegularFile;
  /** The address at which the file's first byte would be. */
  readonly origin?: number;
  readonly isShared?: boolean;
  /** Whether most of it is expected to stay untouched, as a stack does. */
  readonly isSparse?: boolean;
  /** For /proc/self/maps. */
  readonly name?: string;
}

export function areAlike(a: Area, b: Area): boolean {
  const isSameKind = !a.isShared === !b.isShared && !a.isSparse === !b.isSparse && a.name === b.name;
  return isSameKind && a.protection === b.protection && a.file === b.file && a.origin === b.origin;
}

/** As `Memory` takes them. On arm64, whatever can be accessed at all can be read. */
export function permissionsOf({ protection }: Area): string {
  return (protection ? "r" : "") + (protection & Prot.WRITE ? "w" : "") + (protection & Prot.EXEC ? "x" : "");
}
