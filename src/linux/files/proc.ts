/** The parts of /proc that C libraries and language runtimes read. */

import { credentials, fail, O, S } from "../abi.js";
import { capabilitiesOf } from "../capabilities.js";
import { PAGE, Prot } from "../memory/area.js";
import type { Process } from "../process.js";
import { LONGEST_NAME, type Thread } from "../thread.js";
import { inventStatus, OpenFile, type Status, seekTarget } from "./open-file.js";
import { type Fixture, folder, link } from "./tree.js";

/** A file whose contents were made when it was opened. */
class Report extends OpenFile {
  private position = 0;

  constructor(
    flags: number,
    private readonly contents: Buffer,
    private readonly facts: Status,
  ) {
    super(flags);
  }

  status(): Status {
    return this.facts;
  }

  override read(buffer: Uint8Array, position?: number): number {
    const bytes = this.contents.subarray(position ?? this.position).subarray(0, buffer.length);
    buffer.set(bytes);
    if (position === undefined) this.position += bytes.length;
    return bytes.length;
  }

  override seek(offset: number, whence: number): number {
    this.position = seekTarget(offset, whence, this.position, 0);
    return this.position;
  }
}

function report(contents: () => string): Fixture {
  const status = inventStatus(S.IFREG | 0o444);
  const open = (flags: number): OpenFile =>
    flags & O.ACCMODE ? fail("EACCES") : new Report(flags, Buffer.from(contents(), "latin1"), status);
  return { status, open };
}

/** A thread's `comm`, through which other threads read and set its name. */
class ThreadName extends Report {
  constructor(
    flags: number,
    private readonly thread: Thread,
    facts: Status,
  ) {
    super(flags, Buffer.from(`${thread.name}\n`, "latin1"), facts);
  }

  override write(bytes: Uint8Array): number {
    [this.thread.name] = Buffer.from(bytes.subarray(0, LONGEST_NAME)).toString("latin1").split("\0");
    return bytes.length;
  }
}

function threadName(thread: Thread): Fixture {
  const status = inventStatus(S.IFREG | 0o644);
  return { status, open: (flags) => new ThreadName(flags, thread, status) };
}

/** A folder whose contents are made anew for each use. */
function changing(contents: () => Readonly<Record<string, Fixture>>): Fixture {
  return Object.defineProperty(folder({}), "children", { get: () => new Map(Object.entries(contents())) });
}

const lines = (fields: Readonly<Record<string, unknown>>): string =>
  Object.entries(fields)
    .map(([name, value]) => `${name}:\t${value}\n`)
    .join("");

function descriptorLink(file: OpenFile): Fixture {
  if (file.path !== undefined) return link(file.path);
  const status = file.status();
  const kind = { [S.IFIFO]: "pipe", [S.IFSOCK]: "socket" }[Number(status.mode) & S.IFMT] ?? "anon_inode";
  // `ttyname` reads this link.
  return { ...link(file.isTerminal ? "/dev/tty" : `${kind}:[${status.ino}]`), unnamed: file };
}

function maps({ map }: Process): string {
  const hex = (value: number): string => value.toString(16).padStart(8, "0");
  const rows = map.areas.all.map(({ start, end, value: { protection, isShared, file, origin = start, name } }) => {
    const permissions = [Prot.READ, Prot.WRITE, Prot.EXEC].map((bit, index) => (protection & bit ? "rwx"[index] : "-"));
    const facts = `${permissions.join("")}${isShared ? "s" : "p"} ${hex(start - origin)} 00:00 ${file?.identity.split(":")[1] ?? 0} `;
    const label = file?.path ?? name;
    return label === undefined
      ? `${hex(start)}-${hex(end)} ${facts}`
      : `${hex(start)}-${hex(end)} ${facts}`.padEnd(73) + label;
  });
  return `${rows.join("\n")}\n`;
}

function self(guest: Process): Record<string, Fixture> {
  const { pid, map, threads, start } = guest;
  const [{ name }] = threads;
  const mapped = map.areas.all.reduce((total, area) => total + (area.end - area.start), 0);
  const [uid, gid] = credentials().map((id) => `${id}\t`.repeat(4).trim());
  const ids = {
    Name: name,
    State: "R (running)",
    Tgid: pid,
    Pid: pid,
    PPid: process.ppid,
    TracerPid: 0,
    Uid: uid,
    Gid: gid,
  };
  const sizes = { VmSize: `${mapped / 1024} kB`, VmRSS: `${map.pages.size / 1024} kB`, Threads: threads.length };
  const zeros = (count: number): number[] => Array(count).fill(0);
  const stat = [pid, `(${name})`, "R", process.ppid, pid, pid, ...zeros(11), 20, 0, threads.length, 0, 0, mapped];
  return {
    auxv: report(() => start.auxiliary.toString("latin1")),
    cmdline: report(() => start.argv.map((arg) => `${arg}\0`).join("")),
    comm: threadName(threads[0]),
    cwd: link(guest.files.cwd ?? "(deleted)"),
    environ: report(() => start.environment.map((variable) => `${variable}\0`).join("")),
    exe: link(start.executable),
    fd: changing(() =>
      Object.fromEntries(
        guest.descriptors.table.flatMap((entry, number) => (entry ? [[number, descriptorLink(entry.file)]] : [])),
      ),
    ),
    maps: report(() => maps(guest)),
    root: link("/"),
    stat: report(
      () => `${[...stat, map.pages.size / PAGE, ...zeros(3), start.stackPointer, ...zeros(24)].join(" ")}\n`,
    ),
    statm: report(() => `${mapped / PAGE} ${map.pages.size / PAGE} 0 0 0 0 0\n`),
    status: report(() => lines({ ...ids, ...sizes })),
    task: changing(() =>
      Object.fromEntries(threads.map((thread) => [thread.id, folder({ comm: threadName(thread) })])),
    ),
  };
}

export function proc(guest: Process): Fixture {
  return changing(() => {
    const { limit, size } = guest.map.pages;
    const [total, free] = [limit, limit - size].map((bytes) => `${Math.floor(bytes / 1024)} kB`);
    const features = (): string => capabilitiesOf(guest.cpu).names.join(" ");
    return {
      [guest.pid]: changing(() => self(guest)),
      self: link(String(guest.pid)),
      cpuinfo: report(
        () => `processor\t: 0\nFeatures\t: ${features()}\nCPU implementer\t: 0x00\nCPU architecture: 8\n\n`,
      ),
      meminfo: report(() => lines({ MemTotal: total, MemFree: free, MemAvailable: free })),
    };
  });
}
