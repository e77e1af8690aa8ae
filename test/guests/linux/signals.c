#include "cases.h"
#include <execinfo.h>
#include <fenv.h>
#include <setjmp.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <ucontext.h>

static int is_blocked(int number) {
  sigset_t set;
  sigprocmask(SIG_BLOCK, 0, &set);
  return sigismember(&set, number);
}

static void report(int number, siginfo_t *info, void *context) {
  printf("signal %d, code %d, own %d, value %d, blocked %d, before %d\n", number, info->si_code, info->si_pid == getpid() && info->si_uid == getuid(),
    info->si_code == SI_QUEUE ? info->si_int : 0, is_blocked(number), sigismember(&((ucontext_t *)context)->uc_sigmask, number));
}

static void nest(int number, siginfo_t *info, void *context) { raise(SIGUSR2), puts("the outer handler ends"); }

CASE(handlers) {
  struct sigaction old;
  handle(SIGUSR1, report, 0), raise(SIGUSR1), kill(getpid(), SIGUSR1), sigqueue(getpid(), SIGUSR1, (union sigval){9}), SHOW(is_blocked(SIGUSR1));
  handle(SIGUSR1, report, SA_NODEFER | SA_RESETHAND), raise(SIGUSR1), sigaction(SIGUSR1, 0, &old), SHOW(old.sa_handler);
  handle(SIGUSR2, report, 0), handle(SIGUSR1, nest, 0), raise(SIGUSR1);
  sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = nest, .sa_mask = *only(SIGUSR2)}, 0), raise(SIGUSR1);
  signal(SIGTERM, SIG_IGN), SHOW(raise(SIGTERM)), SHOW(raise(SIGCHLD)), SHOW(raise(SIGWINCH)), SHOW(signal(SIGKILL, SIG_IGN)), SHOW(kill(getpid(), 99));
}

CASE(masks) {
  sigset_t set, none;
  siginfo_t info;
  sigemptyset(&none), handle(SIGUSR1, report, 0), handle(SIGRTMIN, report, 0);
  sigprocmask(SIG_BLOCK, only(SIGUSR1), 0), raise(SIGUSR1), raise(SIGUSR1), sigpending(&set), SHOW(sigismember(&set, SIGUSR1));
  SHOW(sigprocmask(SIG_UNBLOCK, only(SIGUSR1), 0));
  sigprocmask(SIG_BLOCK, only(SIGRTMIN), 0);
  for (int i = 0; i < 3; i++) sigqueue(getpid(), SIGRTMIN, (union sigval){i});
  SHOW(sigprocmask(SIG_SETMASK, &none, 0)), SHOW(sigprocmask(9, &none, 0));
  sigprocmask(SIG_BLOCK, only(SIGUSR1), 0), raise(SIGUSR1), SHOW(sigsuspend(&none)), SHOW(is_blocked(SIGUSR1));
  raise(SIGUSR1), SHOW(sigwaitinfo(only(SIGUSR1), &info)), SHOW(info.si_signo), SHOW(sigtimedwait(only(SIGUSR1), 0, &(struct timespec){0, 1000}));
  struct signalfd_siginfo record;
  sigqueue(getpid(), SIGUSR1, (union sigval){5}), SHOW(read(signalfd(-1, only(SIGUSR1), 0), &record, sizeof record));
  SHOW(record.ssi_signo), SHOW(record.ssi_int), SHOW(record.ssi_pid == getpid());
  raise(SIGUSR1), signal(SIGUSR1, SIG_IGN), sigpending(&set), SHOW(sigismember(&set, SIGUSR1));
}

static int ends[2];
static void feed(int number, siginfo_t *info, void *context) { write(ends[1], "x", 1); }
static void nothing(int number, siginfo_t *info, void *context) {}

CASE(interruptions) {
  char byte;
  pipe(ends), handle(SIGALRM, nothing, 0), ualarm(5000, 5000), SHOW(read(ends[0], &byte, 1)), SHOW(pause());
  handle(SIGALRM, feed, SA_RESTART), SHOW(read(ends[0], &byte, 1)), SHOW(select(0, 0, 0, 0, 0)), ualarm(0, 0);
}

