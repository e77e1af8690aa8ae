/** The file of bytecode that the build saves for the command: a line that names the build of Node, and V8's data. */

import { readFileSync, writeFileSync } from "node:fs";
import { nodeBuild } from "../node-build.js";

const header = (): Buffer => Buffer.from(`${nodeBuild()}\n`);

export function writeBytecode(path: string, bytecode: Uint8Array): void {
  writeFileSync(path, Buffer.concat([header(), bytecode]));
}

/** Undefined unless this very build of Node made it. */
export function readBytecode(path: string): Buffer | undefined {
  try {
    const [expected, file] = [header(), readFileSync(path)];
    return expected.equals(file.subarray(0, expected.length)) ? file.subarray(expected.length) : undefined;
  } catch {
    // Bytecode only saves time, so the command starts without it whatever the reason.
    return undefined;
  }
}
