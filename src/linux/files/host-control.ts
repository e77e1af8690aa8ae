/**
 * `lseek`, F_SETFL and `poll` on a descriptor of the host's. `node:fs` has none of them, but `node:wasi` has all
 * three, and its functions can be called from JavaScript.
 */

type WasiCall = (...args: (number | bigint)[]) => number;

/** WASI's numbers. The descriptor is its standard input. */
const [FD, WHENCE_SET, WHENCE_CUR, FDFLAGS_APPEND, FDFLAGS_NONBLOCK] = [0, 0, 1, 1, 4];
const [EVENTTYPE_CLOCK, EVENTTYPE_FD_WRITE, CLOCK_MONOTONIC] = [0, 2, 1];
/** Offsets in a subscription and in an event, and where the results go in the scratch memory. */
const [SUBSCRIPTION_TYPE, SUBSCRIPTION_SOURCE, SUBSCRIPTION_TIMEOUT, SUBSCRIPTION_SIZE] = [8, 16, 24, 48];
const [EVENT_ERROR, EVENT_TYPE, EVENTS, RESULT] = [8, 10, 128, 256];
/** With a timeout of less than a millisecond, WASI returns without looking at the descriptor. */
const SHORTEST_POLL = 1_000_000n;

let scratch: WebAssembly.Memory | undefined;

/** Node warns on loading the module that it is experimental, which would end up among the guest's own output. */
function loadWasi(): typeof import("node:wasi") {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return process.getBuiltinModule("node:wasi");
  } finally {
    process.emitWarning = emitWarning;
  }
}

export class HostControl {
  private constructor(
    private readonly calls: Readonly<Record<string, WasiCall>>,
    private readonly memory: DataView,
  ) {}

  /** Undefined where Node has no WASI, forbids it, or cannot use it on this descriptor. */
  static of(descriptor: number): HostControl | undefined {
    try {
      const streams = { stdin: descriptor, stdout: descriptor, stderr: descriptor };
      const wasi = new (loadWasi().WASI)({ version: "preview1", ...streams });
      scratch ??= new WebAssembly.Memory({ initial: 1, maximum: 1 });
      wasi.initialize({ exports: { memory: scratch } });
      return new HostControl(wasi.wasiImport, new DataView(scratch.buffer));
    } catch {
      return undefined;
    }
  }

  get position(): number | undefined {
    const error = this.calls.fd_seek(FD, 0n, WHENCE_CUR, RESULT);
    return error === 0 ? Number(this.memory.getBigUint64(RESULT, true)) : undefined;
  }

  /** Returns whether it could. */
  seek(position: number): boolean {
    return this.calls.fd_seek(FD, BigInt(position), WHENCE_SET, RESULT) === 0;
  }

  /** Returns whether it could. */
  setAppending(appends: boolean): boolean {
    return this.calls.fd_fdstat_set_flags(FD, appends ? FDFLAGS_APPEND : 0) === 0;
  }

  unblock(): void {
    this.calls.fd_fdstat_set_flags(FD, FDFLAGS_NONBLOCK);
  }

  /** For a pipe or socket, which it makes nonblocking. Finding one full takes a millisecond or two. */
  pollOutput(): "ready" | "full" | "broken" {
    // The timeout counts whole milliseconds, so it can be over at once.
    const first = this.pollBriefly();
    return first === "full" ? this.pollBriefly() : first;
  }

  private pollBriefly(): "ready" | "full" | "broken" {
    const { memory } = this;
    new Uint8Array(memory.buffer).fill(0, 0, RESULT);
    memory.setUint8(SUBSCRIPTION_TYPE, EVENTTYPE_FD_WRITE);
    memory.setUint32(SUBSCRIPTION_SOURCE, FD, true);
    memory.setUint8(SUBSCRIPTION_SIZE + SUBSCRIPTION_TYPE, EVENTTYPE_CLOCK);
    memory.setUint32(SUBSCRIPTION_SIZE + SUBSCRIPTION_SOURCE, CLOCK_MONOTONIC, true);
    memory.setBigUint64(SUBSCRIPTION_SIZE + SUBSCRIPTION_TIMEOUT, SHORTEST_POLL, true);
    // What cannot be polled never blocks.
    if (this.calls.poll_oneoff(0, EVENTS, 2, RESULT) !== 0) return "ready";
    if (memory.getUint8(EVENTS + EVENT_TYPE) === EVENTTYPE_CLOCK) return "full";
    return memory.getUint16(EVENTS + EVENT_ERROR, true) === 0 ? "ready" : "broken";
  }
}
