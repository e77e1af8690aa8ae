// Keeps the files that the Debian programs read, so that each is made once.
import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./folders.js";

export const inputsFolder = (): string => cacheFolder("inputs");

/** The path of an input. If it is not there, `create` makes it under another name, so that none is ever half made. */
export function cachedInput(name: string, create: (path: string) => void): string {
  const path = join(inputsFolder(), name);
  if (!existsSync(path)) {
    const unfinished = `${path}.unfinished`;
    rmSync(unfinished, { recursive: true, force: true });
    create(unfinished);
    renameSync(unfinished, path);
  }
  return path;
}

export function inputFile(name: string, contents: () => Buffer): string {
  return cachedInput(name, (path) => writeFileSync(path, contents()));
}
