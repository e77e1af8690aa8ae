// Clocks, timers, identity and limits, and what a process cannot do.
#include "cases.h"
#include <pwd.h>
#include <sched.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>
#include <sys/utsname.h>
#include <sys/wait.h>

static long now(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

CASE(clocks) {
  struct timespec time;
  for (int clock = 0; clock < 8; clock++) SHOW(clock_gettime(clock, &time)), SHOW(time.tv_nsec < 1000000000), SHOW(clock_getres(clock, &time)), SHOW(time.tv_sec);
  SHOW(clock_gettime(99, &time)), SHOW(nanosleep(&(struct timespec){0, 1000000000}, 0)), SHOW(nanosleep(&(struct timespec){-1, 0}, 0));
  long start = now(CLOCK_MONOTONIC), end = now(CLOCK_REALTIME) + 5000000;
  SHOW(usleep(3000)), SHOW(now(CLOCK_MONOTONIC) - start >= 3000000);
  SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &(struct timespec){end / 1000000000, end % 1000000000}, 0)), SHOW(now(CLOCK_REALTIME) >= end);
  struct timeval day;
  SHOW(gettimeofday(&day, 0)), SHOW(day.tv_sec >= end / 1000000000 && day.tv_usec < 1000000);
  for (start = now(CLOCK_THREAD_CPUTIME_ID); now(CLOCK_THREAD_CPUTIME_ID) - start < 20000000;) continue;
  struct rusage usage;
  struct tms ticks;
  SHOW(getrusage(RUSAGE_SELF, &usage)), SHOW(usage.ru_utime.tv_sec + usage.ru_utime.tv_usec + usage.ru_stime.tv_usec > 0), SHOW(usage.ru_maxrss > 0);
  TRY(times(&ticks)), SHOW(ticks.tms_cutime), SHOW(clock() > 0), SHOW(sysconf(_SC_CLK_TCK));
}

static volatile int fired, value, code;
static void note(int number, siginfo_t *info, void *context) { fired++, value = info->si_value.sival_int, code = info->si_code; }

CASE(timers) {
  handle(SIGALRM, note, 0), handle(SIGPROF, note, 0), handle(SIGUSR1, note, 0);
  SHOW(alarm(100)), SHOW(alarm(0) > 50);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, 0);
  while (fired < 3) continue;
  struct timespec left;
  SHOW(nanosleep(&(struct timespec){100}, &left)), SHOW(left.tv_sec > 50);
  struct itimerval old;
  SHOW(setitimer(ITIMER_REAL, &(struct itimerval){0}, &old)), SHOW(old.it_interval.tv_usec);
  fired = 0, setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {0, 1000}}, 0);
  while (!fired) continue;
  timer_t timer;
  SHOW(timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_signo = SIGUSR1, .sigev_value = {42}}, &timer));
  fired = 0, SHOW(timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 1000000}}, 0));
  while (!fired) continue;
  SHOW(value), SHOW(code), SHOW(timer_delete(timer));
}

CASE(identity) {
  struct utsname name;
  struct sysinfo machine;
  struct rlimit limit;
  SHOW(uname(&name)), TEXT(name.sysname), TEXT(name.machine), SHOW(getuid()), SHOW(geteuid()), SHOW(getgid()), TRY(getgroups(0, 0));
  SHOW(gettid() == getpid()), SHOW(getppid() > 0), SHOW(setuid(getuid())), SHOW(sysconf(_SC_PAGESIZE)), SHOW(sysconf(_SC_NPROCESSORS_ONLN) > 0);
  SHOW(sysinfo(&machine)), SHOW(machine.mem_unit), SHOW(machine.totalram >= machine.freeram && machine.freeram > 0), SHOW(machine.procs > 0);
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){50, 60})), SHOW(getrlimit(RLIMIT_NOFILE, &limit)), SHOW(limit.rlim_cur), SHOW(limit.rlim_max);
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){61, 60})), SHOW(getrlimit(99, &limit)), SHOW(wait(0)), SHOW(sched_yield()), SHOW(sched_getcpu() >= 0);
}

CASE(unsupported) {
  FAILS(ENOSYS, socket(AF_INET, SOCK_STREAM, 0));
  FAILS(ENOSYS, syscall(999));
  FAILS(ESRCH, kill(getppid(), 0));
}

CASE(traced) {
  open("no\033[2Jfile", O_RDONLY), write(1, "a\tb\n", 4), handle(SIGUSR1, note, 0), raise(SIGUSR1), usleep(1000), syscall(999), _exit(3);
}

CASE(echo) {
  for (char **argument = arguments; *argument; argument++) puts(*argument);
  puts(getenv("WORD") ?: "no WORD");
}
