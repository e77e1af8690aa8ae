import { closeSync, fstatSync, openSync, readSync } from "node:fs";

/** ELF, Mach-O and PE files all have the linker's identifier for the build among their first bytes. */
const HEAD_WORDS = 1024;
const FNV_PRIME = 0x0100_0193;

/**
 * Names the very build of Node that is running, in one line, for whatever saves code that V8 compiled. It throws if the
 * executable cannot be read.
 *
 * V8 checks only its version and flags before it trusts saved code, and crashes on that of another build which has the
 * same: every Node 20 reports V8 11.3. Two builds of one release can differ too, so the executable itself counts.
 */
export function nodeBuild(): string {
  const descriptor = openSync(process.execPath, "r");
  try {
    const head = new Int32Array(HEAD_WORDS);
    readSync(descriptor, head, 0, head.byteLength, 0);
    let checksum = 0;
    for (let index = 0; index < HEAD_WORDS; index++) checksum = Math.imul(checksum ^ head[index], FNV_PRIME);
    const { version, versions, platform, arch } = process;
    return [version, versions.v8, platform, arch, fstatSync(descriptor).size, (checksum >>> 0).toString(16)].join(" ");
  } finally {
    closeSync(descriptor);
  }
}
