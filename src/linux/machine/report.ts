/** The read-only files of /proc and /sys, and their folders. */

import { fail, O, S } from "../abi.js";
import { inventStatus, OpenFile, type Status, seekTarget } from "../files/open-file.js";
import { type Fixture, folder, link } from "../files/tree.js";

export type Fixtures = Readonly<Record<string, Fixture>>;

/** A file whose contents are made each time that it is read from its start. */
export class Report extends OpenFile {
  private position = 0;
  private contents: Buffer | undefined = undefined;

  constructor(
    flags: number,
    private readonly text: () => string,
    private readonly facts: Status,
  ) {
    super(flags);
  }

  status(): Status {
    return this.facts;
  }

  override read(buffer: Uint8Array, position?: number): number {
    const from = position ?? this.position;
    if (from === 0 || this.contents === undefined) this.contents = Buffer.from(this.text(), "latin1");
    const bytes = this.contents.subarray(from, from + buffer.length);
    buffer.set(bytes);
    if (position === undefined) this.position += bytes.length;
    return bytes.length;
  }

  override seek(offset: number, whence: number): number {
    this.position = seekTarget(offset, whence, this.position, 0);
    return this.position;
  }
}

export function report(text: () => string): Fixture {
  const status = inventStatus(S.IFREG | 0o444);
  return { status, open: (flags) => (flags & O.ACCMODE ? fail("EACCES") : new Report(flags, text, status)) };
}

/** Files of one line each. */
export function settings(values: Readonly<Record<string, string | number | (() => string | number)>>): Fixtures {
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => [
      name,
      report(() => `${typeof value === "function" ? value() : value}\n`),
    ]),
  );
}

/** A folder whose contents are made anew for each use. */
export function changing(contents: () => Fixtures): Fixture {
  return Object.defineProperty(folder({}), "children", { get: () => new Map(Object.entries(contents())) });
}

export function changingLink(target: () => string): Fixture {
  return Object.defineProperty(link(""), "target", { get: target });
}

/** A folder whose contents are made at its first use, so that a guest which never looks pays nothing. */
export function lazy(contents: () => Fixtures, traits: Pick<Fixture, "system" | "givesWay"> = {}): Fixture {
  let children: Map<string, Fixture> | undefined;
  const get = (): Map<string, Fixture> => {
    children ??= new Map(Object.entries(contents()));
    return children;
  };
  return Object.defineProperty({ ...folder({}), ...traits }, "children", { get });
}

export const lines = (rows: readonly string[]): string => rows.map((row) => `${row}\n`).join("");

/** Lines of a name, a colon and a value. */
export const fields = (values: Readonly<Record<string, unknown>>): string =>
  lines(Object.entries(values).map(([name, value]) => `${name}:\t${value}`));

/** Lines of a name and a size that is given in bytes, in the columns of /proc/meminfo. */
export const sizes = (values: Readonly<Record<string, number>>, prefix: string = ""): string =>
  lines(
    Object.entries(values).map(
      ([name, size]) => `${prefix}${`${name}:`.padEnd(16)}${String(Math.floor(size / 1024)).padStart(8)} kB`,
    ),
  );

export const zeros = (count: number): number[] => Array(count).fill(0);
