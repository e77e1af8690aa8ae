/** What each thread has of its own. */

import { fail } from "../abi.js";
import type { Calls, Handler } from "./call.js";
import { controlKeys, PR_PAC_GET_ENABLED_KEYS, PR_PAC_RESET_KEYS, PR_PAC_SET_ENABLED_KEYS } from "./pointer-keys.js";
import { controlSetting } from "./settings.js";
import { controlTags, PR_GET_TAGGED_ADDR_CTRL, PR_SET_TAGGED_ADDR_CTRL } from "./tagged-addresses.js";
import { getVectorLength, setVectorLength } from "./vector-lengths.js";

const ROBUST_HEAD_SIZE = 24;

const PR = {
  SVE_SET_VL: 50,
  SVE_GET_VL: 51,
  SME_SET_VL: 63,
  SME_GET_VL: 64,
};
/** The bits of MEMBARRIER_CMD_GLOBAL and the expedited commands, which one host thread satisfies by doing nothing. */
const MEMBARRIER_COMMANDS = 0x7f;
/** Each of these must follow the command with the next bit, which registers for it. */
const MEMBARRIER_PRIVATE = 0x28;

const prctl: Handler = (thread, option, argument, ...unused) => {
  switch (option) {
    case PR.SVE_SET_VL:
      return setVectorLength(thread, "vectorLength", argument);
    case PR.SVE_GET_VL:
      return getVectorLength(thread, "vectorLength");
    case PR.SME_SET_VL:
      return setVectorLength(thread, "streamingVectorLength", argument);
    case PR.SME_GET_VL:
      return getVectorLength(thread, "streamingVectorLength");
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
