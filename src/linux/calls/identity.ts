/** The process itself: who it is, what it runs on, and how it ends. */

import { fail } from "../abi.js";
import { STACK_SIZE } from "../address-map.js";
import { credentials } from "../load.js";
import { randomBytes } from "../random.js";
import { type Call, type Calls, int, succeed } from "./call.js";

const RLIMIT_STACK = 3;
const [FUTEX_WAKE, FUTEX_COMMAND] = [1, 0x7f];
const UTSNAME = ["Linux", "a64jit", "6.1.0", "#1", "aarch64", "(none)"];

const pid: Call = () => process.pid;

const exit: Call = (guest, status) => {
  guest.end({ status: int(status) & 255 });
  return 0;
};

const uname: Call = ({ map }, pointer) => {
  map.write(pointer, Buffer.from(UTSNAME.map((field) => field.padEnd(65, "\0")).join("")));
  return 0;
};

const getrlimit: Call = ({ map }, resource, pointer) => {
  if (pointer !== 0n) map.writeWords(pointer, [int(resource) === RLIMIT_STACK ? STACK_SIZE : -1, -1]);
  return 0;
};

const sysinfo: Call = ({ map }, pointer) => {
  const memory = 2 ** 31;
  map.writeWords(pointer, [Math.floor(process.uptime()), 0, 0, 0, memory, memory, 0, 0, 0, 0, 1, 0, 0, 1]);
  return 0;
};

const getrandom: Call = ({ map }, pointer, length) => {
  const bytes = randomBytes(Math.min(Number(length), 65536));
  map.write(pointer, bytes);
  return bytes.length;
};

const affinity: Call = ({ map }, _pid, length, pointer) => {
  map.writeWords(int(length) < 8 ? fail("EINVAL") : pointer, [1]);
  return 8;
};

export const IDENTITY_CALLS: Calls = {
  93: ["exit", exit],
  94: ["exit_group", exit],
  96: ["set_tid_address", pid],
  // With one thread there is nobody to wake, and nobody to wait for.
  98: [
    "futex",
    (_guest, _address, operation) => ((int(operation) & FUTEX_COMMAND) === FUTEX_WAKE ? 0 : fail("ENOSYS")),
  ],
  99: ["set_robust_list", succeed],
  123: ["sched_getaffinity", affinity],
  124: ["sched_yield", succeed],
  160: ["uname", uname],
  163: ["getrlimit", getrlimit],
  172: ["getpid", pid],
  173: ["getppid", () => process.ppid],
  174: ["getuid", () => credentials()[0]],
  175: ["geteuid", () => credentials()[0]],
  176: ["getgid", () => credentials()[1]],
  177: ["getegid", () => credentials()[1]],
  178: ["gettid", pid],
  179: ["sysinfo", sysinfo],
  261: [
    "prlimit64",
    (guest, _pid, resource, wanted, old) => (wanted === 0n ? getrlimit(guest, resource, old) : fail("EPERM")),
  ],
  // glibc does without restartable sequences if the kernel has none.
  293: ["rseq", () => fail("ENOSYS")],
  278: ["getrandom", getrandom],
};
