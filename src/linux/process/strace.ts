/** Describes system calls and signals, in the manner of strace. */

import { AT, Errno, signalName, unlessFailed } from "../abi.js";
import type { SignalInfo } from "../signals/signals.js";
import type { Result } from "../wait.js";
import type { ThreadState } from "./thread-state.js";

const SHOWN_BYTES = 32;
const RETURN_ADDRESSES = ["brk", "mmap", "mremap"];
const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\t": "\\t", '"': '\\"', "\\": "\\\\" };

/** Only printable ASCII is left as it is, so a guest's text cannot act on a terminal. */
function quote(text: string): string {
  const spell = (character: string): string =>
    ESCAPES[character] ?? `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `"${text.replace(/[^ -~]|["\\]/g, spell)}"`;
}

/** @param kind a letter of a call's signature */
function describe(thread: ThreadState, kind: string, raw: bigint, value: number, next: number): string {
  const { memory } = thread;
  const pointer = raw === 0n ? "NULL" : `0x${raw.toString(16)}`;
  switch (kind) {
    case "d":
      return value === AT.FDCWD ? "AT_FDCWD" : String(value);
    case "s":
      return unlessFailed(() => quote(memory.readPath(value))) ?? pointer;
    case "S":
      return unlessFailed(() => `[${thread.readStrings(value).map(quote).join(", ")}]`) ?? pointer;
    case "b": {
      const text = unlessFailed(() => memory.read(value, Math.min(next, SHOWN_BYTES)).toString("latin1"));
      return text === undefined ? pointer : quote(text) + (next > SHOWN_BYTES ? "..." : "");
    }
    case "a":
    case "v":
    case "p":
      return pointer;
    case "x":
      return value === 0 ? "0" : `0x${(value >>> 0).toString(16)}`;
    case "o":
      return `0${(value >>> 0).toString(8)}`;
    case "z":
      return String(raw);
    default:
      return String(kind === "l" ? BigInt.asIntN(64, raw) : value);
  }
}

/** What each line starts with: the process's id, and after it the thread's if that is another. */
const who = ({ pid, id }: ThreadState): string => (id === pid ? String(pid) : `${pid}/${id}`);

export class Tracer {
  /** The call that each thread is in. */
  private readonly calls = new WeakMap<ThreadState, { name: string; text: string }>();

  constructor(private readonly write: (line: string) => void) {}

  entered(thread: ThreadState, name: string, signature: string, values: readonly number[]): void {
    const args = [...signature].map((kind, n) => describe(thread, kind, thread.cpu.getX(n), values[n], values[n + 1]));
    this.calls.set(thread, { name, text: `${name}(${args.join(", ")})` });
  }

  blocked(thread: ThreadState): void {
    const { name = "", text } = this.calls.get(thread) ?? {};
    this.write(`${who(thread)} ${text} <waiting>`);
    this.calls.set(thread, { name, text: `<${name} resumed>` });
  }

  /** @param result undefined if the call is to be restarted */
  returned(thread: ThreadState, result: Result | undefined): void {
    const { name = "", text = "<started>" } = this.calls.get(thread) ?? {};
    const error = Object.entries(Errno).find(([, errno]) => result === -errno)?.[0];
    const value = RETURN_ADDRESSES.includes(name) ? `0x${result?.toString(16)}` : result;
    const outcome =
      result === undefined ? "? (to be restarted)" : name.startsWith("exit") ? "?" : error ? `-1 ${error}` : value;
    this.write(`${who(thread)} ${text} = ${outcome}`);
  }

  signal(thread: ThreadState, { signal, detail }: SignalInfo): void {
    this.write(`${who(thread)} --- ${signalName(signal)}${detail === undefined ? "" : ` (${detail})`} ---`);
  }
}
