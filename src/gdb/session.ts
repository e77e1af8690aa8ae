/** One connection: what each of GDB's packets does, and its reply. */

import type { Cpu } from "../index.js";
import { describeTarget, element } from "./description.js";
import { type Action, Execution, type Halt } from "./execution.js";
import {
  decodeBinary,
  decodeHex,
  encodeBinary,
  hex,
  match,
  parseAddress,
  parseCount,
  Refusal,
  refuse,
  toText,
} from "./fields.js";
import { Files } from "./files.js";
import { Link, MAX_PAYLOAD } from "./link.js";
import { readMemory, writeMemory } from "./memory.js";
import { generalOf, type Register, readRegisters, registersOf, writeRegisters } from "./registers.js";
import { GdbSignal } from "./signals.js";
import type { GdbTarget } from "./target.js";
import { ThreadIds } from "./threads.js";

/** It is given what follows the packet's name. A packet that resumes the guest has no reply until that stops. */
type Handler = (text: string) => string | undefined;

/** The reply to a packet that is not implemented. */
const UNKNOWN = "";
const ONE_INSTRUCTION = [0n, 0n] as const;
const LAST_TRAP_TYPE = 4;

export class Session {
  readonly link: Link;
  readonly execution: Execution;
  isOpen = true;
  private readonly ids: ThreadIds;
  private readonly files: Files | undefined;
  private registers: readonly Register[];
  /** The thread whose registers and memory packets refer to, and the one that `c` and `s` do. */
  private examined: number | undefined = undefined;
  private resumed: number | undefined = undefined;

  constructor(
    private readonly target: GdbTarget,
    write: (bytes: Uint8Array) => void,
  ) {
    this.link = new Link(write, { packet: (text) => this.answer(text), interrupt: () => this.interrupt() });
    this.execution = new Execution(target, (halt) => this.link.send(this.stopReply(halt)));
    this.ids = new ThreadIds(target);
    this.files = target.process && new Files(target.process);
    this.registers = registersOf(this.cpu);
  }

  /** Tells GDB that the guest has exited (`W`) or died of a signal (`X`). */
  reportEnd(letter: "W" | "X", code: number): void {
    const process = this.ids.namesProcess ? `;process:${hex(this.target.process?.id ?? 1)}` : "";
    if (this.isOpen) this.link.send(`${letter}${hex(code & 255, 2)}${process}`);
    this.close();
  }

  /** Lets the guest run on by itself. It takes the signal that it had stopped for, unless that was the debugger's own. */
  detach(): void {
    if (!this.isOpen) return;
    this.close();
    const { thread, signal = 0 } = this.execution.halt ?? {};
    const isOwn = signal === GdbSignal.TRAP || signal === GdbSignal.INT;
    this.execution.resume([...(isOwn ? [] : [{ thread, signal }]), { thread: undefined, signal: 0 }]);
  }

  private readonly handlers: Readonly<Record<string, Handler>> = {
    "?": () => this.stopReply(this.execution.halt as Halt),
    g: () => readRegisters(this.cpu, generalOf(this.registers)),
    G: (text) => ok(writeRegisters(this.cpu, generalOf(this.registers), text)),
    p: (text) => readRegisters(this.cpu, [this.register(text)]),
    P: (text) => {
      const [number, value] = match(text, /^(\w+)=(\w*)$/);
      return ok(writeRegisters(this.cpu, [this.register(number)], value));
    },
    m: (text) => readMemory(this.target, this.thread, text),
    M: (text) => writeMemory(this.target, this.thread, text, decodeHex),
    X: (text) => writeMemory(this.target, this.thread, text, decodeBinary),
    Z: (text) => this.changeTrap("insert", text),
    z: (text) => this.changeTrap("remove", text),

    c: (text) => this.resumeOne("c", text),
    s: (text) => this.resumeOne("s", text),
    C: (text) => this.resumeOne(`C${text.slice(0, 2)}`, match(text, /^..(?:;(.+))?$/)[0]),
    S: (text) => this.resumeOne(`S${text.slice(0, 2)}`, match(text, /^..(?:;(.+))?$/)[0]),
    "vCont?": () => "vCont;c;C;s;S;r",
    vCont: (text) => void this.execution.resume(text.split(";").map((action) => this.parseAction(action))),
    QPassSignals: (text) => {
      this.execution.passed = new Set(text.split(";").filter(Boolean).map(parseCount));
      return "OK";
    },
    D: () => ok(this.detach()),
    k: () => void this.kill(),
    vKill: () => ok(this.kill()),

    H: (text) => {
      const [use, id] = match(text, /^([cg])(.+)$/);
      this[use === "g" ? "examined" : "resumed"] = this.ids.parseLiving(id);
      return "OK";
    },
    T: (text) => ok(this.ids.parseLiving(text)),
    qC: () => `QC${this.ids.format(this.thread)}`,
    qfThreadInfo: () => `m${this.target.threads().map(({ id }) => this.ids.format(id))}`,
    qsThreadInfo: () => "l",

    qSupported: (text) => this.negotiate(text.split(";")),
    QStartNoAckMode: () => {
      this.link.acknowledges = false;
      return "OK";
    },
    // When it quits, GDB kills a program that was started for it, and detaches from a machine.
    qAttached: () => (this.target.process === undefined ? "1" : "0"),
    qSymbol: () => "OK",
    qXfer: (text) => this.transfer(text),
    vFile: (text) => this.files?.answer(text) ?? UNKNOWN,
  };

