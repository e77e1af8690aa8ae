import { realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { unlessFailed } from "../abi.js";
import type { Refusal } from "../options.js";
import { isWithin, toText } from "./tree.js";

const REMEMBERED = 256;

/** What loaders, C libraries and interpreters look for on every run, and do without. */
const ROUTINE =
  /^\/((proc|sys|lib\w*|usr\/(local\/)?(lib\w*|share|s?bin)|s?bin|(var\/)?run\/nscd)(\/|$)|etc\/(ld\.so\.|localtime|locale|nsswitch|ssl|selinux|inputrc|terminfo|gcrypt|perl|python))/;

/** The root, the folder of all homes, and the system's own folders, but for the places in them that are for users. */
const SYSTEM_FOLDER =
  /^\/((home|Users|mnt|media|opt|srv|private)?$|(private\/)?(?!var\/(tmp|folders|home)\b|dev\/shm\b|run\/(user|media)\/)(etc|usr|var|run|dev|proc|sys|boot|snap|nix|s?bin|lib(32|64|x32|exec)?|System|Library)(\/|$))/;

/** The paths that the guest did not find because they are outside what it was given. */
export class Refusals {
  /** Whether each was to be created. The latest comes last. */
  private paths = new Map<string, boolean>();

  constructor(private readonly given: readonly string[]) {}

  note(path: string, creates: boolean): void {
    const wasToBeCreated = this.paths.get(path) ?? false;
    this.paths.delete(path);
    this.paths.set(path, creates || wasToBeCreated);
    if (this.paths.size > REMEMBERED) this.paths.delete(this.paths.keys().next().value as string);
  }

  /** Does something whose look-ups are not the guest's own. */
  ignoring<T>(action: () => T): T {
    const { paths } = this;
    this.paths = new Map();
    try {
      return action();
    } finally {
      this.paths = paths;
    }
  }

  clear(): void {
    this.paths.clear();
  }

  /** The one that most likely made the guest fail: the latest that its arguments mention, or else the latest of the user's own. */
  likeliest({ argv, environment }: Record<"argv" | "environment", readonly string[]>): Refusal | undefined {
    const args = argv.slice(1).map(toText);
    const home = toText(environment.find((variable) => variable.startsWith("HOME=")) ?? "").slice("HOME=".length);
    const isMentioned = (text: string): boolean => args.some((arg) => arg.includes(text));
    const isRoutine = (path: string): boolean =>
      ROUTINE.test(path) ||
      path.startsWith(`${home}/.`) ||
      (/^\/etc\/(passwd|group)$/.test(path) && this.paths.has("/etc/nsswitch.conf"));
    const refusals = [...this.paths].flatMap(([bytes, creates]) => {
      const path = toText(bytes);
      return isRoutine(path) && !args.includes(path) ? [] : (this.remedy(path, creates) ?? []);
    });
    const mentioned = refusals.findLast(({ path }) => isMentioned(basename(path)));
    return mentioned ?? refusals.findLast(({ isSystem }) => !isSystem) ?? refusals.at(-1);
  }

  /** Undefined if no `--dir` would have helped. */
  private remedy(asked: string, creates: boolean): Refusal | undefined {
    const existing = unlessFailed(() => realpathSync.native(asked));
    const parent = existing || !creates ? undefined : unlessFailed(() => realpathSync.native(dirname(asked)));
    const path = existing ?? (parent && join(parent, basename(asked)));
    if (path === undefined || this.given.some((folder) => isWithin(path, toText(folder)))) return undefined;
    const directory = existing && unlessFailed(() => statSync(path).isDirectory()) ? path : dirname(path);
    return { path, directory, ...(SYSTEM_FOLDER.test(directory) && { isSystem: true }) };
  }
}
