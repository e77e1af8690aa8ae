/** What is being debugged, as the stub sees it. */

import type { Cpu, Memory } from "../index.js";

/** A thread of a program, or a core of a machine. */
export interface GdbThread {
  /** From 1 up. */
  readonly id: number;
  readonly name?: string;
}

/** A file that is open for reading. */
export interface GdbFile {
  readonly size: number;
  read(position: number, size: number): Uint8Array;
  close(): void;
}

/** What GDB needs to find a Linux program's libraries. Paths have a character for each byte. */
export interface GdbProcess {
  readonly id: number;
  readonly executable: string;
  readonly auxiliaryVector: Uint8Array;
  /** Both are undefined if there is no such thing, or if GDB may not see it. */
  open(path: string): GdbFile | undefined;
  readLink(path: string): string | undefined;
}

export interface GdbTarget {
  /** There is at least one for as long as the guest lives. */
  threads(): readonly GdbThread[];
  /** The `Cpu` that has a thread's registers, until the next call. */
  select(thread: number): Cpu;
  /** Memory within one page, as a thread sees it. Undefined if there is none. */
  read(address: bigint, size: number, thread: number): Uint8Array | undefined;
  /** Writes within one page, and returns whether it could. */
  write(address: bigint, bytes: Uint8Array, thread: number): boolean;
  /** Told that the guest may run again, with the signal that some threads are to take. */
  resume?(signals: ReadonlyMap<number, number>): void;
  /** Told that GDB wants the guest ended. */
  kill?(): void;
  readonly process?: GdbProcess;
}

/** `Memory` refuses an address that is not mapped, or that is a device's, whose reads may have effects. */
function unlessRefused<T>(access: () => T): T | undefined {
  try {
    return access();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** Cores as threads 1, 2 and so on. In system mode, an address is virtual, and goes through that core's tables. */
export function cpuTarget(...cores: Cpu[]): GdbTarget {
  const access = <T>(thread: number, address: bigint, use: (memory: Memory, at: bigint) => T): T | undefined => {
    const cpu = cores[thread - 1];
    const physical = cpu.translate(address);
    return physical === undefined ? undefined : unlessRefused(() => use(cpu.memory, physical));
  };
  return {
    threads: () => cores.map((_, index) => ({ id: index + 1 })),
    select: (thread) => cores[thread - 1],
    read: (address, size, thread) => access(thread, address, (memory, at) => memory.read(at, size)),
    write: (address, bytes, thread) =>
      access(thread, address, (memory, at) => memory.write(at, bytes) === undefined) ?? false,
  };
}
