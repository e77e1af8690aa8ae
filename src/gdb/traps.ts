/** Breakpoints and watchpoints, as hooks. They change no memory, and code elsewhere runs at full speed. */

import type { Cpu, MemoryAccess, RunOptions, Stop } from "../index.js";
import { hex, refuse } from "./fields.js";
import { pieces } from "./memory.js";

/** By the protocol's number for each type: the accesses that it watches, and its name in a stop reply. */
const WATCHPOINTS: Readonly<Record<number, readonly [accesses: string, name: string]>> = {
  2: ["w", "watch"],
  3: ["r", "rwatch"],
  4: ["rw", "awatch"],
};

const MAX_TRAPS = 100_000;
/** In system mode, a watchpoint takes a hook for each page. */
const MAX_TRANSLATED_SIZE = 2 ** 20;

export interface Trap {
  /** 0 and 1 are breakpoints. */
  readonly type: number;
  readonly address: bigint;
  readonly size: bigint;
}

/** A part of a watched range, and where it is in `memory`. */
interface Watched {
  readonly address: bigint;
  readonly physical: bigint;
  readonly size: bigint;
}

type Inserted = Trap & { readonly watched: readonly Watched[] };

/** A trap that has been sprung. A watchpoint throws it, which leaves the `Cpu` before the access, as GDB expects. */
export class Hit {
  /** @param reason for the stop reply */
  constructor(readonly reason: string) {}
}

const keyOf = ({ type, address, size }: Trap): string => `${type},${address},${type in WATCHPOINTS ? size : 0}`;
const withoutTag = (address: bigint): bigint => BigInt.asUintN(64, BigInt.asIntN(56, address));
const retiredBy = ({ stats }: Cpu): number => stats.interpretedInstructions + stats.compiledInstructions;

/** Whether a range is within the lower or the upper half of the address space. */
function isAddressable(start: bigint, size: bigint): boolean {
  return size > 0n && (start + size <= 2n ** 48n || (start >= 2n ** 64n - 2n ** 48n && start + size <= 2n ** 64n));
}

export class Traps {
  /** What ended the last run, if it was one of these. */
  hit: Hit | undefined = undefined;
  private readonly wanted = new Map<string, Inserted>();
  /** For each `Cpu`, the remover of each trap's hook. */
  private readonly hooks = new Map<Cpu, Map<string, () => void>>();
  /** The `Cpu`s whose hooks match `wanted`. GDB removes and inserts all traps at each stop, which so costs no code. */
  private readonly armed = new Set<Cpu>();
  private breakpoints = new Set<bigint>();
  private hasWatchpoints = false;
  private isLive = true;

  /** `cpu` has the tables by which a watchpoint's address is translated. */
  insert(trap: Trap, cpu: Cpu): void {
    const { type, address, size } = trap;
    if (!(type in WATCHPOINTS ? isAddressable(withoutTag(address), size) : isAddressable(address, 1n)))
      refuse("EFAULT");
    if (this.wanted.size >= MAX_TRAPS) refuse("ENOSPC");
    this.wanted.set(keyOf(trap), { ...trap, watched: type in WATCHPOINTS ? locate(trap, cpu) : [] });
    this.armed.clear();
  }

  remove(trap: Trap): void {
    this.wanted.delete(keyOf(trap));
    this.armed.clear();
  }

  removeAll(): void {
    this.wanted.clear();
    for (const cpu of this.hooks.keys()) this.arm(cpu);
  }

  /** Like `cpu.run`. A trap stops it as "halted", and sets `hit`. */
  run(cpu: Cpu, options: RunOptions): Stop {
    if (!this.armed.has(cpu)) this.arm(cpu);
    // A hook is not called twice for one instruction, but this may be another thread that has come to the same one.
    this.hit = this.breakpoints.has(cpu.pc) ? new Hit("") : undefined;
    if (this.hit !== undefined) return { reason: "halted", pc: cpu.pc, instructions: 0 };
    if (!this.hasWatchpoints) return cpu.run(options);
    const before = retiredBy(cpu);
    try {
      return cpu.run(options);
    } catch (thrown) {
      if (!(thrown instanceof Hit)) throw thrown;
      this.hit = thrown;
      return { reason: "halted", pc: cpu.pc, instructions: retiredBy(cpu) - before };
    }
  }

  /** Like `cpu.run`, as if there were no traps. */
  runPast(cpu: Cpu, maxInstructions: number): Stop {
    this.isLive = false;
    try {
      return cpu.run({ maxInstructions });
    } finally {
      this.isLive = true;
    }
  }

  private arm(cpu: Cpu): void {
    const hooks = this.hooks.get(cpu) ?? new Map<string, () => void>();
    this.hooks.set(cpu, hooks);
    // A watchpoint that is inserted again may be in other pages by then.
    const wanted = new Map(
      Array.from(this.wanted, ([key, trap]) => [[key, ...trap.watched.map(({ physical }) => physical)].join(), trap]),
    );
    for (const [key, remove] of hooks) {
      if (wanted.has(key)) continue;
      remove();
      hooks.delete(key);
    }
    for (const [key, trap] of wanted)
      if (!hooks.has(key))
        hooks.set(key, trap.type in WATCHPOINTS ? watch(cpu, trap, () => this.isLive) : this.breakAt(cpu, trap));
    const breakpoints = [...this.wanted.values()].filter(({ type }) => !(type in WATCHPOINTS));
    this.breakpoints = new Set(breakpoints.map(({ address }) => address));
    this.hasWatchpoints = breakpoints.length < this.wanted.size;
    this.armed.add(cpu);
  }

  private breakAt(cpu: Cpu, { address }: Trap): () => void {
    return cpu.onCode(address, address + 1n, () => {
      if (!this.isLive) return;
      this.hit = new Hit("");
      cpu.halt();
    });
  }
}

function locate({ address, size }: Trap, cpu: Cpu): Watched[] {
  if (!cpu.system) return [{ address, physical: withoutTag(address), size }];
  if (size > MAX_TRANSLATED_SIZE) refuse("ENOSPC");
  return Array.from(pieces(address, Number(size)), (piece) => ({
    address: piece.address,
    physical: cpu.translate(piece.address) ?? refuse("EFAULT"),
    size: BigInt(piece.length),
  }));
}

function watch(cpu: Cpu, { type, watched }: Inserted, isLive: () => boolean): () => void {
  const [accesses, name] = WATCHPOINTS[type];
  const removers = watched.map(({ address, physical, size }) =>
    cpu.onMemory(physical, physical + size, accesses, (access: MemoryAccess) => {
      if (!isLive()) return;
      // GDB finds its watchpoint by this address, so it must be one that is watched.
      throw new Hit(`${name}:${hex(access.address > physical ? address + (access.address - physical) : address)};`);
    }),
  );
  return () => {
    for (const remove of removers) remove();
  };
}
