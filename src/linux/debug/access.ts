/** What a debugger may see and change of a process. It reaches no file that the guest itself could not. */

import type { GdbFile, GdbProcess } from "../../gdb/index.js";
import { O, S, unlessFailed } from "../abi.js";
import { type Entry, typeOf } from "../files/file-system.js";
import { open } from "../files/open.js";
import { child } from "../files/tree.js";
import type { AddressMap } from "../memory/address-map.js";
import { Prot } from "../memory/area.js";
import { addressOf } from "../memory/user-memory.js";
import type { Process } from "../process/process.js";

/** Makes a mapped page resident if it can be. Unlike the guest's own access, this never grows the stack. */
function isPresent(map: AddressMap, address: number): boolean {
  if (map.areas.at(address) === undefined) return false;
  return map.pages.resident.at(address) !== undefined || map.touch(address, Prot.READ) === undefined;
}

export function peek({ map }: Process, pointer: bigint, size: number): Uint8Array | undefined {
  const address = addressOf(pointer);
  return isPresent(map, address) ? map.pages.memory.read(address, size) : undefined;
}

/** Private pages can be written whatever their protection. Shared ones cannot, since they may be a file's. */
export function poke({ map }: Process, pointer: bigint, bytes: Uint8Array): boolean {
  const address = addressOf(pointer);
  const area = map.areas.at(address)?.value;
  if ((area?.isShared && !(area.protection & Prot.WRITE)) || !isPresent(map, address)) return false;
  map.pages.memory.write(address, bytes);
  return true;
}

/** Only regular files, since reading a pipe, a terminal or a standard stream would take the guest's input or block. */
function openFile(guest: Process, entry: Entry): GdbFile | undefined {
  if (typeOf(entry) !== S.IFREG || entry.fixture?.unnamed !== undefined) return undefined;
  const file = open(guest, entry.path, O.RDONLY, 0);
  file.retain();
  return {
    size: Number(file.status().size),
    read: (position, size) => {
      const buffer = new Uint8Array(size);
      return buffer.subarray(0, unlessFailed(() => file.read(buffer, position)) ?? 0);
    },
    close: () => unlessFailed(() => file.release()),
  };
}

export function describeProcess(guest: Process): GdbProcess {
  const { files, context } = guest;
  const { start } = guest.image;
  const using = <T>(path: string, last: "follow" | "keep", use: (entry: Entry) => T): T | undefined => {
    const absolute = path.startsWith("/") ? path : child(context.cwd ?? "/", path);
    return files.refusals.ignoring(() => unlessFailed(() => use(files.find(absolute, last))));
  };
  return {
    id: guest.pid,
    executable: start.executable,
    auxiliaryVector: start.auxiliary,
    open: (path) => using(path, "follow", (entry) => openFile(guest, entry)),
    readLink: (path) => using(path, "keep", (entry) => (typeOf(entry) === S.IFLNK ? files.readLink(entry) : undefined)),
  };
}
