// Priorities, policies, settings and limits of threads and of the process.
#include "cases.h"
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/wait.h>

static void *in_thread(void *(*run)(void *)) {
  pthread_t thread;
  void *result;
  return pthread_create(&thread, 0, run, 0), pthread_join(thread, &result), result;
}

static void *be_nicer(void *unused) {
  SHOW(getpriority(PRIO_PROCESS, 0)), SHOW(sched_getscheduler(0)), SHOW(setpriority(PRIO_PROCESS, gettid(), 99)), SHOW(getpriority(PRIO_PROCESS, 0));
  return SHOW(kill(gettid(), 0)), NULL;
}

CASE(policies) {
  cpu_set_t set;
  struct timespec slice;
  struct sched_param zero = {0}, one = {1};
  SHOW(sched_getaffinity(-1, sizeof set, &set)), SHOW(sched_getaffinity(getppid(), sizeof set, &set)), SHOW(sched_setaffinity(-1, sizeof set, &set));
  SHOW(sched_getscheduler(-1)), TRY(sched_getscheduler(getppid())), SHOW(sched_getscheduler(INT32_MAX)), SHOW(sched_rr_get_interval(0, &slice)), SHOW(sched_rr_get_interval(-1, &slice));
  for (int policy = -1; policy < 7; policy++) SHOW(sched_get_priority_min(policy)), SHOW(sched_get_priority_max(policy));
  SHOW(sched_setscheduler(0, 4, &zero)), SHOW(sched_setscheduler(0, SCHED_OTHER, &one)), SHOW(sched_setscheduler(0, SCHED_FIFO, &zero)), SHOW(sched_setscheduler(0, SCHED_OTHER, 0));
  SHOW(sched_setscheduler(0, SCHED_BATCH | SCHED_RESET_ON_FORK, &zero)), SHOW(sched_setparam(0, &one)), SHOW(sched_setparam(0, &zero)), SHOW(sched_getscheduler(0)), SHOW(sched_getparam(0, 0));
  SHOW(setpriority(PRIO_PROCESS, 0, 18)), in_thread(be_nicer), SHOW(getpriority(PRIO_PROCESS, 0)), SHOW(getpriority(9, 0)), SHOW(setpriority(PRIO_PROCESS, INT32_MAX, 19));
}

static void *inherited(void *unused) { return SHOW(prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0)), SHOW(prctl(PR_GET_TIMERSLACK)), NULL; }

CASE(settings) {
  int value;
  SHOW(prctl(PR_SET_NO_NEW_PRIVS, 0, 0, 0, 0)), SHOW(prctl(PR_SET_NO_NEW_PRIVS, 1, 1, 0, 0)), SHOW(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
  SHOW(prctl(PR_SET_TIMERSLACK, 1234)), in_thread(inherited);
  SHOW(prctl(PR_SET_DUMPABLE, 2)), SHOW(prctl(PR_SET_DUMPABLE, 0)), SHOW(prctl(PR_GET_DUMPABLE)), SHOW(prctl(PR_SET_KEEPCAPS, 1)), SHOW(prctl(PR_GET_KEEPCAPS));
  SHOW(prctl(PR_SET_PDEATHSIG, SIGUSR1)), SHOW(prctl(PR_GET_PDEATHSIG, &value)), SHOW(value);
  SHOW(prctl(PR_SET_CHILD_SUBREAPER, 5)), SHOW(prctl(PR_GET_CHILD_SUBREAPER, &value)), SHOW(value);
}

CASE(refused) {
  int word = 0;
  timer_t timer;
  FAILS(EINVAL, waitpid(-1, 0, 0x100));
  FAILS(EINVAL, waitid(P_ALL, 0, 0, WNOHANG));
  FAILS(EINVAL, getrandom(&word, 1, GRND_RANDOM | GRND_INSECURE));
  FAILS(EINVAL, setpgid(0, -1));
  FAILS(EINVAL, prctl(PR_SET_PDEATHSIG, 65));
  FAILS(EINVAL, clock_settime(CLOCK_MONOTONIC, &(struct timespec){0}));
  FAILS(EOPNOTSUPP, timer_create(CLOCK_MONOTONIC_RAW, 0, &timer));
  REQUIRE(clock_nanosleep(CLOCK_MONOTONIC_COARSE, 0, &(struct timespec){0, 1}, 0) == EOPNOTSUPP);
  FAILS(ENOSYS, syscall(SYS_futex, &word, FUTEX_WAKE | FUTEX_CLOCK_REALTIME, 1));
  FAILS(EINVAL, syscall(SYS_futex, &word, FUTEX_REQUEUE, 1, 1, (char *)&word + 1));
  FAILS(EINVAL, syscall(SYS_membarrier, 3, 0));
  FAILS(EPERM, syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0));
  REQUIRE(!syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0) && !syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0));
  sigprocmask(SIG_BLOCK, only(SIGRTMIN), 0), setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){0, 0});
  FAILS(EAGAIN, sigqueue(getpid(), SIGRTMIN, (union sigval){0}));
}

static volatile int signalled;
static void note(int number) { signalled = number; }

CASE(time_limit) {
  struct rlimit limit;
  signal(SIGXCPU, note), setrlimit(RLIMIT_CPU, &(struct rlimit){0, 99});
  while (!signalled) continue;
  getrlimit(RLIMIT_CPU, &limit), REQUIRE(limit.rlim_cur > 0);
}

CASE(orphaned) {
  signal(SIGUSR1, note), prctl(PR_SET_PDEATHSIG, SIGUSR1), puts("ready"), pause(), SHOW(signalled);
}