static char other_stack[1 << 16];
static sigjmp_buf escape;

static void where(int number, siginfo_t *info, void *context) {
  stack_t stack;
  sigaltstack(0, &stack), SHOW(stack.ss_flags), SHOW((char *)&stack > other_stack && (char *)&stack < other_stack + sizeof other_stack);
  SHOW(sigaltstack(&(stack_t){other_stack, 0, sizeof other_stack}, 0)), SHOW(((ucontext_t *)context)->uc_stack.ss_size);
  if (number == SIGSEGV) siglongjmp(escape, 1);
}

__attribute__((noinline)) int overflow(volatile char *above) {
  volatile char frame[2000];
  frame[0] = *above;
  return overflow(frame) + frame[0];
}

CASE(alternate_stack) {
  stack_t old;
  SHOW(sigaltstack(&(stack_t){other_stack, 0, 100}, 0)), SHOW(sigaltstack(&(stack_t){other_stack, 0, sizeof other_stack}, &old)), SHOW(old.ss_flags);
  handle(SIGUSR1, where, 0), raise(SIGUSR1), handle(SIGUSR1, where, SA_ONSTACK), raise(SIGUSR1), handle(SIGSEGV, where, SA_ONSTACK);
  for (volatile int i = 0; i < 2; i++) SHOW(sigsetjmp(escape, 1) ?: overflow(""));
}

CASE(no_stack) { handle(SIGSEGV, report, 0), overflow(""); }

static void edit(int number, siginfo_t *info, void *context) {
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
  struct fpsimd_context *fp = (void *)machine->__reserved;
  SHOW(number), SHOW(info->si_addr == (void *)machine->pc), SHOW(*(uint32_t *)machine->pc), SHOW(machine->regs[9]), SHOW(machine->pstate >> 28);
  SHOW(fp->head.magic == FPSIMD_MAGIC), SHOW(fp->head.size), SHOW(fp->fpcr), SHOW(fp->fpsr), SHOW(fp->vregs[5] >> 64), SHOW(fp->vregs[5]);
  machine->regs[9] = 77, machine->pc += 4, machine->pstate ^= 0xf0000000;
  fp->vregs[5] = (__uint128_t)3 << 64 | 4, fp->fpcr = FE_DOWNWARD, fp->fpsr = FE_OVERFLOW;
}

CASE(frame) {
  long x, low, high, flags, control, status;
  handle(SIGILL, edit, 0), fesetround(FE_UPWARD), feraiseexcept(FE_INVALID);
  __asm__ volatile("mov x9, #55; dup v5.2d, x9; cmp x9, #55; udf #9; mov %0, x9; mov %1, v5.d[0]; mov %2, v5.d[1]; mrs %3, nzcv; mrs %4, fpcr; mrs %5, fpsr"
    : "=r"(x), "=r"(low), "=r"(high), "=r"(flags), "=r"(control), "=r"(status) : : "x9", "v5", "cc");
  SHOW(x), SHOW(low), SHOW(high), SHOW(flags), SHOW(control), SHOW(status);
}

static char *pages;
static long faults;

static void unlock(int number, siginfo_t *info, void *context) {
  faults = faults * 31 + ((char *)info->si_addr - pages) + info->si_code;
  mprotect((void *)((long)info->si_addr & -PAGE), PAGE, RW);
}

// A hot loop faults on each page, and goes on with its registers as they were.
CASE(resumed_faults) {
  pages = mmap(0, 200 * PAGE, PROT_READ, ANONYMOUS, -1, 0), handle(SIGSEGV, unlock, 0);
  double sum = 0, *values = (double *)pages;
  unsigned long hash = 1;
  for (long i = 0; i < 200 * PAGE / 8; i++) hash = hash * 33 + i, sum += hash % 1000 * 0.1, ((volatile double *)values)[i] = sum;
  printf("%a %a %lx %lx\n", sum, values[51200], hash, *(volatile long *)&faults);
}

