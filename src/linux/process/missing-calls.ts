/** Which of the system calls that got ENOSYS is likely to be why a guest failed. */

/** Nothing can stand in for these, so a guest that made one has very likely failed for it. */
const ESSENTIAL = /^(clone|execve(at)?)$/;

/** What libraries and tools try on ordinary runs, and do without. Linux itself lacks the calls that have no name. */
const PROBES =
  /^(syscall_\d+|[lf]?(get|list)xattr|io_uring_setup|(get|set)_mempolicy|mbind|capget|personality|pkey_\w+|landlock_\w+|seccomp|pidfd_open|openat2|fchmodat2|epoll_pwait2|futex_waitv|cachestat|mseal|map_shadow_stack|name_to_handle_at|(stat|list)mount|sched_getattr|perf_event_open|userfaultfd)$/;

/** C libraries ask for a socket of this family, to reach a cache of user names, before they read /etc/passwd. */
const AF_UNIX = 1n;

export class MissingCalls {
  /** The first essential call, or else the latest that was more than a probe. */
  likeliest: string | undefined = undefined;

  note(name: string, firstArgument: bigint): void {
    if (PROBES.test(name) || (name === "socket" && firstArgument === AF_UNIX)) return;
    if (!ESSENTIAL.test(this.likeliest ?? "")) this.likeliest = name;
  }
}
