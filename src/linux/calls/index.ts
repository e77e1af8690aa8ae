import { Svcr } from "../../../runtime/streaming.js";
import { Errno, errnoOf } from "../abi.js";
import { addressOf } from "../memory/user-memory.js";
import type { Thread } from "../process/process.js";
import type { Result, Wait } from "../wait.js";
import { ATTRIBUTE_CALLS } from "./attributes.js";
import type { Calls } from "./call.js";
import { CHILD_CALLS } from "./children.js";
import { CONNECTION_CALLS } from "./connections.js";
import { CONTROL_CALLS } from "./control.js";
import { DESCRIPTOR_CALLS } from "./descriptors.js";
import { EVENT_CALLS } from "./events.js";
import { EXEC_CALLS } from "./exec.js";
import { FUTEX_CALLS } from "./futex.js";
import { IDENTITY_CALLS } from "./identity.js";
import { LOCK_CALLS } from "./locks.js";
import { MEMORY_CALLS } from "./memory.js";
import { MESSAGE_CALLS } from "./messages.js";
import { CALL_NAMES } from "./names.js";
import { PATH_CALLS } from "./paths.js";
import { POLLING_CALLS } from "./polling.js";
import { PROCESS_CALLS } from "./processes.js";
import { SCHEDULING_CALLS } from "./scheduling.js";
import { SIGNAL_CALLS } from "./signals.js";
import { SOCKET_CALLS } from "./sockets.js";
import { STATUS_CALLS } from "./status.js";
import { STORAGE_CALLS } from "./storage.js";
import { THREAD_CALLS } from "./threads.js";
import { TIME_CALLS } from "./time.js";
import { TRANSFER_CALLS } from "./transfers.js";

const CALLS: Calls = {
  ...ATTRIBUTE_CALLS,
  ...CONTROL_CALLS,
  ...DESCRIPTOR_CALLS,
  ...EVENT_CALLS,
  ...FUTEX_CALLS,
  ...IDENTITY_CALLS,
  ...LOCK_CALLS,
  ...MEMORY_CALLS,
  ...MESSAGE_CALLS,
  ...PATH_CALLS,
  ...POLLING_CALLS,
  ...PROCESS_CALLS,
  ...EXEC_CALLS,
  ...CHILD_CALLS,
  ...CONNECTION_CALLS,
  ...SCHEDULING_CALLS,
  ...SIGNAL_CALLS,
  ...SOCKET_CALLS,
  ...STATUS_CALLS,
  ...STORAGE_CALLS,
  ...THREAD_CALLS,
  ...TIME_CALLS,
  ...TRANSFER_CALLS,
};

/** C libraries try these, and do without. */
const OPTIONAL = ["rseq", "clone3"];

function decode(thread: Thread, kind: string, raw: bigint): number {
  if (kind === "z" || kind === "v") return Number(raw);
  if (kind === "a") return addressOf(raw);
  return "psSb".includes(kind) ? thread.pointer(raw) : Number(BigInt.asIntN(kind === "l" ? 64 : 32, raw));
}

/** Carries out the call that the running thread has made, or leaves the thread waiting in it. */
export function systemCall(thread: Thread): void {
  const { cpu } = thread;
  const { tracer, unknownCalls, missingCalls } = thread.process.system;
  const number = Number(BigInt.asUintN(32, cpu.getX(8)));
  const name = CALL_NAMES[number] ?? `syscall_${number}`;
  const [signature, handler] = CALLS[name] ?? ["pppppp", () => -Errno.ENOSYS];
  // A system call leaves streaming mode, and keeps ZA.
  if (cpu.svcr & Svcr.SM) cpu.svcr &= Svcr.ZA;
  const args: number[] = [];
  for (let n = 0; n < signature.length; n++) args.push(decode(thread, signature[n], cpu.getX(n)));
  tracer?.entered(thread, name, signature, args);
  let result: Result | Wait;
  try {
    result = handler(thread, ...args);
  } catch (thrown) {
    result = -Errno[errnoOf(thrown)];
  }
  if (typeof result === "object") {
    thread.wait = result;
    tracer?.blocked(thread);
    return;
  }
  if (result === -Errno.ENOSYS && !OPTIONAL.includes(name)) {
    unknownCalls.add(number);
    missingCalls.note(name);
  }
  // The call may have moved the thread to another `Cpu`.
  thread.cpu.setX(0, result);
  tracer?.returned(thread, result);
}
