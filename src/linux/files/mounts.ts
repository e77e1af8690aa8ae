/** Lays out the guest's file tree from what it was given. */

import { lstatSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { cacheFolders } from "../../cache-folder.js";
import { errnoOf, unlessFailed } from "../abi.js";
import { ProgramError } from "../elf.js";
import type { ProgramOptions } from "../options.js";
import { FileSystem } from "./file-system.js";
import { Refusals } from "./refusals.js";
import {
  type Fixture,
  folder,
  HOST_TYPE,
  isWithin,
  type Layer,
  link,
  type MountPoint,
  native,
  passage,
  toBytes,
} from "./tree.js";
import { Withheld } from "./withheld.js";

function realFolder(path: string, role: string): string {
  try {
    if (statSync(path).isDirectory()) return realpathSync.native(path, "latin1");
  } catch (error) {
    const code = errnoOf(error);
    throw new ProgramError(`the ${role} ${path} ${code === "ENOENT" ? "does not exist" : `cannot be used (${code})`}`);
  }
  throw new ProgramError(`the ${role} ${path} is not a folder`);
}

export class Mounts {
  readonly files: FileSystem;
  readonly sysroot: string | undefined;
  /** The working directory that the guest starts in. */
  readonly cwd: string;
  private readonly tree: Fixture = { ...folder({}), isOpaque: false };
  private readonly granted: string[];

  constructor({ sysroot, directories = [], cwd }: ProgramOptions, builtIn: Readonly<Record<string, Fixture>>) {
    if (process.platform === "win32" && (sysroot !== undefined || directories.length > 0))
      throw new ProgramError("a sysroot or a folder cannot be given on Windows: use WSL");
    for (const [name, fixture] of Object.entries(builtIn)) this.tree.children?.set(name, fixture);
    const root = sysroot === undefined ? undefined : realFolder(sysroot, "sysroot");
    const here =
      cwd === undefined
        ? (unlessFailed(() => realpathSync.native(".", "latin1")) ?? "/")
        : realFolder(cwd, "working directory");
    this.sysroot = root;
    this.cwd = here;
    this.granted = directories.map((directory) => realFolder(directory, "directory"));

    for (const host of this.granted) {
      // A folder within another has no mount of its own, since the guest could put a link in its place.
      const isNested = this.granted.some(
        (other) => other !== host && isWithin(host, other) && !this.isBuiltIn(host, other),
      );
      if (!isNested || (root !== undefined && root !== "/" && isWithin(host, root)))
        this.mount({ host, isWritable: true });
    }
    if (root !== undefined && !this.isGiven(root, this.granted)) this.mount({ host: root, isWritable: false });
    if (!this.isGiven(here)) this.reach(here);
    for (const [index, name] of directories.entries()) this.addAlias(name, this.granted[index]);
    if (sysroot !== undefined && root !== undefined) this.addSysrootLinks(sysroot, root);

    const layers = [
      ...(root === undefined ? [] : [{ host: root, isWritable: false }]),
      ...(this.granted.includes("/") ? [{ host: "/", isWritable: true }] : []),
    ];
    // The command's translations are code that the host will run, so no guest may have them, whoever runs it.
    const withheld = new Withheld(this.given.length > 0 ? cacheFolders().map(toBytes) : []);
    this.files = new FileSystem(this.tree, layers, root, new Refusals(this.given), withheld);
  }

  /** What the guest is told is mounted, the root first. */
  get table(): MountPoint[] {
    const madeUp = (path: string, type: string): MountPoint => ({ path, type, isWritable: true });
    const points = [
      { path: "/", type: HOST_TYPE, isWritable: false },
      madeUp("/proc", "proc"),
      { ...madeUp("/sys", "sysfs"), isWritable: false },
      madeUp("/dev", "devtmpfs"),
      madeUp("/dev/shm", "tmpfs"),
      ...this.granted.map((path) => ({ path, type: HOST_TYPE, isWritable: true })),
    ];
    return [...new Map(points.map((point) => [point.path, point])).values()];
  }

  private get given(): string[] {
    return this.sysroot === undefined ? this.granted : [...this.granted, this.sysroot];
  }

  /** Lets the guest read its own program, under the host's name for it. */
  addProgram(host: string): void {
    const status = process.platform === "win32" ? undefined : lstatSync(native(host), { bigint: true });
    if (status !== undefined && !this.isGiven(host)) this.add(host, { status, mount: { host, isWritable: false } });
  }

  /** The host's folder takes the place of one that is made up, except that /dev and /proc keep the guest's own files. */
  private mount(layer: Layer): void {
    const { host } = layer;
    const fixture = this.reach(host);
    if (!fixture.isOpaque || host === "/dev" || host === "/proc") fixture.mount = layer;
    else this.reach(dirname(host)).children?.set(basename(host), { ...folder({}), mount: layer });
  }

  /** A folder that was named through a link keeps that name too. */
  private addAlias(name: string, real: string): void {
    const path = toBytes(resolve(name));
    if (path !== real && !this.isGiven(path)) this.add(path, link(real));
  }

  /** Packages put everything under /usr, and leave the links at the top to one that a sysroot may lack. */
  private addSysrootLinks(name: string, root: string): void {
    const has = (path: string): boolean => lstatSync(native(root + path), { throwIfNoEntry: false }) !== undefined;
    this.addAlias(name, root);
    for (const top of ["/lib", "/bin"]) if (!has(top) && has(`/usr${top}`)) this.add(top, link(`usr${top}`));
  }

  private isGiven(path: string, folders: readonly string[] = this.given): boolean {
    return folders.some((given) => isWithin(path, given) && !this.isBuiltIn(path, given));
  }

  /** Whether a made-up folder such as /dev hides a path that is within the host's root. */
  private isBuiltIn(path: string, outer: string): boolean {
    return outer === "/" && this.tree.children?.get(path.split("/")[1])?.isOpaque === true;
  }

  private add(path: string, fixture: Fixture): void {
    const { children } = this.reach(dirname(path));
    const name = path.slice(path.lastIndexOf("/") + 1);
    if (!children?.has(name)) children?.set(name, fixture);
  }

  /** The fixture at a path, with passages made as far as they are needed. */
  private reach(path: string): Fixture {
    let fixture = this.tree;
    for (const name of path.split("/").filter(Boolean)) {
      const next = fixture.children?.get(name) ?? passage();
      fixture.children?.set(name, next);
      fixture = next;
    }
    return fixture;
  }
}
