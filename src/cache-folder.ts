/** Where the command keeps translations. */

import { isAbsolute, join } from "node:path";

/** The folder that is in use, and then the one that would be without `$XDG_CACHE_HOME`. There is none without a home. */
export function cacheFolders(): string[] {
  const { XDG_CACHE_HOME, HOME, LOCALAPPDATA } = process.env;
  const usual =
    process.platform === "win32"
      ? LOCALAPPDATA
      : HOME && join(HOME, process.platform === "darwin" ? "Library/Caches" : ".cache");
  return [XDG_CACHE_HOME, usual].flatMap((parent) => (parent && isAbsolute(parent) ? join(parent, "a64jit") : []));
}
