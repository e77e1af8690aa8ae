/** The descriptors beyond the standard streams that the host's process was started with. */

import { fstatSync, readdirSync, readlinkSync } from "node:fs";
import { O, unlessFailed } from "../abi.js";
import type { SharedMappings } from "../memory/shared-files.js";
import { HostStream } from "./host-stream.js";
import type { OpenFile } from "./open-file.js";
import { describeDescriptor, RedirectedFile } from "./redirected-file.js";

const accessOf = (number: number): number => (describeDescriptor(number)?.flags ?? O.RDWR) & O.ACCMODE;

/**
 * Node marks them all close-on-exec, so they are told from its own by what they are. It starts by making an epoll
 * descriptor, and its others are more of that kind, /dev/null, and pipes of which it has both ends.
 * This must be called before the process opens any file that stays open. It needs Linux's /proc.
 */
export function inheritedDescriptors(): number[] {
  const targets = (unlessFailed(() => readdirSync("/proc/self/fd")) ?? []).flatMap((name) => {
    const target = unlessFailed(() => readlinkSync(`/proc/self/fd/${name}`));
    return target === undefined ? [] : { number: Number(name), target };
  });
  const isEvents = (target: string): boolean => target.startsWith("anon_inode:");
  const firstOwn = Math.min(...targets.filter(({ target }) => isEvents(target)).map(({ number }) => number));
  const later = targets.filter(({ number }) => number >= firstOwn);
  const isOwn = ({ number, target }: (typeof targets)[number]): boolean =>
    isEvents(target) ||
    target === "/dev/null" ||
    (target.startsWith("pipe:") &&
      later.some(
        (other) => other.target === target && other.number !== number && accessOf(other.number) !== accessOf(number),
      ));
  return targets
    .filter((each) => each.number > 2 && (each.number < firstOwn || !isOwn(each)))
    .map(({ number }) => number);
}

/** Undefined for a folder, which would lead outside what the guest was given. */
export function openInherited(number: number, mappings: SharedMappings): OpenFile | undefined {
  const status = fstatSync(number);
  if (status.isDirectory()) return undefined;
  if (status.isFile()) return new RedirectedFile(number, O.RDWR, mappings);
  return new HostStream(number, accessOf(number));
}
