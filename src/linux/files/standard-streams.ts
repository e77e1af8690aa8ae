import { fstatSync, openSync } from "node:fs";
import { fail, O } from "../abi.js";
import type { SharedMappings } from "../memory/shared-files.js";
import type { ProgramOptions, Stream } from "../options.js";
import { SuppliedStream } from "./external-stream.js";
import { HostStream } from "./host-stream.js";
import type { OpenFile } from "./open-file.js";
import { RedirectedFile } from "./redirected-file.js";
import { cookedTermios, Keyboard } from "./terminal.js";

/** The streams that a process starts with, and the terminal that they may be. */
export class StandardStreams {
  /**
   * The three streams, and then the keyboard if it had to be opened apart from them. Each has a reference from here,
   * for /dev/tty and for putting the terminal back as it was.
   */
  readonly files: OpenFile[];
  keyboard: Keyboard | undefined = undefined;
  termios: Buffer = cookedTermios();
  /** The `struct winsize` that the guest has set, which stands until the host's window changes. */
  windowSize: Buffer | undefined = undefined;

  /** @param raise sends the signal that a key stands for */
  constructor(
    { stdin, stdout, stderr }: ProgramOptions,
    mappings: SharedMappings,
    private readonly raise: (signal: number) => void,
  ) {
    this.files = [stdin, stdout, stderr].map((stream, number) => this.open(stream, number, mappings));
  }

  /** Those that are a terminal. */
  get terminals(): OpenFile[] {
    return this.files.filter((file) => file.isTerminal);
  }

  /** Where only output goes to the host's terminal, a password prompt or a pager still needs its keys. */
  openKeyboard(): OpenFile {
    if (!this.terminals.some((file) => file instanceof HostStream)) fail("ENXIO");
    this.keyboard = new Keyboard(openSync("/dev/tty", "r+"), this.raise);
    this.keyboard.retain();
    this.files.push(this.keyboard);
    return this.keyboard;
  }

  private open(stream: Stream | undefined, number: number, mappings: SharedMappings): OpenFile {
    const flags = number === 0 ? O.RDONLY : O.WRONLY;
    let file: OpenFile;
    if (stream !== undefined) file = new SuppliedStream(stream);
    else if (fstatSync(number).isFile()) file = new RedirectedFile(number, flags, mappings);
    else if (number > 0) file = new HostStream(number, flags);
    else file = this.keyboard = new Keyboard(0, this.raise);
    file.retain();
    return file;
  }
}