static volatile int ticks;
static void clobber(int number, siginfo_t *info, void *context) {
  ticks++, fesetround(FE_TOWARDZERO);
  __asm__ volatile("movi v0.16b, #1; movi v1.16b, #1; movi v2.16b, #1; movi v3.16b, #1; cmp xzr, xzr" : : : "v0", "v1", "v2", "v3", "cc");
}

__attribute__((noinline)) static double series(void) {
  double sum = 0;
  for (volatile int i = 1; i < 50000; i++) sum += 1.0 / i;
  return sum;
}

CASE(asynchronous) {
  double expected = series();
  int wrong = 0;
  handle(SIGALRM, clobber, 0), ualarm(500, 500);
  while (ticks < 30) wrong += series() != expected;
  ualarm(0, 0), SHOW(wrong);
}

static void describe(int number, siginfo_t *info, void *context) {
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
  printf("signal %d, code %d, at %lx\n", number, info->si_code, info->si_addr == (void *)machine->pc ? 1 : (long)info->si_addr - (long)pages);
  siglongjmp(escape, 1);
}

CASE(faults) {
  handle(SIGSEGV, describe, 0), handle(SIGBUS, describe, 0), handle(SIGILL, describe, 0), handle(SIGTRAP, describe, 0);
  pages = mmap(0, 3 * PAGE, RW, ANONYMOUS, -1, 0), munmap(pages + PAGE, PAGE), mprotect(pages + 2 * PAGE, PAGE, PROT_READ);
  if (!sigsetjmp(escape, 1)) *(volatile char *)(pages + PAGE + 5);
  if (!sigsetjmp(escape, 1)) *(volatile long *)(pages + PAGE - 4) = -1;
  SHOW(pages[PAGE - 1]);
  if (!sigsetjmp(escape, 1)) *(volatile char *)(pages + 2 * PAGE + 1) = 1;
  if (!sigsetjmp(escape, 1)) ((void (*)(void))pages)();
  if (!sigsetjmp(escape, 1)) __asm__ volatile("ldxr x0, [%0]" : : "r"(pages + 15) : "x0");
  if (!sigsetjmp(escape, 1)) __asm__ volatile("brk #1");
  if (!sigsetjmp(escape, 1)) ((void (*)(void))((char *)describe + 2))();
}

static void skip_trap(int number, siginfo_t *info, void *context) {
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
  REQUIRE(number == SIGFPE && info->si_code == FPE_FLTDIV && info->si_addr == (void *)machine->pc);
  machine->pc += 4;
}

// QEMU implements no floating-point traps.
CASE(floating_point_trap) {
  double result = 5;
  handle(SIGFPE, skip_trap, 0), feenableexcept(FE_DIVBYZERO);
  __asm__ volatile("fdiv %d0, %d1, %d2" : "+w"(result) : "w"(1.0), "w"(0.0));
  REQUIRE(result == 5);
}

static void *caller;
static void unwind(int number, siginfo_t *info, void *context) {
  void *frames[16];
  int found = 0;
  for (int i = backtrace(frames, 16); i-- > 0;) found |= frames[i] == caller;
  SHOW(found);
}

CASE(unwinding) { caller = __builtin_return_address(0), handle(SIGUSR1, unwind, 0), SHOW(raise(SIGUSR1)); }

static void damage(int number, siginfo_t *info, void *context) { ((ucontext_t *)context)->uc_mcontext.__reserved[0] ^= 1; }

CASE(damaged_frame) { handle(SIGUSR1, damage, 0), raise(SIGUSR1); }

CASE(blocked_fault) { handle(SIGSEGV, report, 0), sigprocmask(SIG_BLOCK, only(SIGSEGV), 0), *(volatile int *)16 = 0; }

CASE(null_call) { ((void (*volatile)(void))arguments[0])(); }

static void finish(int number, siginfo_t *info, void *context) { _exit(number); }

// Waits for a signal from outside, in the way that its argument names.
CASE(waiting) {
  char byte;
  handle(SIGINT, finish, 0), puts("ready");
  if (!strcmp(arguments[0], "pause")) pause();
  if (!strcmp(arguments[0], "sleep")) sleep(1000);
  if (!strcmp(arguments[0], "read")) read(0, &byte, 1);
  for (;;) continue;
}
