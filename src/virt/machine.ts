import { checkKeys, describe, toBigInt, toBytes, toCount, toFunction } from "../arguments.js";
import type { GdbStub } from "../gdb/index.js";
import { type Cpu, type CpuOptions, MAX_MEMORY, type Memory } from "../index.js";
import { Board } from "./board.js";
import type { Hardware } from "./boot/device-tree.js";
import { type BootOptions, loadLinux } from "./boot/loader.js";
import type { Drive } from "./devices/virtio/block.js";
import { DEFAULT_MEMORY_MIB, isSpare, MAX_CORES, VIRTIO } from "./layout.js";
import { type Ending, Scheduler } from "./scheduler.js";

const CPU_KEYS = [
  "tier",
  "vectorLength",
  "streamingVectorLength",
  "features",
  "codeCacheLimit",
  "backgroundTranslation",
  "translations",
] as const;

export interface VirtOptions extends Pick<CpuOptions, (typeof CPU_KEYS)[number]> {
  /** The size of RAM. The default is 512. */
  memoryMiB?: number;
  /** From 1 to 4. They take turns on the host's thread. */
  cores?: number;
  /** The virtio disks, which Linux calls /dev/vda, /dev/vdb and so on. */
  drives?: readonly Drive[];
  /** Given what the guest sends to the serial console. */
  onOutput?: (bytes: Uint8Array) => void;
}

const MIB = 2 ** 20;

function fromOne(name: string, value: unknown, highest: number): number {
  const integer = toBigInt(name, value);
  if (integer < 1n || integer > highest) throw new RangeError(`${name} must be from 1 to ${highest}, not ${integer}`);
  return Number(integer);
}

/** A whole computer, with the addresses of QEMU's `virt`. */
export class VirtMachine {
  readonly cpus: readonly Cpu[];
  /** Physical memory. More devices can be mapped in it. */
  readonly memory: Memory;
  readonly #hardware: Hardware;
  readonly #board: Board;
  readonly #scheduler: Scheduler;
  #stage: "empty" | "loading" | "loaded" = "empty";

  constructor(options: VirtOptions = {}) {
    checkKeys("options", options, ["memoryMiB", "cores", "drives", "onOutput", ...CPU_KEYS]);
    const { memoryMiB = DEFAULT_MEMORY_MIB, cores = 1, drives = [], onOutput = () => {}, ...cpu } = options;
    const ramSize = MIB * fromOne("memoryMiB", memoryMiB, Math.floor(MAX_MEMORY / MIB));
    if (!Array.isArray(drives)) throw new TypeError(`drives must be an array, not ${describe(drives)}`);
    this.#hardware = {
      cores: fromOne("cores", cores, MAX_CORES),
      ramSize,
      virtioDevices: toCount("drives.length", drives.length, VIRTIO.slots),
    };
    this.#board = new Board({ ...this.#hardware, drives, onOutput: toFunction("onOutput", onOutput), cpu });
    this.#scheduler = new Scheduler(this.#board);
    this.cpus = Object.freeze(this.#board.cores.map((core) => core.cpu));
    this.memory = this.#board.memory;
  }

  /** Puts a kernel in memory, and the first core at its start. If it rejects, as with a `BootError`, nothing has changed. */
  async load(options: BootOptions): Promise<void> {
    if (this.#stage !== "empty")
      throw new TypeError("load can be called only once: make another machine to boot again");
    this.#stage = "loading";
    try {
      const { entry, deviceTree } = await loadLinux(this.memory, this.#hardware, options);
      this.#board.turnOn(0, BigInt(entry), BigInt(deviceTree));
      this.#stage = "loaded";
    } catch (error) {
      this.#stage = "empty";
      throw error;
    }
  }

  /**
   * Runs the guest, in turns with the event loop, until it ends or `stop` is called.
   *
   * @param gdb a stub whose target is `cpuTarget(...machine.cpus)`. Call `wake` whenever it has been given something.
   */
  async run(gdb?: GdbStub): Promise<Ending> {
    if (this.#stage !== "loaded") throw new TypeError("run needs a kernel: await load() first");
    if (gdb !== undefined) toFunction("gdb.mayRun", gdb?.mayRun);
    return this.#scheduler.run(gdb);
  }

  /** Ends `run` as "stopped". The guest's time stands still until the next `run`. */
  stop(): void {
    this.#scheduler.stop();
  }

  /** Types at the serial console. Nothing is dropped: it resolves when the guest's UART has taken it all. */
  send(input: Uint8Array | string): Promise<void> {
    const bytes = typeof input === "string" ? new TextEncoder().encode(input) : toBytes("input", input);
    this.wake();
    return this.#board.serial.send(bytes);
  }

  /** The GIC's input for an interrupt ID, for a device of the embedder's own. */
  interruptLine(id: number): (level: boolean) => void {
    const line = this.#board.gic.line(id);
    if (!isSpare(id)) throw new RangeError(`id ${id} is taken: those from 35 to 47 and from 80 up are free`);
    return (level) => {
      line(level);
      this.wake();
    };
  }

  /** Has an idle machine look again at what there is to do. */
  wake(): void {
    this.#scheduler.wake();
  }
}
