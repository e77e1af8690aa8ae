/** The files behind a machine's disks. Each write goes straight to the host's kernel, so killing the command loses none. */

import { fdatasyncSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { SECTOR_SIZE } from "../virt/devices/virtio/block.js";
import type { Drive } from "../virt/index.js";
import { VIRTIO } from "../virt/layout.js";
import { identityOf, withFile } from "./files.js";
import { CommandError } from "./output.js";

type Transfer = (descriptor: number, bytes: Uint8Array, offset: number, length: number, position: number) => number;

function openDrive(path: string): Drive {
  const descriptor = withFile("write", path, () => openSync(path, "r+"));
  const status = fstatSync(descriptor);
  if (!status.isFile()) throw new CommandError(`${path} cannot be a drive: it is not a regular file`);
  if (status.size < SECTOR_SIZE)
    throw new CommandError(`${path} cannot be a drive: it is smaller than a sector of ${SECTOR_SIZE} bytes`);
  const whole =
    (transfer: Transfer) =>
    (position: number, bytes: Uint8Array): void => {
      for (let done = 0; done < bytes.length; ) {
        const count = transfer(descriptor, bytes, done, bytes.length - done, position + done);
        if (count === 0) throw new Error(`${path} has shrunk`);
        done += count;
      }
    };
  return { size: status.size, read: whole(readSync), write: whole(writeSync), flush: () => fdatasyncSync(descriptor) };
}

export function openDrives(paths: readonly string[]): Drive[] {
  if (paths.length > VIRTIO.slots) throw new CommandError(`a machine has at most ${VIRTIO.slots} drives`);
  const drives = paths.map(openDrive);
  const identities = paths.map(identityOf);
  const repeated = paths.find((_, index) => identities.indexOf(identities[index]) < index);
  if (repeated !== undefined) throw new CommandError(`${repeated} is given as a drive twice`);
  return drives;
}
