/** What execve does: maps a program and its loader, and builds the first stack. */

import type { Cpu } from "../../index.js";
import { credentials, Failure, pack } from "../abi.js";
import { capabilitiesOf } from "../capabilities.js";
import { PROGRAM_HEADER_SIZE, ProgramError, type Segment } from "../elf.js";
import { toText } from "../files/tree.js";
import { AddressMap } from "../memory/address-map.js";
import { PAGE, Prot, pageDown, pageUp } from "../memory/area.js";
import { ARGUMENT_ROOM, COMPACT, SPREAD, STACK_SIZE } from "../memory/layout.js";
import { Pages } from "../memory/pages.js";
import { UserMemory } from "../memory/user-memory.js";
import { giveNewKeys } from "../pointer-keys.js";
import { Image, type Start } from "../process/image.js";
import { type Limit, RLIMIT_STACK, softLimit } from "../process/limits.js";
import { frameSize } from "../process/signal-frame.js";
import type { System } from "../process/system.js";
import { type LengthsOnExec, lengthsOf } from "../process/vector-lengths.js";
import { fillRandomly } from "../random.js";
import { type Command, type Executable, LoadError } from "./command.js";
import { ImageFile } from "./image-file.js";
import { usesSanitizer } from "./sanitizers.js";

/** Segments may share a page, and a few that overlap do no harm. Hundreds of large ones would take minutes to load. */
const MAX_OVERLAP = 2 ** 26;

/** The empty process that a program is loaded into. */
interface Destination {
  readonly cpu: Cpu;
  readonly map: AddressMap;
  readonly memory: UserMemory;
}

/** Maps the part of a segment that is in the file as a private mapping of it, and the rest as zeros. */
function mapSegment(map: AddressMap, file: ImageFile, segment: Segment, address: number): void {
  const { size, offset, fileSize, isReadable, isWritable, isExecutable } = segment;
  const { memory } = map.pages;
  const protection = (isReadable ? Prot.READ : 0) | (isWritable ? Prot.WRITE : 0) | (isExecutable ? Prot.EXEC : 0);
  const [start, end] = [pageDown(address), pageUp(address + size)];
  const zeros = fileSize > 0 ? pageUp(address + fileSize) : start;

  // A page that two segments share serves both, so what the earlier one has beside this one is put back.
  const margins = [
    [start, address],
    [address + size, end],
  ].flatMap(([from, to]) => {
    const earlier = from < to ? map.areas.at(from)?.value : undefined;
    if (earlier === undefined) return [];
    map.populate(pageDown(from), pageUp(to));
    return { from, bytes: memory.read(from, to - from), protection: earlier.protection };
  });
  map.map(start, zeros, { protection, file, origin: address - offset });
  map.populate(start, zeros);
  map.map(zeros, end, { protection });
  if (size > fileSize && fileSize > 0) memory.write(address + fileSize, new Uint8Array(zeros - (address + fileSize)));
  for (const margin of margins) {
    const page = pageDown(margin.from);
    map.protect(page, page + PAGE, protection | margin.protection);
    map.populate(page, page + PAGE);
    memory.write(margin.from, margin.bytes);
  }
  map.locations.add(address, address + fileSize, offset, file.code);
}

function tooLarge({ address, size }: Segment): ProgramError {
  const where = `0x${BigInt(address).toString(16)}`;
  return new LoadError(
    `asks for more memory than there is room for: a segment of ${BigInt(size)} bytes at ${where}`,
    "ENOMEM",
  );
}

/** Refuses segments that cannot be loaded, before any time has gone into reading them. */
function checkSegments({ segments }: Executable["elf"], limit: number): void {
  let [top, overlap, read] = [0, 0, 0];
  for (const segment of segments.toSorted((a, b) => a.address - b.address)) {
    const end = segment.address + segment.size;
    overlap += Math.max(Math.min(top, end) - segment.address, 0);
    top = Math.max(top, end);
    read += segment.fileSize;
    if (!Number.isSafeInteger(end) || segment.size > 16 * limit || read > limit) throw tooLarge(segment);
    if (overlap > MAX_OVERLAP) throw new ProgramError("is damaged: its segments overlap");
  }
}

/** Returns where it ends. */
function mapImage(map: AddressMap, { elf, path, identity = "0:0" }: Executable, bias: number): number {
  const file = new ImageFile(elf, path, identity);
  let top = 0;
  for (const segment of elf.segments) {
    try {
      mapSegment(map, file, segment, bias + segment.address);
    } catch (error) {
      throw error instanceof Failure ? shortage(map, tooLarge(segment)) : error;
    }
    top = Math.max(top, pageUp(bias + segment.address + segment.size));
  }
  return top;
}

