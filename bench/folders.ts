// Where the benchmark finds its own files, and where it keeps what it makes.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const BENCH: string = fileURLToPath(new URL(".", import.meta.url));
export const SCRIPTS: string = join(BENCH, "scripts");

/** A folder under .cache/bench, which is made if it is not there. */
export function cacheFolder(name = ""): string {
  const folder = join(BENCH, "../.cache/bench", name);
  mkdirSync(folder, { recursive: true });
  return folder;
}
