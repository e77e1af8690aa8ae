/** The folder that /proc has for a process, and for each of its threads. */

import { O, S, unlessFailed } from "../abi.js";
import type { Descriptor } from "../files/descriptors.js";
import { inventStatus, SEEK_CUR, type Status } from "../files/open-file.js";
import { type Fixture, link, type MountPoint } from "../files/tree.js";
import type { Image } from "../process/image.js";
import { isZombie } from "../process/life.js";
import type { Process, Thread } from "../process/process.js";
import { LONGEST_NAME } from "../process/thread-state.js";
import { maps, smaps, smapsRollup } from "./mappings.js";
import { changing, changingLink, type Fixtures, fields, lines, Report, report, settings } from "./report.js";
import { limits, stat, statm, status } from "./task-state.js";

/** A thread's `comm`, through which other threads read and set its name. */
class ThreadName extends Report {
  constructor(
    flags: number,
    private readonly thread: Thread,
    facts: Status,
  ) {
    super(flags, () => `${thread.name}\n`, facts);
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

function descriptorLink({ file }: Descriptor): Fixture {
  if (file.path !== undefined) return link(file.path);
  const { mode, ino } = file.status();
  const kind = { [S.IFIFO]: "pipe", [S.IFSOCK]: "socket" }[Number(mode) & S.IFMT] ?? "anon_inode";
  // `ttyname` reads this link.
  return { ...link(file.isTerminal ? "/dev/tty" : (file.label ?? `${kind}:[${ino}]`)), unnamed: file };
}

function descriptorFacts({ file, closesOnExec }: Descriptor): Fixture {
  const flags = `0${(file.flags | (closesOnExec ? O.CLOEXEC : 0)).toString(8)}`;
  return report(() => fields({ pos: unlessFailed(() => file.seek(0, SEEK_CUR)) ?? 0, flags }));
}

function byDescriptor(guest: Process, describe: (descriptor: Descriptor) => Fixture): Fixture {
  return changing(() =>
    Object.fromEntries(guest.descriptors.table.flatMap((entry, number) => (entry ? [[number, describe(entry)]] : []))),
  );
}

/** Each mount as its path, with white space in octal, its type and its access. */
function mountTable(
  mounts: readonly MountPoint[],
  row: (path: string, type: string, access: string, id: number) => string,
): Fixture {
  const spell = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`;
  return report(() =>
    lines(
      mounts.map(({ path, type, isWritable }, index) =>
        row(path.replace(/[ \t\n\\]/g, spell), type, isWritable ? "rw" : "ro", index + 1),
      ),
    ),
  );
}

function filesOf(thread: Thread, whose: "process" | "thread"): Fixtures {
  const { process: guest } = thread;
  const { map, start } = guest.image;
  const { mountPoints } = guest.system;
  const strings = (all: readonly string[]): Fixture =>
    report(() => (isZombie(guest) ? [] : all).map((text) => `${text}\0`).join(""));
  return {
    ...settings({ cgroup: "0::/", cpuset: "/", oom_score: 0, oom_score_adj: 0 }),
    auxv: report(() => start.auxiliary.toString("latin1")),
    children: report(() => [...(thread === guest.leader ? guest.children : [])].map(({ pid }) => `${pid} `).join("")),
    cmdline: strings(start.argv),
    comm: threadName(thread),
    cwd: changingLink(() => guest.context.cwd ?? "(deleted)"),
    environ: strings(start.environment),
    exe: link(start.executable),
    fd: byDescriptor(guest, descriptorLink),
    fdinfo: byDescriptor(guest, descriptorFacts),
    limits: report(() => limits(thread)),
    maps: report(() => maps(map)),
    mountinfo: mountTable(
      mountPoints,
      (path, type, access, id) => `${id} 1 0:${id} / ${path} ${access} - ${type} ${type} ${access}`,
    ),
    mounts: mountTable(mountPoints, (path, type, access) => `${type} ${path} ${type} ${access} 0 0`),
    root: link("/"),
    smaps: report(() => smaps(map)),
    smaps_rollup: report(() => smapsRollup(map)),
    stat: report(() => stat(thread, whose)),
    statm: report(() => statm(thread)),
    status: report(() => status(thread)),
  };
}

export function processFolder(guest: Process): Fixture {
  // The files last as long as the program does, so that they keep their inode numbers.
  const folders = new WeakMap<Image, WeakMap<Thread | Process, Fixtures>>();
  const folderOf = (owner: Thread | Process, contents: () => Fixtures): Fixture =>
    changing(() => {
      const known = folders.get(guest.image) ?? new WeakMap();
      folders.set(guest.image, known.has(owner) ? known : known.set(owner, contents()));
      return known.get(owner) as Fixtures;
    });
  const threads = new WeakMap<Thread, Fixture>();
  const threadFolder = (thread: Thread): [number, Fixture] => {
    const known = threads.get(thread) ?? folderOf(thread, () => filesOf(thread, "thread"));
    threads.set(thread, known);
    return [thread.id, known];
  };
  const task = changing(() => Object.fromEntries(guest.threads.map(threadFolder)));
  return folderOf(guest, () => ({ ...filesOf(guest.leader, "process"), task }));
}
