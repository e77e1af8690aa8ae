/**
 * The guest's view of files. The host never follows a link or a `..` for the guest: every path is walked here a name
 * at a time, and a name can only lead further into the sysroot or a granted folder.
 */

import { type BigIntStats, lstatSync, opendirSync, readlinkSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { fail, S } from "../abi.js";
import { identityOf, type Status } from "./open-file.js";
import type { Refusals } from "./refusals.js";
import { SpecialFiles } from "./special-files.js";
import { ExactTimes } from "./times.js";
import { child, type Fixture, type Layer, native } from "./tree.js";
import type { Withheld } from "./withheld.js";

const MAX_LINKS = 40;
const NAME_MAX = 255;

/** What a path leads to. */
export interface Entry {
  /** Absolute, and without links. */
  readonly path: string;
  readonly parent?: Entry;
  /** Undefined if nothing has the name. */
  readonly status: Status | undefined;
  /** A folder is the union of its layers. For a name that nothing has, they are where it could be made. */
  readonly layers: readonly Layer[];
  readonly fixture?: Fixture;
}

export interface Lookup {
  /** What to do with a link at the end. A slash after it has it followed, unless the name itself is to be changed. */
  readonly last: "follow" | "keep" | "change";
  /** Whether the name is about to be made. */
  readonly creates?: boolean;
}

export const typeOf = ({ status }: Entry): number => Number(status?.mode ?? 0) & S.IFMT;

/** The made-up file system that an entry is on, unless it is on one of the host's. */
export function systemOf({ fixture, parent }: Entry): Fixture["system"] {
  return fixture?.system ?? (parent === undefined || fixture?.mount ? undefined : systemOf(parent));
}

/** What a process has of its own in the file system. */
export interface FileContext {
  /** The working directory, or undefined once it has been removed. */
  cwd: string | undefined;
  /** Undefined while it is the host's. */
  umask: number | undefined;
}

export class FileSystem {
  readonly special: SpecialFiles = new SpecialFiles();
  readonly times: ExactTimes = new ExactTimes();
  private readonly root: Entry;
  /** The folders that paths have led through, and that the guest cannot change. */
  private readonly readOnlyFolders = new Map<string, Entry>();

  /** The identities of the folders that the guest may not move or remove. */
  private readonly guarded = new Set<string>();
  private readonly sysrootIdentity: string | undefined;

  /** @param sysroot the host's path for it. It stays read-only where a granted folder holds it. */
  constructor(
    tree: Fixture,
    layers: readonly Layer[],
    sysroot: string | undefined,
    readonly refusals: Refusals,
    private readonly withheld: Withheld,
  ) {
    this.sysrootIdentity = sysroot === undefined || sysroot === "/" ? undefined : this.guard(sysroot);
    this.root = { path: "/", status: layers.length > 0 ? statusOf(layers[0]) : tree.status, layers, fixture: tree };
  }

  /**
   * Fixes a folder of the host's in place, with those above it, and returns its identity. Where a granted folder holds
   * them, the guest could otherwise put a link in the place of one, and make the folder's path lead elsewhere.
   */
  guard(host: string): string {
    const identity = identityOf(statSync(native(host), { bigint: true }));
    this.guarded.add(identity);
    if (dirname(host) !== host) this.guard(dirname(host));
    return identity;
  }

  /** Only the last name may be missing. */
  resolve(path: string, { last, creates = false }: Lookup): Entry {
    const names = path.split("/").reverse();
    let entry = this.root;
    for (let links = 0; names.length > 0; ) {
      const name = names.pop() as string;
      if (name === "" && (last === "change" || entry.status === undefined)) continue;
      if (entry.status === undefined) fail("ENOENT");
      if (typeOf(entry) !== S.IFDIR) fail("ENOTDIR");
      if (name === "..") entry = entry.parent ?? entry;
      if (name === "" || name === "." || name === "..") continue;
      const next = names.length > 0 ? this.passThrough(entry, name) : this.lookUp(entry, name);
      const follows = last === "follow" || (last === "keep" ? names.length > 0 : names.some(Boolean));
      if (next.status === undefined && !next.layers.some(({ isWritable }) => isWritable))
        this.refusals.note([next.path, ...names.toReversed()].join("/"), creates);
      if (typeOf(next) !== S.IFLNK || !follows) {
        entry = next;
      } else if (next.fixture?.unnamed !== undefined) {
        entry = { ...next, status: next.fixture.unnamed.status() };
      } else {
        if (++links > MAX_LINKS) fail("ELOOP");
        const target = this.readLink(next);
        if (target[0] === "/") entry = this.root;
        names.push(...target.split("/").reverse());
      }
    }
    return entry;
  }

  find(path: string, last: Lookup["last"] = "follow"): Entry & { status: Status } {
    const entry = this.resolve(path, { last });
    return entry.status === undefined ? fail("ENOENT") : (entry as Entry & { status: Status });
  }

  /** `lookUp`, for a name that the path goes on from. Most paths lead through the same few folders of the sysroot. */
  private passThrough(parent: Entry, name: string): Entry {
    const path = child(parent.path, name);
    const known = this.readOnlyFolders.get(path);
    if (known !== undefined) return known;
    const entry = this.lookUp(parent, name);
    const isConstant = (layer: Layer): boolean => !layer.isWritable;
    if (
      entry.layers.length > 0 &&
      typeOf(entry) === S.IFDIR &&
      parent.layers.every(isConstant) &&
      entry.layers.every(isConstant) &&
      systemOf(entry) === undefined
    )
      this.readOnlyFolders.set(path, entry);
    return entry;
  }

  lookUp(parent: Entry, name: string): Entry {
    if (name.length > NAME_MAX) fail("ENAMETOOLONG");
    const path = child(parent.path, name);
    const madeUp = parent.fixture?.children?.get(name);
    const fixture = madeUp?.givesWay && parent.layers.some(({ isWritable }) => isWritable) ? undefined : madeUp;
    const isAlone = fixture !== undefined && (fixture.isOpaque || fixture.children === undefined);
    const inherited = isAlone
      ? []
      : parent.layers.map(({ host, isWritable }) => ({ host: child(host, name), isWritable }));
    const found: (Layer & { status: BigIntStats })[] = [];
    for (const layer of fixture?.mount === undefined ? inherited : [fixture.mount, ...inherited]) {
      const status = statusOf(layer);
      if (this.withheld.includes(layer.host, status)) fail("EACCES");
      if (status === undefined) continue;
      const isWritable = layer.isWritable && (layer === fixture?.mount || identityOf(status) !== this.sysrootIdentity);
      found.push({ host: layer.host, isWritable, status });
    }
    const isFolder = fixture === undefined ? found[0]?.status.isDirectory() : fixture.children !== undefined;
    const layers = isFolder ? found.filter(({ status }) => status.isDirectory()) : found.slice(0, 1);
    const status = layers.length > 0 ? this.special.disguise(layers[0].status) : fixture?.status;
    return { path, parent, status, layers: status === undefined ? inherited : layers, fixture };
  }

  readLink({ fixture, layers }: Entry): string {
    return fixture?.target ?? readlinkSync(native(layers[0].host), "latin1");
  }

  list({ fixture, layers }: Entry): string[] {
    const names = layers.flatMap((layer) =>
      namesIn(layer).filter((name) => !this.withheld.includes(child(layer.host, name), undefined)),
    );
    return [...new Set([...names, ...(fixture?.children?.keys() ?? [])])];
  }

  /** The host's path for an entry that is to be made or changed. */
  writable(entry: Entry): string | Buffer {
    const layer = entry.layers.find(({ isWritable }) => isWritable);
    if (layer !== undefined) return native(layer.host);
    return fail(entry.layers.length > 0 ? "EROFS" : "EACCES");
  }

  /** The host's path for an entry whose name is to go. */
  removable(entry: Entry): string | Buffer {
    const host = this.writable(entry);
    const isFixed = entry.fixture !== undefined || (entry.status && this.guarded.has(identityOf(entry.status)));
    return isFixed || this.leadsToWithheld(entry) ? fail("EBUSY") : host;
  }

  /** Such a name may only ever be given to a new folder. */
  leadsToWithheld({ layers }: Entry): boolean {
    return layers.some(({ host }) => this.withheld.isOnTheWay(host));
  }
}

function statusOf({ host }: Layer): BigIntStats | undefined {
  return lstatSync(native(host), { bigint: true, throwIfNoEntry: false });
}

/** In the host's own order, which shows in what `find` and `tar` write. `readdirSync` would sort them. */
function namesIn({ host }: Layer): string[] {
  const folder = opendirSync(native(host), { encoding: "latin1" });
  try {
    const names: string[] = [];
    for (let entry = folder.readSync(); entry !== null; entry = folder.readSync()) names.push(entry.name);
    return names;
  } finally {
    folder.closeSync();
  }
}
