/** /proc. */

import { capabilitiesOf } from "../capabilities.js";
import { cpuTimes, realTime, SECOND, TICK } from "../clocks.js";
import { MAX_PIPE_SIZE } from "../files/pipe.js";
import { type Fixture, folder, HOST_TYPE, link } from "../files/tree.js";
import { LOWEST_ADDRESS, PAGE } from "../memory/area.js";
import { MAX_THREADS, PID_MAX } from "../process/limits.js";
import type { Kernel, Process } from "../process/process.js";
import { fillRandomly } from "../random.js";
import { KERNEL, memoryOf } from "./facts.js";
import { changingLink, type Fixtures, lazy, lines, report, settings, sizes, zeros } from "./report.js";
import { processFolder } from "./task.js";

const PROC_SUPER_MAGIC = 0x9fa0;

function cpuinfo({ leader: { cpu } }: Process): string {
  return lines([
    "processor\t: 0",
    `BogoMIPS\t: ${(Number(cpu.getSystemRegister("CNTFRQ_EL0")) / 500_000).toFixed(2)}`,
    `Features\t: ${capabilitiesOf(cpu).names.join(" ")}`,
    "CPU implementer\t: 0x00",
    "CPU architecture: 8",
    "CPU variant\t: 0x0",
    "CPU part\t: 0x000",
    "CPU revision\t: 0",
    "",
  ]);
}

/** The machine was busy while the guest was, and idle otherwise. Node's own threads can make that more than all the time. */
function machineTimes({ system: { age } }: Kernel): [user: bigint, system: bigint, idle: bigint] {
  const [user, system] = cpuTimes();
  return [user, system, age > user + system ? age - user - system : 0n];
}

const runnable = ({ threads }: Kernel): number => threads.filter(({ wait }) => wait === undefined).length;

function stat(guest: Kernel, bootTime: bigint): string {
  const [user, system, idle] = machineTimes(guest).map((time) => time / TICK);
  const ticks = [user, 0, system, idle, ...zeros(6)].join(" ");
  return lines([
    `cpu  ${ticks}`,
    `cpu0 ${ticks}`,
    "intr 0",
    "ctxt 0",
    `btime ${bootTime}`,
    `processes ${guest.started}`,
    `procs_running ${runnable(guest)}`,
    "procs_blocked 0",
    `softirq ${zeros(11).join(" ")}`,
  ]);
}

/** A version 4 UUID. */
function uuid(): string {
  const bytes = Buffer.from(fillRandomly(new Uint8Array(16)));
  [bytes[6], bytes[8]] = [0x40 | (bytes[6] & 0xf), 0x80 | (bytes[8] & 0x3f)];
  return bytes.toString("hex").replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

function kernelSettings({ first }: Kernel): Fixtures {
  const { first: cpu } = first.image.processors;
  const random = folder({
    ...settings({ boot_id: uuid(), entropy_avail: 256, poolsize: 256 }),
    uuid: report(() => `${uuid()}\n`),
  });
  const bounds = { cap_last_cap: 40, ngroups_max: 65536, pid_max: PID_MAX, "threads-max": MAX_THREADS };
  return {
    abi: folder(
      settings({
        ...(cpu.features.sve && { sve_default_vector_length: cpu.vectorLength / 8 }),
        ...(cpu.features.sme && { sme_default_vector_length: cpu.streamingVectorLength / 8 }),
      }),
    ),
    fs: folder(settings({ "file-max": 65536, nr_open: 65536, "pipe-max-size": MAX_PIPE_SIZE })),
    kernel: folder({ ...settings({ ...KERNEL, ...bounds, domainname: "(none)", randomize_va_space: 0 }), random }),
    vm: folder(
      settings({
        max_map_count: 2 ** 20,
        mmap_min_addr: LOWEST_ADDRESS,
        nr_hugepages: 0,
        overcommit_memory: 0,
        overcommit_ratio: 50,
        swappiness: 60,
      }),
    ),
  };
}

/** A guest that was granted the host's /proc gets the host's files in place of these. */
function machineFiles(guest: Kernel): Fixtures {
  const free = (): number => memoryOf(guest.caller.process.map.pages).MemFree;
  const bootTime = (realTime() - guest.system.age) / SECOND;
  const seconds = (time: bigint): string => (Number(time / TICK) / 100).toFixed(2);
  const files = {
    ...settings({
      cmdline: "",
      filesystems: `nodev\tproc\nnodev\tsysfs\nnodev\tdevtmpfs\nnodev\ttmpfs\n\t${HOST_TYPE}`,
      swaps: "Filename\t\t\t\tType\t\tSize\t\tUsed\t\tPriority",
      version: `${KERNEL.ostype} version ${KERNEL.osrelease} (a64jit@${KERNEL.hostname}) (a64jit) ${KERNEL.version}`,
    }),
    loadavg: report(() => `0.00 0.00 0.00 ${runnable(guest)}/${guest.threads.length} ${guest.lastId}\n`),
    stat: report(() => stat(guest, bootTime)),
    sys: folder(kernelSettings(guest)),
    uptime: report(() => `${seconds(guest.system.age)} ${seconds(machineTimes(guest)[2])}\n`),
    vmstat: report(() =>
      lines([
        `nr_free_pages ${Math.floor(free() / PAGE)}`,
        ...["pgpgin", "pgpgout", "pswpin", "pswpout"].map((name) => `${name} 0`),
      ]),
    ),
  };
  return Object.fromEntries(Object.entries(files).map(([name, file]) => [name, { ...file, givesWay: true }]));
}

function contents(kernel: Kernel): Fixtures {
  return {
    ...machineFiles(kernel),
    self: changingLink(() => String(kernel.caller.pid)),
    "thread-self": changingLink(() => `${kernel.caller.pid}/task/${kernel.caller.id}`),
    mounts: link("self/mounts"),
    cpuinfo: report(() => cpuinfo(kernel.first)),
    meminfo: report(() => sizes(memoryOf(kernel.caller.process.map.pages))),
  };
}

export function proc(kernel: () => Kernel): Fixture {
  const traits = { system: { type: "proc", magic: PROC_SUPER_MAGIC } };
  const fixed = lazy(() => contents(kernel()));
  const listed = new Set<Process>();
  const get = (): Map<string, Fixture> => {
    const children = fixed.children as Map<string, Fixture>;
    const { processes } = kernel();
    for (const each of listed)
      if (processes.get(each.pid) !== each && listed.delete(each)) children.delete(String(each.pid));
    for (const each of processes.values())
      if (!listed.has(each) && listed.add(each)) children.set(String(each.pid), processFolder(each));
    return children;
  };
  return Object.defineProperty({ ...folder({}), ...traits }, "children", { get });
}
