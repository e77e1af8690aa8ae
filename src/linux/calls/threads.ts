/** What each thread has of its own. */

import { fail } from "../abi.js";
import type { Thread } from "../process/process.js";
import type { Calls, Handler } from "./call.js";
import { controlKeys, PR_PAC_GET_ENABLED_KEYS, PR_PAC_RESET_KEYS, PR_PAC_SET_ENABLED_KEYS } from "./pointer-keys.js";
import { controlSetting } from "./settings.js";
import { controlTags, PR_GET_TAGGED_ADDR_CTRL, PR_SET_TAGGED_ADDR_CTRL } from "./tagged-addresses.js";

const ROBUST_HEAD_SIZE = 24;

const PR = {
  SVE_SET_VL: 50,
  SVE_GET_VL: 51,
};
const [PR_SVE_VL_LEN_MASK, PR_SVE_VL_INHERIT, PR_SVE_SET_VL_ONEXEC] = [0xffff, 1 << 17, 1 << 18];
const [SVE_VL_MAX, LONGEST_VECTOR] = [8192, 256];
/** The bits of MEMBARRIER_CMD_GLOBAL and the expedited commands, which one host thread satisfies by doing nothing. */
const MEMBARRIER_COMMANDS = 0x7f;
/** Each of these must follow the command with the next bit, which registers for it. */
const MEMBARRIER_PRIVATE = 0x28;

/** The longest length that there is, up to the one asked for. Lengths are in bytes. */
function setVectorLength(thread: Thread, request: number): number {
  const wanted = request & PR_SVE_VL_LEN_MASK;
  const flags = request - wanted;
  if (flags & ~(PR_SVE_VL_INHERIT | PR_SVE_SET_VL_ONEXEC) || wanted % 16 !== 0 || wanted < 16 || wanted > SVE_VL_MAX)
    fail("EINVAL");
  const length = Math.min(2 ** (31 - Math.clz32(wanted)), LONGEST_VECTOR);
  thread.vectorFlags = flags & PR_SVE_VL_INHERIT;
  thread.vectorLengthOnExec = flags === 0 ? undefined : 8 * length;
  if (!(flags & PR_SVE_SET_VL_ONEXEC)) {
    const context = thread.cpu.saveContext();
    thread.cpu = thread.process.image.processors.withVectorLength(8 * length);
    thread.cpu.restoreContext(context);
  }
  return length | thread.vectorFlags;
}

const prctl: Handler = (thread, option, argument, ...unused) => {
  const { process } = thread;
  switch (option) {
    case PR.SVE_SET_VL:
      return process.hasSve && argument < 2 ** 31 ? setVectorLength(thread, argument) : fail("EINVAL");
    case PR.SVE_GET_VL:
      return process.hasSve ? (thread.cpu.vectorLength / 8) | thread.vectorFlags : fail("EINVAL");
    case PR_SET_TAGGED_ADDR_CTRL:
    case PR_GET_TAGGED_ADDR_CTRL:
      return controlTags(thread, option);
    case PR_PAC_RESET_KEYS:
    case PR_PAC_SET_ENABLED_KEYS:
    case PR_PAC_GET_ENABLED_KEYS:
      return controlKeys(thread, option);
    default:
      return controlSetting(thread, option, argument, unused);
  }
};

const membarrier: Handler = ({ process }, command, flags) => {
  if (flags !== 0 || command & ~MEMBARRIER_COMMANDS || command & (command - 1)) fail("EINVAL");
  if (command & MEMBARRIER_PRIVATE && !(process.barriers & (command << 1))) fail("EPERM");
  process.barriers |= command;
  return command === 0 ? MEMBARRIER_COMMANDS : 0;
};

const setTidAddress: Handler = (thread, pointer) => {
  thread.clearedOnExit = pointer;
  return thread.id;
};

const setRobustList: Handler = (thread, pointer, size) => {
  thread.robustList = size === ROBUST_HEAD_SIZE ? pointer : fail("EINVAL");
  return 0;
};

const getRobustList: Handler = (thread, id, pointer, sizePointer) => {
  const { robustList } = id === 0 ? thread : (thread.process.kernel.findThread(id) ?? fail("ESRCH"));
  return thread.memory.put(sizePointer, [ROBUST_HEAD_SIZE]) + thread.memory.put(pointer, [robustList]);
};

export const THREAD_CALLS: Calls = {
  gettid: ["", ({ id }) => id],
  set_tid_address: ["p", setTidAddress],
  set_robust_list: ["pz", setRobustList],
  get_robust_list: ["ipp", getRobustList],
  prctl: ["ipppp", prctl],
  membarrier: ["ix", membarrier],
};
