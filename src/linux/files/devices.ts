import { fail, S } from "../abi.js";
import type { Process } from "../process.js";
import { fillRandomly } from "../random.js";
import { ExternalStream } from "./host-stream.js";
import { inventStatus, OpenFile, type Status } from "./open-file.js";
import { type Fixture, folder, link } from "./tree.js";

/** One of the memory devices. They never wait, and have no position. */
export class Device extends OpenFile {
  constructor(
    flags: number,
    readonly name: string,
    private readonly facts: Status,
  ) {
    super(flags);
  }

  status(): Status {
    return this.facts;
  }

  override read(buffer: Uint8Array): number {
    if (this.name === "null") return 0;
    return (this.name.endsWith("random") ? fillRandomly(buffer) : buffer.fill(0)).length;
  }

  override write(bytes: Uint8Array): number {
    return this.name === "full" ? fail("ENOSPC") : bytes.length;
  }

  override seek(): number {
    return 0;
  }
}

/** /dev/tty, which is made of whichever standard streams are a terminal. */
class ControllingTerminal extends ExternalStream {
  private readonly streams: ExternalStream[];

  constructor(
    { standardStreams }: Process,
    flags: number,
    private readonly facts: Status,
  ) {
    super(flags);
    this.streams = standardStreams.filter((file) => file instanceof ExternalStream).filter((file) => file.isTerminal);
    if (!this.streams[0]?.isReadable || !this.streams.at(-1)?.isWritable) fail("ENXIO");
  }

  get isTerminal(): boolean {
    return true;
  }

  status(): Status {
    return this.facts;
  }

  override write(bytes: Uint8Array): number | undefined {
    return this.streams.at(-1)?.write(bytes);
  }

  protected receive(buffer: Uint8Array): number | undefined {
    return this.streams[0].read(buffer);
  }
}

const MINORS = { null: 3, zero: 5, full: 7, random: 8, urandom: 9 };

export function devices(process: Process): Fixture {
  const memory = Object.entries(MINORS).map(([name, minor]): [string, Fixture] => {
    const status = inventStatus(S.IFCHR | 0o666, (1 << 8) | minor);
    return [name, { status, open: (flags) => new Device(flags, name, status) }];
  });
  const status = inventStatus(S.IFCHR | 0o666, 5 << 8);
  return folder({
    ...Object.fromEntries(memory),
    tty: { status, open: (flags) => new ControllingTerminal(process, flags, status) },
    fd: link("/proc/self/fd"),
    stdin: link("/proc/self/fd/0"),
    stdout: link("/proc/self/fd/1"),
    stderr: link("/proc/self/fd/2"),
  });
}
