// The rows of the benchmark, in their groups.
import { basename, join } from "node:path";
import { calibrate } from "./calibration.js";
import { SCRIPTS } from "./folders.js";
import type { Guest } from "./guest.js";
import { inputsFolder } from "./input-cache.js";
import { buildKernel, FMOPA, HELLO_WORLD, KERNELS, type Kernel } from "./kernels.js";
import { LARGE_PROGRAMS, type LargeProgram } from "./large-programs.js";
import { PROGRAMS, type Program } from "./programs.js";
import { inSysroot, type Package, SYSROOT } from "./sysroot.js";
import { KERNEL_IMAGE, SHORT_SCRIPT, timedInGuest, writeInitrd } from "./system.js";
import type { Command } from "./timing.js";

export const EXTRAS = ["js", "interpreter", "profile", "chromium", "host"] as const;

/** A slow further way to run a workload, which is measured only when asked for. */
export type Extra = (typeof EXTRAS)[number];

/** A workload that is ready to run. */
export interface Job {
  readonly guest: Guest;
  /** For a kernel: what it was built from, its file, and the rounds of work that it is given. */
  readonly kernel?: { readonly source: Kernel; readonly path: string; readonly rounds: number };
}

export interface Workload {
  readonly name: string;
  /** The compiler and its flags, or the Debian package. */
  readonly origin: string;
  readonly needs?: Package;
  /** Builds what it needs. A kernel is sized to take QEMU `seconds`, and a program half of that. */
  readonly prepare: (seconds: number) => Job;
}

export interface Group {
  readonly name: string;
  /** A name that selects this group together with others. */
  readonly family?: "kernels" | "sve";
  readonly workloads: readonly Workload[];
  /** What the times are relative to. */
  readonly baseline: "QEMU" | "node -e 0";
  readonly hasLaterRuns: boolean;
  readonly extras: readonly Extra[];
}

function kernelWorkload(source: Kernel, vectorLength?: number): Workload {
  const origin = `${source.compiler} ${source.flags}`;
  const prepare = (seconds: number): Job => {
    const path = buildKernel(source);
    const guestFor = (rounds: number): Guest => ({ args: [path, rounds], vectorLength });
    const rounds = calibrate(vectorLength ? `sve${vectorLength}/${source.name}` : source.name, guestFor, seconds);
    return { guest: guestFor(rounds), kernel: { source, path, rounds } };
  };
  return { name: source.name, origin, prepare };
}

function debianGuest(program: string, args: Command, environment: readonly string[] = []): Guest {
  const variables = environment.flatMap((variable) => ["-E", variable]);
  return { args: ["-L", SYSROOT, ...variables, inSysroot(program), ...args], folders: [SCRIPTS, inputsFolder()] };
}

function programWorkload({ name, command = name, from, args }: Program): Workload {
  const guestFor = (work: number): Guest => debianGuest(`bin/${command}`, args(work));
  const prepare = (seconds: number): Job => ({ guest: guestFor(calibrate(name, guestFor, seconds / 2)) });
  return { name, origin: from, needs: from, prepare };
}

function largeWorkload({ name, from, program, args, environment, printsTo }: LargeProgram): Workload {
  const prepare = (): Job => ({ guest: { ...debianGuest(program, args(), environment?.()), printsTo } });
  return { name, origin: from, needs: from, prepare };
}

const kernelsIn = (name: string): Kernel[] => KERNELS.filter(({ group }) => group === name);

function kernelGroup(name: string): Group {
  const workloads = kernelsIn(name).map((kernel) => kernelWorkload(kernel));
  return { name, family: "kernels", workloads, baseline: "QEMU", hasLaterRuns: false, extras: EXTRAS };
}

function sveGroup(vectorLength: number): Group {
  const workloads = kernelsIn("floating-point").map((kernel) =>
    kernelWorkload({ ...kernel, flags: `${kernel.flags.replace("-O2", "-O3")} -march=armv8.2-a+sve` }, vectorLength),
  );
  return { name: `sve${vectorLength}`, family: "sve", workloads, baseline: "QEMU", hasLaterRuns: false, extras: [] };
}

function systemWorkload(name: string, initrd: (seconds: number) => string): Workload {
  const prepare = (seconds: number): Job => ({ guest: { args: [KERNEL_IMAGE], initrd: initrd(seconds) } });
  return { name, origin: "linux-image-arm64", needs: "busybox-static", prepare };
}

/** All the floating-point kernels, one after another, with the work that they have in their own group. */
function floatingPointInitrd(seconds: number): string {
  const jobs = kernelsIn("floating-point").flatMap((kernel) => kernelWorkload(kernel).prepare(seconds).kernel ?? []);
  const script = jobs.map(({ path, rounds }) => `${basename(path)} ${rounds}`).join("\n");
  return writeInitrd(
    "fp-kernels",
    timedInGuest(script),
    jobs.map(({ path }) => path),
  );
}

const SYSTEMS: readonly Workload[] = [
  systemWorkload("boot", () => writeInitrd("boot", SHORT_SCRIPT)),
  systemWorkload("fp-kernels", floatingPointInitrd),
];

const PROCESSES: readonly Workload[] = [
  {
    name: "shell-loop",
    origin: "busybox-static",
    needs: "busybox-static",
    prepare: () => {
      const programs = ["mawk", "lua5.4", "xz", "gzip"].map((name) => inSysroot(`bin/${name}`));
      const guest = debianGuest("bin/busybox", ["sh", join(SCRIPTS, "starts.sh"), ...programs]);
      return { guest: { ...guest, startsPrograms: true } };
    },
  },
  ...[1, 200].map((megabytes) => ({
    name: `fork-${megabytes}mb`,
    origin: "gcc -O2",
    prepare: () => ({ guest: { args: [buildKernel({ name: "forks", compiler: "gcc", flags: "-O2" }), megabytes] } }),
  })),
];

const START_UPS: readonly Workload[] = [
  { name: "hello", origin: "gcc -O2", prepare: () => ({ guest: { args: [buildKernel(HELLO_WORLD)] } }) },
  {
    name: "lua",
    origin: "lua5.4",
    needs: "lua5.4",
    prepare: () => ({ guest: { args: ["-L", SYSROOT, inSysroot("bin/lua5.4"), "-e", "print(1)"] } }),
  },
];

export const GROUPS: readonly Group[] = [
  ...["floating-point", "integer-simd", "scalar"].map(kernelGroup),
  ...[256, 2048].map(sveGroup),
  { name: "sme", workloads: [kernelWorkload(FMOPA)], baseline: "QEMU", hasLaterRuns: false, extras: [] },
  {
    name: "programs",
    workloads: PROGRAMS.map(programWorkload),
    baseline: "QEMU",
    hasLaterRuns: true,
    extras: ["profile"],
  },
  { name: "large", workloads: LARGE_PROGRAMS.map(largeWorkload), baseline: "QEMU", hasLaterRuns: true, extras: [] },
  { name: "processes", workloads: PROCESSES, baseline: "QEMU", hasLaterRuns: true, extras: [] },
  { name: "system", workloads: SYSTEMS, baseline: "QEMU", hasLaterRuns: true, extras: [] },
  { name: "start-up", workloads: START_UPS, baseline: "node -e 0", hasLaterRuns: true, extras: [] },
];
