import { writeSync } from "node:fs";
import type { ReadStream } from "node:tty";
import { O, pack, Signal, unlessFailed } from "../abi.js";
import { HostStream } from "./host-stream.js";

export const TERMIOS_SIZE = 36;
const ICRNL = 0x100;
const [ISIG, ICANON, ECHO] = [1, 2, 8];
/** Offsets in a `struct termios`. */
const [IFLAG, LFLAG, VINTR, VQUIT, VERASE, VKILL, VEOF, VMIN] = [0, 12, 17, 18, 19, 20, 21, 23];
const [NEWLINE, RETURN] = [10, 13];

/** The settings that a terminal starts with: it edits lines, echoes, and has the usual control characters. */
export function cookedTermios(): Buffer {
  const characters = [3, 28, 127, 21, 4, 0, 1, 0, 17, 19, 26, 0, 18, 15, 23, 22];
  return pack([0x500, 0x5, 0xbf, 0x8a3b, 0, ...characters], `4444${"1".repeat(17)}`, TERMIOS_SIZE);
}

/**
 * Input that may be the host's terminal. Node can only make that cooked or raw, so for any other settings it is raw,
 * and what the guest has left on is done here.
 */
export class Keyboard extends HostStream {
  /** Whether the host's terminal is raw. */
  isRaw = false;
  private termios = cookedTermios();
  private line: number[] = [];
  /** What can be read: lines, or single keys. An empty one is the end of the input. */
  private readonly typed: number[][] = [];
  private control: ReadStream | undefined = undefined;

  constructor(
    descriptor: number,
    private readonly raise: (signal: number) => void,
  ) {
    super(descriptor, O.RDONLY);
  }

  configure(termios: Buffer): void {
    this.termios = termios;
    const isRaw = (termios[LFLAG] & (ISIG | ICANON | ECHO)) !== (ISIG | ICANON | ECHO);
    if (isRaw !== this.isRaw && this.isTerminal) {
      this.control ??=
        this.descriptor === 0 ? process.stdin : new (process.getBuiltinModule("node:tty").ReadStream)(this.descriptor);
      this.control.setRawMode(isRaw);
      this.isRaw = isRaw;
    }
  }

  /** Takes in what has been typed. It is called often while the terminal is raw, so that Ctrl-C works. */
  listen(): void {
    const keys = new Uint8Array(256);
    for (const key of keys.subarray(0, unlessFailed(() => super.receive(keys)) ?? 0)) this.press(key);
  }

  /** Drops what has been typed and not yet read. */
  discardInput(): void {
    const unread = new Uint8Array(4096);
    for (let more = this.isTerminal; more; ) more = Boolean(unlessFailed(() => this.read(unread)));
    this.line = [];
  }

  override read(buffer: Uint8Array): number | undefined {
    const returnsAtOnce = this.isRaw && !(this.termios[LFLAG] & ICANON) && this.termios[VMIN] === 0;
    return super.read(buffer) ?? (returnsAtOnce ? 0 : undefined);
  }

  protected override receive(buffer: Uint8Array): number | undefined {
    if (this.isRaw) this.listen();
    const [first] = this.typed;
    if (first === undefined) return this.isRaw ? undefined : super.receive(buffer);
    const taken = first.splice(0, buffer.length);
    if (first.length === 0) this.typed.shift();
    buffer.set(taken);
    return taken.length;
  }

  protected override close(): void {
    this.configure(cookedTermios());
    if (this.descriptor !== 0) this.control?.destroy();
    super.close();
  }

  private press(pressed: number): void {
    const { termios } = this;
    const modes = termios[LFLAG];
    const key = pressed === RETURN && termios.readUInt32LE(IFLAG) & ICRNL ? NEWLINE : pressed;
    const is = (control: number, mode: number): boolean =>
      key !== 0 && key === termios[control] && (modes & mode) !== 0;
    if (is(VINTR, ISIG)) this.raise(Signal.INT);
    else if (is(VQUIT, ISIG)) this.raise(Signal.QUIT);
    else if (is(VERASE, ICANON)) this.line.pop();
    else if (is(VKILL, ICANON)) this.line = [];
    else if (is(VEOF, ICANON)) this.typed.push(this.line.splice(0));
    else {
      if (modes & ECHO) unlessFailed(() => writeSync(this.descriptor, Uint8Array.of(key)));
      const unread = this.typed.at(-1);
      (!(modes & ICANON) && unread?.length ? unread : this.line).push(key);
      if (this.line.length > 0 && (key === NEWLINE || !(modes & ICANON))) this.typed.push(this.line.splice(0));
    }
  }
}

export function windowSize(): [rows: number, columns: number] {
  const { rows, columns } = process.stdout.isTTY ? process.stdout : process.stderr;
  return [rows ?? 24, columns ?? 80];
}
