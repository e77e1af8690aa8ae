import { lstatSync, readlinkSync } from "node:fs";
import { dirname } from "node:path";
import { S, unlessFailed } from "../abi.js";
import { identityOf, type Status } from "./open-file.js";
import { child, isWithin, native } from "./tree.js";

const MAX_LINKS = 40;

/** Folders of the host's that no grant reaches, whether or not they exist yet. */
export class Withheld {
  /** Their paths, without links. */
  private readonly folders: string[];
  /** Those of the ones that exist, which a mount or another spelling of the name could also lead to. */
  private readonly identities = new Set<string>();
  /** Every folder and link on the way to them. Whoever could change one could make the path lead to a folder of their own. */
  private readonly way = new Set<string>();

  /** @param paths absolute */
  constructor(paths: readonly string[]) {
    this.folders = paths.map((path) => this.follow(path));
  }

  includes(host: string, status: Status | undefined): boolean {
    return (
      this.folders.some((folder) => isWithin(host, folder)) ||
      (status !== undefined && (Number(status.mode) & S.IFMT) === S.IFDIR && this.identities.has(identityOf(status)))
    );
  }

  isOnTheWay(host: string): boolean {
    return this.way.has(host);
  }

  private follow(path: string): string {
    const names = path.split("/").reverse();
    let here = "/";
    for (let links = 0; names.length > 0; ) {
      const name = names.pop() as string;
      if (name === "..") here = dirname(here);
      if (name === "" || name === "." || name === "..") continue;
      const next = child(here, name);
      const status = unlessFailed(() => lstatSync(native(next), { bigint: true, throwIfNoEntry: false }));
      this.way.add(next);
      if (status?.isSymbolicLink() && ++links <= MAX_LINKS) {
        const target = readlinkSync(native(next), "latin1");
        if (target[0] === "/") here = "/";
        names.push(...target.split("/").reverse());
      } else {
        here = next;
        if (names.length === 0 && status !== undefined) this.identities.add(identityOf(status));
      }
    }
    return here;
  }
}
