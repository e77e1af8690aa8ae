/** Changing a file's mode, owner and times. */

import { chmodSync, fchmodSync, fchownSync, fstatSync, futimesSync, lchownSync, lstatSync, lutimesSync } from "node:fs";
import { AT, fail, S } from "../abi.js";
import { realTime, SECOND } from "../clocks.js";
import { typeOf } from "../files/file-system.js";
import { RegularFile } from "../files/regular-file.js";
import { toNodeTime } from "../files/times.js";
import type { Thread } from "../process/process.js";
import { checkFlags, entryOf, statusOf, type Target, targetAt } from "./at.js";
import type { Calls, Handler } from "./call.js";

const [UTIME_NOW, UTIME_OMIT] = [2n ** 30n - 1n, 2n ** 30n - 2n];

/** What has no name, such as a standard stream, is not the guest's to change. */
function change(
  thread: Thread,
  target: Target,
  byDescriptor: (descriptor: number) => void,
  byPath: (host: string | Buffer, isLink: boolean) => void,
): 0 {
  if (target instanceof RegularFile && target.isMutable) {
    byDescriptor(target.descriptor);
  } else {
    const entry = entryOf(thread, target) ?? fail("EPERM");
    byPath(thread.process.files.writable(entry), typeOf(entry) === S.IFLNK);
  }
  return 0;
}

function chmod(thread: Thread, target: Target, mode: number): 0 {
  const bits = mode & 0o7777;
  return change(
    thread,
    target,
    (descriptor) => fchmodSync(descriptor, bits),
    (host, isLink) => (isLink ? fail("EOPNOTSUPP") : chmodSync(host, bits)),
  );
}

function chown(thread: Thread, target: Target, owner: number, group: number): 0 {
  const [uid, gid] = [owner, group].map((id) => (id === -1 ? id : id >>> 0));
  return change(
    thread,
    target,
    (descriptor) => fchownSync(descriptor, uid, gid),
    (host) => lchownSync(host, uid, gid),
  );
}

const fchownat: Handler = (thread, directory, path, owner, group, flags) => {
  checkFlags(flags, AT.SYMLINK_NOFOLLOW | AT.EMPTY_PATH);
  return chown(thread, targetAt(thread, directory, path, flags), owner, group);
};

const utimensat: Handler = (thread, directory, path, pointer, flags) => {
  const words = pointer === 0 ? [0n, UTIME_NOW, 0n, UTIME_NOW] : thread.memory.readWords(pointer, 4);
  if (words[1] === UTIME_OMIT && words[3] === UTIME_OMIT) return 0;
  checkFlags(flags, path === 0 && directory !== AT.FDCWD ? 0 : AT.SYMLINK_NOFOLLOW | AT.EMPTY_PATH);
  const target =
    path === 0 && directory !== AT.FDCWD ? thread.descriptors.get(directory) : targetAt(thread, directory, path, flags);
  const { times } = thread.process.files;
  const { atimeNs, mtimeNs } = times.restore(statusOf(target));
  const now = realTime();
  const [accessed, modified] = [atimeNs, mtimeNs].map((old, index) => {
    const [seconds, fraction] = words.slice(2 * index);
    if (fraction === UTIME_NOW || fraction === UTIME_OMIT) return fraction === UTIME_NOW ? now : old;
    return fraction < 0n || fraction >= SECOND ? fail("EINVAL") : seconds * SECOND + fraction;
  });
  return change(
    thread,
    target,
    (descriptor) => {
      futimesSync(descriptor, toNodeTime(accessed), toNodeTime(modified));
      times.remember(fstatSync(descriptor, { bigint: true }), accessed, modified);
    },
    (host) => {
      lutimesSync(host, toNodeTime(accessed), toNodeTime(modified));
      times.remember(lstatSync(host, { bigint: true }), accessed, modified);
    },
  );
};

export const ATTRIBUTE_CALLS: Calls = {
  fchmod: ["io", (thread, descriptor, mode) => chmod(thread, thread.descriptors.get(descriptor), mode)],
  fchmodat: ["dso", (thread, directory, path, mode) => chmod(thread, targetAt(thread, directory, path, 0), mode)],
  fchown: [
    "iii",
    (thread, descriptor, owner, group) => chown(thread, thread.descriptors.get(descriptor), owner, group),
  ],
  fchownat: ["dsiix", fchownat],
  utimensat: ["dspx", utimensat],
};
