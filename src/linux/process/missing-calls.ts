/** Which of the system calls that got ENOSYS is likely to be why a guest failed. */

/** What libraries and tools try on ordinary runs, and do without. Linux itself lacks the calls that have no name. */
const PROBES =
  /^(syscall_\d+|[lf]?(get|list)xattr|io_uring_setup|(get|set)_mempolicy|mbind|capget|personality|pkey_\w+|landlock_\w+|seccomp|openat2|fchmodat2|epoll_pwait2|futex_waitv|cachestat|mseal|map_shadow_stack|name_to_handle_at|(stat|list)mount|sched_getattr|perf_event_open|userfaultfd)$/;

export class MissingCalls {
  /** The latest that was more than a probe. */
  likeliest: string | undefined = undefined;

  note(name: string): void {
    if (!PROBES.test(name)) this.likeliest = name;
  }
}
