/** Entering a handler, and returning from it. */

import type { Cpu } from "../../index.js";
import { type Field, fail, pack, Signal, unlessFailed } from "../abi.js";
import { PAGE, Prot } from "../memory/area.js";
import { addressOf } from "../memory/user-memory.js";
import { layOut, mostRoom, restoreRecords, roomFor, saveRecords } from "../signals/records.js";
import {
  type Action,
  bit,
  DEFAULT_ACTION,
  SA,
  SI,
  SIG_DFL,
  SIG_IGN,
  SIGINFO_SIZE,
  type SignalInfo,
  signalInfo,
  UNBLOCKABLE,
} from "../signals/signals.js";
import type { Process, Thread } from "./process.js";

/** Offsets in a `struct rt_sigframe`. */
const UCONTEXT = SIGINFO_SIZE;
const [STACK, MASK, MCONTEXT] = [UCONTEXT + 16, UCONTEXT + 40, UCONTEXT + 176];
const [REGISTERS, RECORDS] = [MCONTEXT + 8, MCONTEXT + 288];
const SI_ADDR = 16;
const FRAME_RECORD_SIZE = 16;

const [SS_ONSTACK, SS_DISABLE, SS_AUTODISARM] = [1, 2, 1 << 31];
const MINSIGSTKSZ = 5120;
const [NZCV_BITS, DIT_BIT] = [0xf000_0000n, 1n << 24n];
/** The mode, and the interrupt masks. */
const PRIVILEGED_BITS = 0x3dfn;

/** AT_MINSIGSTKSZ. */
export function frameSize(cpu: Cpu): number {
  return RECORDS + mostRoom(cpu) + FRAME_RECORD_SIZE + 16;
}

function isOnAlternateStack({ alternateStack: stack, cpu }: Thread): boolean {
  return (
    stack !== undefined && !(stack.flags & SS_AUTODISARM) && cpu.sp > stack.base && cpu.sp <= stack.base + stack.size
  );
}

/** The fields of a `stack_t`. */
export function describeStack(thread: Thread): Field[] {
  const { base = 0, size = 0, flags = SS_DISABLE } = thread.alternateStack ?? {};
  return [base, (flags | (isOnAlternateStack(thread) ? SS_ONSTACK : 0)) >>> 0, size];
}

/** From the `stack_t` at an address. */
export function setStack(thread: Thread, address: number): void {
  const [base, word, size] = thread.memory.readWords(address, 3);
  const flags = Number(BigInt.asIntN(32, word));
  const mode = flags & ~SS_AUTODISARM;
  if (isOnAlternateStack(thread)) fail("EPERM");
  if (mode !== 0 && mode !== SS_ONSTACK && mode !== SS_DISABLE) fail("EINVAL");
  if (mode !== SS_DISABLE && size >= 0n && size < MINSIGSTKSZ) fail("ENOMEM");
  thread.alternateStack =
    mode === SS_DISABLE ? undefined : { base: addressOf(base), size: Number(size), flags: flags - mode };
}

/** Unwinders know a signal frame by these two instructions: `mov x8, #139` and `svc #0`. */
function trampoline({ image, map }: Process): number {
  if (image.trampoline === undefined) {
    const { stackTop } = map.layout;
    // Above the stack, it takes no hole that the guest has made and counts on.
    const start = map.isFree(stackTop, stackTop + PAGE) ? stackTop : map.findFree(PAGE);
    map.map(start, start + PAGE, { protection: Prot.READ | Prot.EXEC, name: "[sigpage]" });
    if (map.touch(start, Prot.READ) !== undefined) fail("ENOMEM");
    // A NOP comes first, since unwinders look at the instruction before a return address.
    map.pages.memory.write(start, Uint32Array.of(0xd503201f, 0xd2801168, 0xd4000001));
    image.trampoline = start + 4;
  }
  return image.trampoline;
}

/** Taking an exception, or returning from one, fails the exclusive store that may come next. */
function clearMonitor(cpu: Cpu): void {
  cpu.restoreContext(cpu.saveContext());
}

