/** What a process's address space is made of. */

import type { CodeFile } from "./locations.js";

export const PAGE = 4096;
export const ADDRESS_LIMIT: number = 2 ** 48;
export const LOWEST_ADDRESS = 0x1000;

export const Prot = { READ: 1, WRITE: 2, EXEC: 4 } as const;

export const pageDown = (address: number): number => address - (address % PAGE);
export const pageUp = (address: number): number => pageDown(address + PAGE - 1);

/** How much is copied or compared at a time. */
export const PIECE: number = 2 ** 16;
const ZEROS = Buffer.alloc(PIECE);
/** The one copy that all pages of zeros share. */
export const ZERO_PAGE: Uint8Array = new Uint8Array(PAGE);

/** For up to a `PIECE`. */
export const isZero = (bytes: Uint8Array): boolean => ZEROS.compare(bytes, 0, bytes.length, 0, bytes.length) === 0;

/** What a mapping needs of its file. */
export interface MappedFile {
  /** The same for every open file that has the same contents. */
  readonly identity: string;
  /** The guest's name for it. */
  readonly path: string | undefined;
  /** What to call a file that has no path. */
  readonly label?: string;
  /** The host's, if it has one. */
  readonly descriptor?: number;
  readonly size: number;
  readonly isWritable: boolean;
  readonly code: CodeFile;
  readAt(buffer: Uint8Array, position: number): number;
  writeAt(bytes: Uint8Array, position: number): number;
  /** Makes a part of it zeros. */
  erase?(from: number, to: number): void;
  retain(): void;
  release(): void;
}

/** What some addresses are mapped to. It is the same for every part of them. */
export interface Area {
  readonly protection: number;
  readonly file?: MappedFile;
  /** The address at which the file's first byte would be. */
  readonly origin?: number;
  readonly isShared?: boolean;
  /** For shared memory that has no file, the one that it gets when another process comes to share it. */
  readonly backing?: MappedFile;
  /** What `madvise` has asked a child to get in its place: nothing, or zeros. */
  readonly isLeftOutOfForks?: boolean;
  readonly isWipedByForks?: boolean;
  /** Whether most of it is expected to stay untouched, as a stack does. */
  readonly isSparse?: boolean;
  /** Whether an access just below it extends it. */
  readonly growsDown?: boolean;
  readonly isLocked?: boolean;
  /** Whether it can never be made writable: it is shared, and its file was read-only or sealed when it was mapped. */
  readonly isReadOnly?: boolean;
  /** For /proc/self/maps. */
  readonly name?: string;
}

export function areAlike(a: Area, b: Area): boolean {
  const isSameKind = !a.isShared === !b.isShared && !a.isSparse === !b.isSparse && !a.growsDown === !b.growsDown;
  const isSameSource = a.file === b.file && a.backing === b.backing && a.origin === b.origin && a.name === b.name;
  const isSameAccess = a.protection === b.protection && !a.isReadOnly === !b.isReadOnly;
  const forksAlike = !a.isLeftOutOfForks === !b.isLeftOutOfForks && !a.isWipedByForks === !b.isWipedByForks;
  return isSameKind && isSameSource && isSameAccess && forksAlike && !a.isLocked === !b.isLocked;
}

/** Whether it counts towards RLIMIT_DATA. */
export function isData({ protection, isShared, growsDown }: Area): boolean {
  return (protection & Prot.WRITE) !== 0 && !isShared && !growsDown;
}

/** As `Memory` takes them. On arm64, whatever can be accessed at all can be read. */
export function permissionsOf({ protection }: Pick<Area, "protection">): string {
  return (protection ? "r" : "") + (protection & Prot.WRITE ? "w" : "") + (protection & Prot.EXEC ? "x" : "");
}
