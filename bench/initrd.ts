// Makes the initial RAM disk of a BusyBox system. The tests boot such systems too.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { inSysroot } from "./sysroot.js";

const [DIRECTORY, EXECUTABLE] = [0o40755, 0o100755];

/** The kernel's messages are turned off, so that they cannot fall among the script's. */
const PROLOGUE = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
dmesg -n 1
`;

const padding = (size: number): Buffer => Buffer.alloc(-size & 3);

/** An entry of a cpio archive, in the "newc" format. */
function entry(name: string, mode: number, contents: Uint8Array = new Uint8Array()): Buffer {
  const fields = [0, mode, 0, 0, 1, 0, contents.length, 0, 0, 0, 0, name.length + 1, 0];
  const header = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}${name}\0`);
  return Buffer.concat([header, padding(header.length), contents, padding(contents.length)]);
}

/** An initrd that runs a shell script and then powers off. `files` are paths on the host, and are put in /bin. */
export function busyBoxInitrd(script: string, files: readonly string[] = []): Buffer {
  return Buffer.concat([
    ...["bin", "dev", "mnt", "proc", "sys", "tmp"].map((name) => entry(name, DIRECTORY)),
    ...[inSysroot("bin/busybox"), ...files].map((path) =>
      entry(`bin/${basename(path)}`, EXECUTABLE, readFileSync(path)),
    ),
    entry("init", EXECUTABLE, Buffer.from(`${PROLOGUE}echo BEGIN\n${script}\necho END\npoweroff -f\n`)),
    entry("TRAILER!!!", 0),
  ]);
}

/** What the script of such an initrd printed, out of all that was on the console. It is empty unless the script ended. */
export function scriptOutput(console: string): string {
  return /^BEGIN\n([\s\S]*)^END\n/m.exec(console.replaceAll("\r", ""))?.[1] ?? "";
}
