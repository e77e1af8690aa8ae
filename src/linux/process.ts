import { Cpu, type CpuOptions, MAX_MEMORY } from "../index.js";
import { Errno, Failure, signalName } from "./abi.js";
import { AddressMap } from "./address-map.js";
import type { Calls } from "./calls/call.js";
import { FILE_CALLS } from "./calls/files.js";
import { IDENTITY_CALLS } from "./calls/identity.js";
import { MEMORY_CALLS } from "./calls/memory.js";
import { SIGNAL_CALLS, Signals } from "./calls/signals.js";
import { TIME_CALLS } from "./calls/time.js";
import { crashOf } from "./crash.js";
import type { Elf } from "./elf.js";
import { type Image, loadImage, start } from "./load.js";
import { CodeFile, Locations } from "./locations.js";
import type { Stream } from "./streams.js";

const CALLS: Calls = { ...FILE_CALLS, ...IDENTITY_CALLS, ...MEMORY_CALLS, ...SIGNAL_CALLS, ...TIME_CALLS };

/** Instructions enough for the C library to start, whose loops are over before compiling them could pay. */
const START_UP = 50_000;

export interface Ending {
  /** What a shell would report: the exit status, or 128 plus the signal. */
  readonly status: number;
  readonly signal?: number;
  /** For death by a signal: which, why and where, in one line. Symbols in it are the guest's own text. */
  readonly message?: string;
}

/** A Linux process with one thread. */
export class Process {
  readonly cpu: Cpu;
  readonly map: AddressMap;
  readonly heap: { readonly start: number; end: number };
  readonly signals: Signals = new Signals((signal) => this.die(signal));
  /** The numbers of the system calls that were answered with ENOSYS. */
  readonly unknownCalls: Set<number> = new Set();
  readonly locations: Locations = new Locations();
  private readonly image: Image;
  private ending: Ending | undefined;

  constructor(
    elf: Elf,
    argv: string[],
    environment: string[],
    readonly streams: (Stream | undefined)[],
    options: CpuOptions,
  ) {
    this.cpu = new Cpu({ memoryReserve: options.memoryLimit ?? MAX_MEMORY, compileAfter: START_UP, ...options });
    this.map = new AddressMap(this.cpu.memory);
    this.image = loadImage(this.cpu, this.map, elf);
    const file = new CodeFile(argv[0], () => elf.bytes);
    for (const { address, contents, offset } of elf.segments)
      this.locations.add(this.image.bias + address, this.image.bias + address + contents.length, offset, file);
    this.heap = { start: this.image.end, end: this.image.end };
    start(this.cpu, this.map, elf, this.image, argv, environment);
  }

  run(): Ending {
    while (this.ending === undefined) {
      const stop = this.cpu.run();
      if (stop.reason === "svc") {
        this.systemCall();
      } else {
        const { signal, detail } = crashOf(stop);
        this.die(signal, detail);
      }
    }
    return this.ending;
  }

  end(ending: Ending): void {
    this.ending ??= ending;
  }

  private die(signal: number, detail?: string): void {
    const { pc } = this.cpu;
    const { symbol, symbolOffset } = this.locations.locate(pc) ?? {};
    const place = `at pc 0x${pc.toString(16)}${symbol === undefined ? "" : ` (${symbol}+0x${symbolOffset?.toString(16)})`}`;
    const message = `killed by ${signalName(signal)} ${place}${detail === undefined ? "" : `: ${detail}`}`;
    this.end({ status: 128 + signal, signal, message });
  }

  private systemCall(): void {
    const { cpu } = this;
    const number = Number(BigInt.asUintN(32, cpu.getX(8)));
    const call = CALLS[number]?.[1];
    if (call === undefined) this.unknownCalls.add(number);
    try {
      cpu.setX(
        0,
        call?.(this, cpu.getX(0), cpu.getX(1), cpu.getX(2), cpu.getX(3), cpu.getX(4), cpu.getX(5)) ?? -Errno.ENOSYS,
      );
    } catch (thrown) {
      if (!(thrown instanceof Failure)) throw thrown;
      cpu.setX(0, -thrown.errno);
    }
  }
}
