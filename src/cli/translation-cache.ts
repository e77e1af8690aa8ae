/** The command's translations, as a file for each program. Whatever goes wrong with it costs time and nothing else. */

import {
  chmodSync,
  closeSync,
  constants,
  fstatSync,
  futimesSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, join, resolve } from "node:path";
import { cacheFolders } from "../cache-folder.js";
import type { TranslationStore } from "../index.js";

/** The files that were used longest ago are removed to keep the folder within this. */
const MAX_BYTES = 256 * 2 ** 20;
/** The library writes none that is larger. */
const MAX_FILE_BYTES = 64 * 2 ** 20;
const OTHERS_WRITE = 0o022;

/** Windows has neither owners nor modes of this kind, and its folder is private already. */
const isOwn = ({ uid }: Stats): boolean => uid === (process.geteuid?.() ?? uid);
const isPrivate = (status: Stats): boolean =>
  isOwn(status) && (process.geteuid === undefined || (status.mode & OTHERS_WRITE) === 0);

/** Two programs that share a name here only share a file: each region is checked against the code that it is used for. */
function nameFor(program: string): string {
  let hash = 0x811c9dc5;
  for (const character of resolve(program)) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return `${basename(program)
    .replace(/[^\w.+]/g, "_")
    .slice(0, 40)}-${(hash >>> 0).toString(16)}`;
}

/** Does something whose failure is no failure of the run. */
function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

class FolderStore implements TranslationStore {
  constructor(
    private readonly folder: string,
    private readonly name: string,
  ) {}

  read(key: string): Uint8Array | undefined {
    const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
    const file = attempt(() => (isPrivate(statSync(this.folder)) ? openSync(this.pathOf(key), flags) : undefined));
    if (file === undefined) return undefined;
    const bytes = attempt(() => {
      const status = fstatSync(file);
      return status.isFile() && isPrivate(status) && status.size <= MAX_FILE_BYTES ? readFileSync(file) : undefined;
    });
    attempt(() => futimesSync(file, new Date(), new Date()));
    closeSync(file);
    return bytes;
  }

  /** A file appears whole or not at all, so any number of runs can do this at once. The last one wins. */
  write(key: string, bytes: Uint8Array): void {
    const { folder } = this;
    const temporary = `${this.pathOf(key)}.${process.pid}-${Math.random().toString(36).slice(2)}`;
    attempt(() => {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const status = statSync(folder);
      if (!isOwn(status)) return;
      if (status.mode & 0o077) chmodSync(folder, status.mode & 0o700);
      try {
        writeFileSync(temporary, bytes, { flag: "wx", mode: 0o600 });
        renameSync(temporary, this.pathOf(key));
      } finally {
        rmSync(temporary, { force: true });
        this.trim();
      }
    });
  }

  private pathOf(key: string): string {
    return join(this.folder, `${this.name}-${key}`);
  }

  private trim(): void {
    const files = readdirSync(this.folder).flatMap((name) => {
      const path = join(this.folder, name);
      const status = lstatSync(path, { throwIfNoEntry: false });
      return status?.isFile() ? { path, status } : [];
    });
    let total = 0;
    for (const { path, status } of files.sort((a, b) => b.status.mtimeMs - a.status.mtimeMs)) {
      total += status.size;
      if (total > MAX_BYTES) rmSync(path, { force: true });
    }
  }
}

/** Undefined where the user has no folder for caches. */
export function translationCache(program: string): TranslationStore | undefined {
  const [folder] = cacheFolders();
  return folder === undefined ? undefined : new FolderStore(folder, nameFor(program));
}
