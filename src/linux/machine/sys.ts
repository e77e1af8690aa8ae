/** The parts of /sys from which libraries learn about processors, caches and memory. */

import { type Fixture, folder, link } from "../files/tree.js";
import type { Kernel } from "../process/process.js";
import { memoryOf } from "./facts.js";
import { type Fixtures, lazy, report, settings, sizes } from "./report.js";

const SYSFS_MAGIC = 0x6265_6572;
/** The level, type, size in KiB and associativity of each cache. They are those of a typical Arm server's core. */
const CACHES = [
  [1, "Data", 64, 4],
  [1, "Instruction", 64, 4],
  [2, "Unified", 1024, 8],
] as const;

/** The folders are laid out before there is a processor to ask. */
type Registers = (name: string) => bigint;

function caches(read: Registers): Fixtures {
  const line = (): number => 4 << Number((read("CTR_EL0") >> 16n) & 15n);
  const describe = ([level, type, size, ways]: (typeof CACHES)[number]): Fixtures =>
    settings({
      level,
      type,
      size: `${size}K`,
      coherency_line_size: line,
      ways_of_associativity: ways,
      number_of_sets: () => (1024 * size) / line() / ways,
      shared_cpu_list: 0,
      shared_cpu_map: 1,
    });
  return Object.fromEntries(CACHES.map((cache, index) => [`index${index}`, folder(describe(cache))]));
}

function processor(read: Registers): Fixtures {
  const register = (name: string) => (): string => `0x${read(name).toString(16).padStart(16, "0")}`;
  const groups = ["thread_siblings", "core_siblings", "core_cpus", "cluster_cpus", "package_cpus"];
  const members = Object.fromEntries(
    groups.flatMap((group) => [
      [group, 1],
      [`${group}_list`, 0],
    ]),
  );
  return {
    ...settings({ online: 1, cpu_capacity: 1024 }),
    cache: folder(caches(read)),
    node0: link("../../node/node0"),
    regs: folder({
      identification: folder(settings({ midr_el1: register("MIDR_EL1"), revidr_el1: register("REVIDR_EL1") })),
    }),
    topology: folder(settings({ core_id: 0, cluster_id: 0, physical_package_id: 0, ...members })),
  };
}

function node(kernel: () => Kernel): Fixtures {
  const meminfo = (): string => {
    const { MemTotal, MemFree } = memoryOf(kernel().caller.process.map.pages);
    return sizes({ MemTotal, MemFree, MemUsed: MemTotal - MemFree }, "Node 0 ");
  };
  return {
    ...settings({ cpulist: 0, cpumap: 1, distance: 10 }),
    cpu0: link("../../cpu/cpu0"),
    meminfo: report(meminfo),
  };
}

export function sys(kernel: () => Kernel): Fixture {
  const contents = (): Fixtures => ({
    devices: folder({
      system: folder({
        cpu: folder({
          ...settings({ online: 0, possible: 0, present: 0, kernel_max: 0, offline: "", isolated: "" }),
          cpu0: folder(processor((name) => kernel().first.leader.cpu.getSystemRegister(name))),
          smt: folder(settings({ active: 0, control: "notsupported" })),
        }),
        node: folder({
          ...settings({ online: 0, possible: 0, has_cpu: 0, has_memory: 0 }),
          node0: folder(node(kernel)),
        }),
      }),
    }),
    fs: folder({
      cgroup: folder(
        settings({
          "cgroup.controllers": "cpuset cpu memory",
          "cpu.max": "max 100000",
          "cpuset.cpus.effective": 0,
          "memory.max": "max",
        }),
      ),
    }),
    kernel: folder({
      mm: folder({
        transparent_hugepage: folder(settings({ enabled: "always madvise [never]", hpage_pmd_size: 2 ** 21 })),
      }),
    }),
  });
  return lazy(contents, { system: { type: "sysfs", magic: SYSFS_MAGIC }, givesWay: true });
}
