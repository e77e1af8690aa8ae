/** Reads the source files that debug data names. That could name any file, so only what looks like source is read. */

import { realpathSync } from "node:fs";
import { join } from "node:path";
import type { SourceText } from "../format.js";
import { HostFile, unlessFailed } from "./host-file.js";

const MAX_BYTES = 2 ** 24;
const SUFFIXES =
  "c cc cp cpp cxx c++ cppm ixx h hh hp hpp hxx h++ tcc tpp txx ipp inl inc def m mm s sx asm rs go zig d swift f for f77 f90 f95 f03 f08 adb ads pas nim y l".split(
    " ",
  );
/** The C++ library's headers have no suffix. */
const HEADER = /[\\/]include[\\/](.*[\\/])?c\+\+[\\/](.*[\\/])?\w+$/;

const isSource = (path: string): boolean =>
  SUFFIXES.includes(/\.([^.\\/]+)$/.exec(path)?.[1].toLowerCase() ?? "") || HEADER.test(path);

/** Under each folder, the whole path and then ever less of it, since the program may have been built elsewhere. */
function* candidates(path: string, folders: readonly string[]): Generator<string> {
  const parts = path.split("/").filter((part) => part !== ".." && part !== "");
  for (const folder of folders)
    for (let first = 0; first < parts.length; first++) yield join(folder, ...parts.slice(first));
  yield path;
}

/** @param builtAt when the file that names it was last changed, in milliseconds */
export function readSource(path: string, folders: readonly string[], builtAt: number): SourceText | undefined {
  for (const candidate of candidates(path, folders)) {
    const real = unlessFailed(() => realpathSync.native(candidate));
    const file = real !== undefined && isSource(real) ? HostFile.open(real) : undefined;
    if (file === undefined || file.length > MAX_BYTES) continue;
    const bytes = file.subarray(0, file.length);
    if (bytes.length === 0 || bytes.includes(0)) continue;
    return { lines: new TextDecoder().decode(bytes).split(/\r\n?|\n/), isNewer: file.status.mtimeMs > builtAt };
  }
  return undefined;
}
