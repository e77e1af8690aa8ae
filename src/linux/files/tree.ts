/** The parts of the guest's file tree that are not the host's: where the host's folders appear, /dev, /proc and /sys. */

import { S } from "../abi.js";
import { inventStatus, type OpenFile, type Status } from "./open-file.js";

/** Names and paths are strings with a character for each byte, since Linux's need not be text in any encoding. */
export const toBytes = (text: string | Uint8Array): string => Buffer.from(text).toString("latin1");
export const toText = (bytes: string): string => Buffer.from(bytes, "latin1").toString();
/** The form that Node's functions take. */
export const native = (bytes: string): string | Buffer =>
  /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, "latin1") : bytes;

export const child = (folder: string, name: string): string => (folder === "/" ? `/${name}` : `${folder}/${name}`);

export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(child(folder, ""));
}

/** A file or folder of the host's. No part of its path but the last is a symbolic link. */
export interface Layer {
  readonly host: string;
  readonly isWritable: boolean;
}

export const TMPFS_MAGIC = 0x0102_1994;
/** The type that the table of mounts gives to any folder of the host's. */
export const HOST_TYPE = "hostfs";

/** A row of the guest's table of mounts. */
export interface MountPoint {
  readonly path: string;
  readonly type: string;
  readonly isWritable: boolean;
}

export interface Fixture {
  readonly status: Status;
  /** A folder has these, as well as whatever is in its layers. */
  readonly children?: Map<string, Fixture>;
  /** Whether a folder hides what the host has at the same path. */
  readonly isOpaque?: boolean;
  /** Whether the host's file of the same name is used in its place, where that has been granted. */
  readonly givesWay?: boolean;
  /** The file system that a folder is the top of, if that is made up. */
  readonly system?: { readonly type: string; readonly magic: number };
  /** What of the host's appears here. */
  mount?: Layer;
  /** A symbolic link's. */
  readonly target?: string;
  /** For a link such as /proc/self/fd/0, the file that following it leads to when its target is no path. */
  readonly unnamed?: OpenFile;
  open?(flags: number): OpenFile;
}

export function folder(children: Readonly<Record<string, Fixture>>): Fixture {
  return { status: inventStatus(S.IFDIR | 0o555), children: new Map(Object.entries(children)), isOpaque: true };
}

/** A folder that is there only to lead to another. It can be passed through, but not listed. */
export function passage(): Fixture {
  return { status: inventStatus(S.IFDIR | 0o111), children: new Map() };
}

export function link(target: string): Fixture {
  return { status: { ...inventStatus(S.IFLNK | 0o777), size: target.length }, target };
}
