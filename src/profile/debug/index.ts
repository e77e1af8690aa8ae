/** Gives a profile the names, the lines and the source of the host's ELF files. Unlike the profiler, it needs Node. */

import { basename, dirname, join, resolve } from "node:path";
import { checkKeys, describe } from "../../arguments.js";
import { type Contents, type ElfSymbol, Symbols } from "../../elf-sections.js";
import { obtain } from "../counts.js";
import type { DebugFile, DebugInfo, SourceFrame, SourceText } from "../format.js";
import { demangle } from "./demangle.js";
import { Dwarf } from "./dwarf/dwarf.js";
import type { SectionName, Sections } from "./dwarf/unit.js";
import { ObjectFile } from "./object-file.js";
import { readSource } from "./sources.js";

export interface DebugOptions {
  /** The guest's root, under which its files and their debug data are looked for first. */
  readonly sysroot?: string;
  /** More folders that are laid out as /usr/lib/debug is, or that simply hold the debug files. */
  readonly debugDirectories?: readonly string[];
  /** Where to look for source that is no longer where it was compiled. */
  readonly sourceDirectories?: readonly string[];
}

const SYSTEM_DEBUG = "/usr/lib/debug";

/** Nothing is read until a profile asks for it. */
export function readDebugInfo(options: DebugOptions = {}): DebugInfo {
  checkKeys("options", options, ["sysroot", "debugDirectories", "sourceDirectories"]);
  const { sysroot, debugDirectories = [], sourceDirectories = [] } = options;
  if (sysroot !== undefined && typeof sysroot !== "string")
    throw new TypeError(`sysroot must be a string, not ${describe(sysroot)}`);
  for (const [name, folders] of Object.entries({ debugDirectories, sourceDirectories })) {
    if (!Array.isArray(folders) || folders.some((folder) => typeof folder !== "string"))
      throw new TypeError(`${name} must be an array of strings, not ${describe(folders)}`);
  }
  const finder = new Finder(sysroot, debugDirectories);
  const opened = new Map<string, Image>();
  return {
    demangle,
    open(path, offset, word) {
      const code = findFile(finder.onHost(path), (file) => file.wordAt(offset) === word);
      return (
        code &&
        obtain(opened, code.file.path, () => new Image(code, finder.debugFileOf(code, path), finder, sourceDirectories))
      );
    },
  };
}

function findFile(paths: readonly string[], isRight: (file: ObjectFile) => boolean): ObjectFile | undefined {
  for (const path of paths) {
    const file = ObjectFile.open(path);
    if (file !== undefined && isRight(file)) return file;
  }
  return undefined;
}

/** Finds debug data where GDB would. A file is taken only if its build ID or its checksum is the one that was asked for. */
class Finder {
  private readonly roots: readonly string[];

  constructor(
    private readonly sysroot: string | undefined,
    private readonly folders: readonly string[],
  ) {
    this.roots = [...folders, ...this.onHost(SYSTEM_DEBUG)];
  }

  /** The places that a guest's path may stand for. */
  onHost(path: string): string[] {
    return this.sysroot === undefined ? [path] : [join(this.sysroot, resolve("/", path)), path];
  }

  debugFileOf(code: ObjectFile, guestPath: string): ObjectFile {
    const { buildId, debugLink } = code;
    if (code.hasDwarf) return code;
    const [folder, name] = [dirname(code.file.path), basename(debugLink?.name ?? "")];
    const places = [
      folder,
      join(folder, ".debug"),
      ...this.folders,
      ...this.roots.map((root) => join(root, dirname(guestPath))),
    ];
    const linked = debugLink === undefined ? [] : places.map((place) => join(place, name));
    const isRight = (file: ObjectFile): boolean =>
      file.file.path !== code.file.path &&
      (buildId === undefined ? file.crc() === debugLink?.crc : file.buildId === buildId);
    return findFile([...this.byBuildId(buildId), ...linked], isRight) ?? code;
  }

  supplementOf({ supplementLink: link, file }: ObjectFile): ObjectFile | undefined {
    if (link === undefined) return undefined;
    const moved = link.name.startsWith(SYSTEM_DEBUG)
      ? this.roots.map((root) => join(root, link.name.slice(SYSTEM_DEBUG.length)))
      : [];
    const paths = [...this.byBuildId(link.buildId), ...moved, resolve(dirname(file.path), link.name)];
    return findFile(paths, ({ buildId }) => buildId === link.buildId);
  }

  private byBuildId(id: string | undefined): string[] {
    return id === undefined
      ? []
      : this.roots.map((root) => join(root, ".build-id", id.slice(0, 2), `${id.slice(2)}.debug`));
  }
}

function sectionsOf(file: ObjectFile, supplement?: ObjectFile): Sections {
  const read = new Map<SectionName, Contents>();
  return {
    get: (name) => obtain(read, name, () => file.debugSection(name)),
    lowestCode: file.lowestCode,
    supplement: supplement && sectionsOf(supplement),
  };
}

/** A file of code, with its debug data. */
class Image implements DebugFile {
  private symbols: Symbols | undefined = undefined;
  private dwarf: Dwarf | undefined = undefined;
  private readonly sources = new Map<string, SourceText | undefined>();

  constructor(
    private readonly code: ObjectFile,
    private readonly debug: ObjectFile,
    private readonly finder: Finder,
    private readonly sourceFolders: readonly string[],
  ) {}

  symbolAt(offset: number): ElfSymbol | undefined {
    if (this.debug === this.code) return undefined;
    this.symbols ??= new Symbols(this.debug.file);
    return this.symbols.at(offset);
  }

  framesAt(offset: number): SourceFrame[] {
    this.dwarf ??= new Dwarf(sectionsOf(this.debug, this.finder.supplementOf(this.debug)), demangle);
    return this.dwarf.framesAt(offset);
  }

  readSource(path: string): SourceText | undefined {
    if (!this.sources.has(path))
      this.sources.set(path, readSource(path, this.sourceFolders, this.code.file.status.mtimeMs));
    return this.sources.get(path);
  }
}