/** The error for a lack of memory: the host's limit where that is the cause, and otherwise the program's demand. */
function shortage({ pages: { hostShortage } }: AddressMap, demand: ProgramError): ProgramError {
  return hostShortage === undefined ? demand : new LoadError(`cannot be started: ${hostShortage}`, "ENOMEM");
}

function mapInterpreter(map: AddressMap, interpreter: Executable): number {
  const { segments, isPositionIndependent } = interpreter.elf;
  const span = Math.min(pageUp(Math.max(...segments.map(({ address, size }) => address + size))), 2 ** 32);
  const bias = isPositionIndependent ? map.findFree(span) : 0;
  mapImage(map, interpreter, bias);
  return bias;
}

/**
 * Makes the image of a new program, and returns it with a `Cpu` that is ready to run its first instruction. That
 * `Cpu`'s registers are lost even if it fails.
 *
 * @param options the `lengths` that are not to be the defaults, and whether it is for any process but the first
 * @throws ProgramError
 */
export function loadImage(
  system: System,
  limits: readonly Limit[],
  command: Command,
  { lengths, isChild = false }: { lengths?: LengthsOnExec; isChild?: boolean } = {},
): [Image, Cpu] {
  const { path, version, elf } = command.program;
  // Only the first process's code is ever named in a message.
  const processors = system.programs.place(toText(path), version, isChild ? elf.contents.length : undefined);
  const { stage, program, first } = processors;
  const pages = new Pages(stage, system.options.memoryLimit);
  const map = new AddressMap(pages, program.locations, system.mappings, softLimit(limits, RLIMIT_STACK));
  const cpu = processors.withLengths(lengthsOf(first, lengths));
  cpu.restoreContext(processors.initialContext);
  giveNewKeys(cpu, system.options.signPointers === true);
  try {
    return [new Image(processors, map, load({ cpu, map, memory: new UserMemory(map) }, command)), cpu];
  } catch (error) {
    map.close();
    throw error;
  }
}

function load(guest: Destination, { program, interpreter, name, argv, environment }: Command): Start {
  const { cpu, map } = guest;
  const { elf } = program;
  for (const each of interpreter ? [program, interpreter] : [program]) checkSegments(each.elf, map.pages.limit);
  map.layout = usesSanitizer(elf, environment) ? SPREAD : COMPACT;
  const { programBase, stackTop } = map.layout;
  const bias = elf.isPositionIndependent ? programBase : 0;
  const heap = mapImage(map, program, bias);
  const base = interpreter === undefined ? 0 : mapInterpreter(map, interpreter);
  if (!map.isFree(stackTop - STACK_SIZE, stackTop))
    throw new ProgramError("asks for the memory where its stack must be");
  const protection = Prot.READ | Prot.WRITE | (elf.hasExecutableStack ? Prot.EXEC : 0);
  map.map(stackTop - STACK_SIZE, stackTop, { protection, isSparse: true, growsDown: true, name: "[stack]" });

  const strings = [...argv, ...environment, name, "aarch64"];
  const text = Buffer.concat([fillRandomly(new Uint8Array(16)), Buffer.from(`${strings.join("\0")}\0`, "latin1")]);
  if (text.length + 8 * strings.length > ARGUMENT_ROOM)
    throw new LoadError("has more than 2 MiB of arguments and environment", "E2BIG");
  const random = stackTop - 8 - text.length;
  const pointers = [random + 16];
  for (const [index, string] of strings.entries()) pointers.push(pointers[index] + string.length + 1);

  const { hwcap, hwcap2 } = capabilitiesOf(cpu);
  const [uid, gid] = credentials();
  const headers = elf.addressOf(elf.programHeaders.offset);
  const auxiliary = Object.values({
    MINSIGSTKSZ: [51, frameSize(cpu)],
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
      ? shortage(map, new LoadError("asks for so much memory that none is left for its stack", "ENOMEM"))
      : error;
  }
  cpu.sp = stackPointer;
  cpu.pc = BigInt.asUintN(64, BigInt(interpreter === undefined ? bias + elf.entry : base + interpreter.elf.entry));
  return { argv, environment, executable: program.path, auxiliary: pack(auxiliary), stackPointer, heap };
}
