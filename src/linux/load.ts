/** What execve does: maps a program, and builds its first stack. */

import type { Cpu } from "../index.js";
import { Failure, hardwareCapabilities } from "./abi.js";
import { type AddressMap, PAGE, pageDown, pageUp, STACK_SIZE, STACK_TOP } from "./address-map.js";
import { type Elf, PROGRAM_HEADER_SIZE, ProgramError } from "./elf.js";
import { randomBytes } from "./random.js";

const PIE_BASE = 0x40_0000;

export interface Image {
  /** What was added to the file's addresses. */
  readonly bias: number;
  /** Where the heap starts. */
  readonly end: number;
}

/** The guest's identity, which is the host's. */
export function credentials(): [uid: number, gid: number] {
  return [process.getuid?.() ?? 1000, process.getgid?.() ?? 1000];
}

export function loadImage(cpu: Cpu, map: AddressMap, elf: Elf): Image {
  if (elf.interpreter !== undefined) {
    throw new ProgramError(
      `is dynamically linked, and loading ${elf.interpreter} from a sysroot (-L) is not supported: link it with -static`,
    );
  }
  const bias = elf.isPositionIndependent ? PIE_BASE : 0;
  let top = 0;
  for (const { address, size, contents, permissions } of elf.segments.toSorted((a, b) => a.address - b.address)) {
    const [start, end] = [pageDown(bias + address), pageUp(bias + address + size)];
    try {
      if (!Number.isSafeInteger(end)) throw new Failure(0);
      // A page that two segments share serves both.
      for (const shared of map.within(start, end))
        map.protect(shared.start, shared.end, shared.permissions + permissions);
      if (end > top) map.map(Math.max(start, top), end, permissions.replace("w", "rw"));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const where = `0x${BigInt(address).toString(16)}`;
      throw new ProgramError(
        `asks for more memory than there is room for: a segment of ${BigInt(size)} bytes at ${where}`,
      );
    }
    cpu.memory.write(bias + address, contents);
    top = Math.max(top, end);
  }
  return { bias, end: top };
}

/** Maps the stack, puts the arguments, the environment and the auxiliary vector on it, and points the `Cpu` at it all. */
export function start(
  cpu: Cpu,
  map: AddressMap,
  elf: Elf,
  { bias }: Image,
  argv: string[],
  environment: string[],
): void {
  const bottom = STACK_TOP - STACK_SIZE;
  if (map.within(bottom, STACK_TOP).length > 0) throw new ProgramError("asks for the memory where its stack must be");
  try {
    map.map(bottom, STACK_TOP, "rw");
  } catch (error) {
    throw error instanceof Failure
      ? new ProgramError("asks for so much memory that none is left for its stack")
      : error;
  }

  let sp = STACK_TOP - 16;
  const push = (bytes: Uint8Array): number => {
    sp -= bytes.length;
    if (sp < STACK_TOP - STACK_SIZE / 4) throw new ProgramError("has more than 2 MiB of arguments and environment");
    cpu.memory.write(sp, bytes);
    return sp;
  };
  const pushStrings = (strings: string[]): number[] =>
    strings
      .toReversed()
      .map((string) => push(Buffer.from(`${string}\0`)))
      .reverse();

  const [platform, name] = pushStrings(["aarch64", argv[0]]);
  const environmentPointers = pushStrings(environment);
  const argumentPointers = pushStrings(argv);
  const { offset, count } = elf.programHeaders;
  const holder = elf.segments.find(
    (segment) => offset >= segment.offset && offset < segment.offset + segment.contents.length,
  );
  const [hwcap, hwcap2] = hardwareCapabilities(cpu.features);
  const [uid, gid] = credentials();
  const auxiliary = {
    PHDR: [3, holder === undefined ? 0 : bias + holder.address + (offset - holder.offset)],
    PHENT: [4, PROGRAM_HEADER_SIZE],
    PHNUM: [5, count],
    PAGESZ: [6, PAGE],
    BASE: [7, 0],
    FLAGS: [8, 0],
    ENTRY: [9, bias + elf.entry],
    UID: [11, uid],
    EUID: [12, uid],
    GID: [13, gid],
    EGID: [14, gid],
    PLATFORM: [15, platform],
    HWCAP: [16, hwcap],
    CLKTCK: [17, 100],
    SECURE: [23, 0],
    RANDOM: [25, push(randomBytes(16))],
    HWCAP2: [26, hwcap2],
    EXECFN: [31, name],
    NULL: [0, 0],
  };
  const words = [argv.length, ...argumentPointers, 0, ...environmentPointers, 0, ...Object.values(auxiliary).flat()];
  sp -= (sp - 8 * words.length) % 16;
  cpu.sp = push(new Uint8Array(BigUint64Array.from(words, BigInt).buffer));
  cpu.pc = BigInt.asUintN(64, BigInt(bias + elf.entry));
}
