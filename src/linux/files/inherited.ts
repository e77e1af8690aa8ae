/** The descriptors beyond the standard streams that the host's process was started with. */

import { fstatSync, lstatSync, readdirSync, readlinkSync } from "node:fs";
import { O, unlessFailed } from "../abi.js";
import type { SharedMappings } from "../memory/shared-files.js";
import { HostStream } from "./host-stream.js";
import type { OpenFile } from "./open-file.js";
import { describeDescriptor, RedirectedFile } from "./redirected-file.js";

const FOLDER = "/proc/self/fd";

/**
 * Node marks them all close-on-exec, so they are told from its own by what they are. It starts by making an epoll
 * descriptor, and its others are more of that kind, /dev/null, and pipes of which it has both ends.
 * This must be called before the process opens any file that stays open. It needs Linux's /proc.
 */
export function inheritedDescriptors(): number[] {
  const open: { number: number; target: string; access: number }[] = [];
  for (const name of unlessFailed(() => readdirSync(FOLDER)) ?? []) {
    // A link's mode says how its file was opened. One link was to the folder itself, and has gone.
    const status = Number(name) > 2 ? lstatSync(`${FOLDER}/${name}`, { throwIfNoEntry: false }) : undefined;
    if (status) open.push({ number: Number(name), target: readlinkSync(`${FOLDER}/${name}`), access: status.mode });
  }
  const isEvents = (target: string): boolean => target.startsWith("anon_inode:");
  const firstOwn = Math.min(...open.filter(({ target }) => isEvents(target)).map(({ number }) => number));
  const isOwn = ({ number, target, access }: (typeof open)[number]): boolean =>
    number >= firstOwn &&
    (isEvents(target) ||
      target === "/dev/null" ||
      (target.startsWith("pipe:") && open.some((other) => other.target === target && other.access !== access)));
  return open.filter((each) => !isOwn(each)).map(({ number }) => number);
}

/** Undefined for a folder, which would lead outside what the guest was given. */
export function openInherited(number: number, mappings: SharedMappings): OpenFile | undefined {
  const status = fstatSync(number);
  if (status.isDirectory()) return undefined;
  if (status.isFile()) return new RedirectedFile(number, O.RDWR, mappings);
  return new HostStream(number, (describeDescriptor(number)?.flags ?? O.RDWR) & O.ACCMODE, true);
}
