import { fail, S } from "../abi.js";
import { fillRandomly } from "../random.js";
import { ExternalStream } from "./external-stream.js";
import { inventStatus, OpenFile, type Status } from "./open-file.js";
import type { StandardStreams } from "./standard-streams.js";
import { type Fixture, folder, link, TMPFS_MAGIC } from "./tree.js";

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
  private readonly output: OpenFile;
  private readonly input: OpenFile;

  constructor(streams: StandardStreams, flags: number) {
    super(flags);
    this.output = streams.terminals.findLast((file) => file.isWritable) ?? fail("ENXIO");
    this.input = streams.terminals.find((file) => file.isReadable) ?? streams.openKeyboard();
  }

  override get isTerminal(): boolean {
    return true;
  }

  status(): Status {
    return this.output.status();
  }

  override write(bytes: Uint8Array): number | undefined {
    return this.output.write(bytes);
  }

  protected receive(buffer: Uint8Array): number | undefined {
    return this.input.read(buffer);
  }
}

/** It has the status of the terminal itself, so that `ttyname` takes it for the terminal's name. */
function terminal(streams: StandardStreams): Fixture {
  const absent = inventStatus(S.IFCHR | 0o666, 5 << 8);
  return {
    get status(): Status {
      return streams.terminals[0]?.status() ?? absent;
    },
    open: (flags) => new ControllingTerminal(streams, flags),
  };
}

const MINORS = { null: 3, zero: 5, full: 7, random: 8, urandom: 9 };

export function devices(streams: StandardStreams, shm: Fixture): Fixture {
  const memory = Object.entries(MINORS).map(([name, minor]): [string, Fixture] => {
    const status = inventStatus(S.IFCHR | 0o666, (1 << 8) | minor);
    return [name, { status, open: (flags) => new Device(flags, name, status) }];
  });
  const contents = folder({
    ...Object.fromEntries(memory),
    shm,
    tty: terminal(streams),
    fd: link("/proc/self/fd"),
    stdin: link("/proc/self/fd/0"),
    stdout: link("/proc/self/fd/1"),
    stderr: link("/proc/self/fd/2"),
  });
  return { ...contents, system: { type: "devtmpfs", magic: TMPFS_MAGIC } };
}
