/** What execve does: maps a program and its loader, and builds the first stack. */

import type { Cpu } from "../index.js";
import { credentials, Failure, fail, pack } from "./abi.js";
import { capabilitiesOf } from "./capabilities.js";
import { PROGRAM_HEADER_SIZE, ProgramError } from "./elf.js";
import { toText } from "./files/tree.js";
import { CodeFile } from "./locations.js";
import type { AddressMap } from "./memory/address-map.js";
import { PAGE, Prot, pageDown, pageUp, STACK_SIZE, STACK_TOP } from "./memory/area.js";
import type { Process } from "./process.js";
import type { Executable } from "./program.js";
import { fillRandomly } from "./random.js";
import { frameSize } from "./signals/frame.js";

const PIE_BASE = 0x40_0000;

/** Strings have a character for each byte. */
export interface Command {
  readonly program: Executable;
  readonly interpreter: Executable | undefined;
  readonly argv: readonly string[];
  readonly environment: readonly string[];
}

/** What a process began with. */
export interface Start extends Pick<Command, "argv" | "environment"> {
  readonly executable: string;
  readonly auxiliary: Buffer;
  readonly stackPointer: number;
  readonly heap: number;
}

/** Returns where it ends. */
function mapImage(map: AddressMap, { elf, path }: Executable, bias: number): number {
  const file = new CodeFile(toText(path), () => elf.bytes);
  let top = 0;
  for (const { address, size, offset, contents, protection } of elf.segments) {
    const [start, end] = [pageDown(bias + address), pageUp(bias + address + size)];
    try {
      if (!Number.isSafeInteger(end) || end - start > 16 * map.pages.limit) fail("ENOMEM");
      // A page that two segments share serves both.
      for (const shared of map.areas.within(start, end))
        map.protect(shared.start, shared.end, shared.value.protection | protection);
      for (const gap of map.areas.gaps(start, end)) map.map(...gap, { protection, name: path });
      for (const gap of map.pages.resident.gaps(start, pageUp(bias + address + contents.length)))
        map.pages.fill(...gap, { protection });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const where = `0x${BigInt(address).toString(16)}`;
      throw new ProgramError(
        `asks for more memory than there is room for: a segment of ${BigInt(size)} bytes at ${where}`,
      );
    }
    map.pages.memory.write(bias + address, contents);
    map.locations.add(bias + address, bias + address + contents.length, offset, file);
    top = Math.max(top, end);
  }
  return top;
}

function mapInterpreter(map: AddressMap, interpreter: Executable): number {
  const { segments, isPositionIndependent } = interpreter.elf;
  const span = Math.min(pageUp(Math.max(...segments.map(({ address, size }) => address + size))), 2 ** 32);
  const bias = isPositionIndependent ? map.findFree(span) : 0;
  mapImage(map, interpreter, bias);
  return bias;
}

/** Leaves the `Cpu` ready to run the first instruction. */
export function load(guest: Process, cpu: Cpu, { program, interpreter, argv, environment }: Command): Start {
  const { map } = guest;
  const { elf } = program;
  const bias = elf.isPositionIndependent ? PIE_BASE : 0;
  const heap = mapImage(map, program, bias);
  const base = interpreter === undefined ? 0 : mapInterpreter(map, interpreter);
  if (!map.isFree(STACK_TOP - STACK_SIZE, STACK_TOP))
    throw new ProgramError("asks for the memory where its stack must be");
  const protection = Prot.READ | Prot.WRITE | (elf.hasExecutableStack ? Prot.EXEC : 0);
  map.map(STACK_TOP - STACK_SIZE, STACK_TOP, { protection, isSparse: true, name: "[stack]" });

  const strings = [...argv, ...environment, argv[0], "aarch64"];
  const text = Buffer.concat([fillRandomly(new Uint8Array(16)), Buffer.from(`${strings.join("\0")}\0`, "latin1")]);
  if (text.length + 8 * strings.length > STACK_SIZE / 4)
    throw new ProgramError("has more than 2 MiB of arguments and environment");
  const random = STACK_TOP - 8 - text.length;
  const pointers = [random + 16];
  for (const [index, string] of strings.entries()) pointers.push(pointers[index] + string.length + 1);

  const { hwcap, hwcap2 } = capabilitiesOf(cpu);
  const [uid, gid] = credentials();
  const headers = elf.addressOf(elf.programHeaders.offset);
  const auxiliary = Object.values({
    MINSIGSTKSZ: [51, frameSize(cpu, guest.hasSve)],
    HWCAP: [16, hwcap],
    PAGESZ: [6, PAGE],
    CLKTCK: [17, 100],
    PHDR: [3, headers === undefined ? 0 : bias + headers],
    PHENT: [4, PROGRAM_HEADER_SIZE],
    PHNUM: [5, elf.programHeaders.count],
    BASE: [7, base],
    FLAGS: [8, 0],
    ENTRY: [9, bias + elf.entry],
    UID: [11, uid],
    EUID: [12, uid],
    GID: [13, gid],
    EGID: [14, gid],
    SECURE: [23, 0],
    RANDOM: [25, random],
    HWCAP2: [26, hwcap2],
    EXECFN: [31, pointers[strings.length - 2]],
    PLATFORM: [15, pointers[strings.length - 1]],
    NULL: [0, 0],
  }).flat();
  const vectors = [pointers.slice(0, argv.length), 0, pointers.slice(argv.length, strings.length - 2), 0].flat();
  const words = BigUint64Array.from([argv.length, ...vectors, ...auxiliary], BigInt);
  const stackPointer = 16 * Math.floor((random - words.byteLength) / 16);
  try {
    guest.memory.write(random, text);
    guest.memory.write(stackPointer, new Uint8Array(words.buffer));
  } catch (error) {
    throw error instanceof Failure
      ? new ProgramError("asks for so much memory that none is left for its stack")
      : error;
  }
  cpu.sp = stackPointer;
  cpu.pc = BigInt.asUintN(64, BigInt(interpreter === undefined ? bias + elf.entry : base + interpreter.elf.entry));
  return { argv, environment, executable: program.path, auxiliary: pack(auxiliary), stackPointer, heap };
}