  private get thread(): number {
    return this.ids.orFirst(this.examined);
  }

  private get cpu(): Cpu {
    return this.target.select(this.thread);
  }

  private answer(packet: string): void {
    if (!this.isOpen) return;
    // A name is one character, but for those of the general queries and the `v` packets, which end at a separator.
    const [whole, long] = /^([qQv][^:;,]*)[:;,]?|^.?/s.exec(packet) as RegExpExecArray;
    const name = long ?? whole;
    let reply: string | undefined;
    try {
      if (this.execution.halt === undefined) refuse("EINVAL");
      reply = Object.hasOwn(this.handlers, name) ? this.handlers[name](packet.slice(whole.length)) : UNKNOWN;
    } catch (thrown) {
      if (!(thrown instanceof Refusal)) throw thrown;
      reply = `E${hex(thrown.errno, 2)}`;
    }
    if (reply !== undefined) this.link.send(reply);
  }

  private interrupt(): void {
    if (this.isOpen) this.execution.interrupt();
  }

  /** GDB takes the thread that has stopped to be the examined one. */
  private stopReply({ thread, signal, reason }: Halt): string {
    this.examined = this.ids.orFirst(thread);
    return `T${hex(signal, 2)}${reason}thread:${this.ids.format(this.examined)};`;
  }

  private register(number: string): Register {
    return this.registers[parseCount(number)] ?? refuse("EINVAL");
  }

  private changeTrap(change: "insert" | "remove", text: string): string {
    const [type, address, size] = match(text, /^(\d),(\w+),(\w+)$/).map(parseAddress);
    if (type > LAST_TRAP_TYPE) return UNKNOWN;
    return ok(this.execution.traps[change]({ type: Number(type), address, size }, this.cpu));
  }

  private parseAction(text: string): Action {
    const [signal, start, end, id] = match(text, /^(?:[cs]|[CS](\w\w)|r(\w+),(\w+))(?::(.+))?$/);
    return {
      thread: id === undefined ? undefined : this.ids.parseLiving(id),
      signal: parseCount(signal ?? "0"),
      range: start ? [parseAddress(start), parseAddress(end)] : /^s/i.test(text) ? ONE_INSTRUCTION : undefined,
    };
  }

  /** The older packets act on one thread, and let the others run unless `Hc` has named it. */
  private resumeOne(text: string, address: string = ""): undefined {
    const thread = this.ids.orFirst(this.resumed ?? this.examined);
    const action = { ...this.parseAction(text), thread };
    if (address !== "") this.target.select(thread).pc = parseAddress(address);
    this.execution.resume(this.resumed === undefined ? [action, this.parseAction("c")] : [action]);
  }

  private negotiate(offered: readonly string[]): string {
    const isProcess = this.target.process !== undefined;
    this.ids.namesProcess = isProcess && offered.includes("multiprocess+");
    const objects = ["features", "threads", ...(isProcess ? ["auxv", "exec-file"] : [])];
    const features = [
      "QStartNoAckMode",
      "QPassSignals",
      "vContSupported",
      ...objects.map((name) => `qXfer:${name}:read`),
    ];
    if (this.ids.namesProcess) features.push("multiprocess");
    return [`PacketSize=${hex(MAX_PAYLOAD)}`, ...features.map((feature) => `${feature}+`)].join(";");
  }

  /** `OBJECT:read:ANNEX:OFFSET,LENGTH`. */
  private transfer(text: string): string {
    const [object, operation, annex, range] = match(text, /^([^:]*):([^:]*):([^:]*):(.*)$/s);
    const whole = operation === "read" ? this.contentsOf(object, annex) : undefined;
    if (whole === undefined) return UNKNOWN;
    const [offset, length] = match(range, /^(\w+),(\w+)$/).map(parseCount);
    return `${offset + length < whole.length ? "m" : "l"}${encodeBinary(whole.slice(offset, offset + length))}`;
  }

  private contentsOf(object: string, annex: string): string | undefined {
    const { process } = this.target;
    switch (object) {
      case "features":
        if (annex !== "target.xml") refuse("ENOENT");
        // GDB asks again after `unset tdesc filename`, and by then the vectors may have another length.
        this.registers = registersOf(this.cpu);
        return describeTarget(this.registers, process !== undefined);
      case "threads": {
        const threads = this.target
          .threads()
          .map(({ id, name }) => element("thread", { id: this.ids.format(id), name }));
        return element("threads", {}, threads);
      }
      case "auxv":
        return process && toText(process.auxiliaryVector);
      case "exec-file":
        return process?.executable;
      default:
        return undefined;
    }
  }

  private kill(): void {
    this.close();
    this.target.kill?.();
  }

  private close(): void {
    this.isOpen = false;
    this.execution.traps.removeAll();
    this.files?.closeAll();
  }
}

/** The reply to a request that has been carried out without being refused. */
function ok(_outcome: unknown): string {
  return "OK";
}