function enterHandler(thread: Thread, info: SignalInfo, action: Action): true {
  const { cpu, memory, process, alternateStack: stack } = thread;
  const switches = action.flags & SA.ONSTACK && stack !== undefined && !isOnAlternateStack(thread);
  const top = switches ? stack.base + stack.size : addressOf(cpu.sp);
  const record = top - (top % 16) - FRAME_RECORD_SIZE;
  const records = saveRecords(cpu, info.fault?.syndrome);
  const frame = record - roomFor(records) - RECORDS;
  const registers = Array.from({ length: 31 }, (_, n) => cpu.getX(n));
  const pstate = BigInt(cpu.nzcv) | cpu.getSystemRegister("DIT");
  const returnAddress = action.flags & SA.RESTORER ? action.restorer : trampoline(process);
  const parts = [
    info.bytes,
    pack([0, 0, ...describeStack(thread), thread.savedMask ?? thread.mask], "", MCONTEXT - UCONTEXT),
    pack([info.fault?.address ?? 0, ...registers, cpu.sp, cpu.pc, pstate], "", RECORDS - MCONTEXT),
    layOut(records, frame + RECORDS),
    pack(registers.slice(29)),
  ];
  const bytes = Buffer.concat(parts);
  if (action.flags & SA.EXPOSE_TAGBITS && info.taggedAddress !== undefined)
    bytes.writeBigUInt64LE(info.taggedAddress, SI_ADDR);
  memory.write(frame, bytes);

  if (stack !== undefined && stack.flags & SS_AUTODISARM) thread.alternateStack = undefined;
  thread.savedMask = undefined;
  thread.mask |= action.mask | (action.flags & SA.NODEFER ? 0n : bit(info.signal));
  if (action.flags & SA.RESETHAND) process.signals.actions[info.signal] = { ...action, handler: SIG_DFL };
  clearMonitor(cpu);
  // A handler is an ordinary function: it is not streaming, and it has no ZA to save, lazily or otherwise.
  cpu.svcr = 0;
  cpu.setSystemRegister("TPIDR2_EL0", 0);
  cpu.setX(0, info.signal);
  if (action.flags & SA.SIGINFO) for (const [n, offset] of [0, UCONTEXT].entries()) cpu.setX(n + 1, frame + offset);
  cpu.setX(29, record);
  cpu.setX(30, returnAddress);
  cpu.sp = frame;
  cpu.pc = action.handler;
  return true;
}

/** Has the running thread take a signal that is not ignored. */
export function deliver(thread: Thread, info: SignalInfo): void {
  const { process } = thread;
  const action = process.signals.action(info.signal);
  process.system.tracer?.signal(thread, info);
  if (action.handler === SIG_DFL) process.die(thread, info.signal, info.detail);
  else if (!unlessFailed(() => enterHandler(thread, info, action))) {
    if (info.signal === Signal.SEGV) process.signals.actions[Signal.SEGV] = DEFAULT_ACTION;
    force(thread, {
      ...signalInfo(Signal.SEGV, SI.KERNEL),
      detail: `${info.detail ?? "a signal came"}, and the stack has no room for the handler`,
    });
  }
}

/** A fault cannot wait or be ignored: it then kills. */
export function force(thread: Thread, info: SignalInfo): void {
  const { signals } = thread.process;
  if (thread.mask & bit(info.signal) || signals.action(info.signal).handler === SIG_IGN)
    signals.actions[info.signal] = DEFAULT_ACTION;
  deliver(thread, info);
}

/** `rt_sigreturn`. It returns what X0 is to be. */
export function leaveHandler(thread: Thread): bigint {
  const { cpu, memory } = thread;
  const frame = addressOf(cpu.sp);
  const isRestored = unlessFailed(() => {
    const [mask] = memory.readWords(frame + MASK, 1);
    const words = memory.readWords(frame + REGISTERS, 34);
    const [sp, pc, pstate] = words.slice(31);
    if (frame % 16 !== 0 || pstate & PRIVILEGED_BITS) fail("EINVAL");
    restoreRecords(cpu, memory, frame + RECORDS);
    for (let n = 0; n < 31; n++) cpu.setX(n, words[n]);
    [cpu.sp, cpu.pc, cpu.nzcv] = [sp, pc, Number(pstate & NZCV_BITS)];
    cpu.setSystemRegister("DIT", pstate & DIT_BIT);
    clearMonitor(cpu);
    thread.mask = BigInt.asUintN(64, mask) & ~UNBLOCKABLE;
    unlessFailed(() => setStack(thread, frame + STACK));
    return true;
  });
  if (!isRestored)
    force(thread, { ...signalInfo(Signal.SEGV, SI.KERNEL), detail: "return through a damaged signal frame" });
  return cpu.getX(0);
}
