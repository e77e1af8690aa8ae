#include "cases.h"
#include <fenv.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

static pthread_t start(void *(*body)(void *), long argument) {
  pthread_t thread;
  if (pthread_create(&thread, 0, body, (void *)argument)) exit(1);
  return thread;
}

static long join(pthread_t thread) {
  void *result;
  pthread_join(thread, &result);
  return (long)result;
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static long locked, exclusive;
static atomic_long atomic;
static __thread long own = 5;

static void *count(void *step) {
  pthread_barrier_wait(&barrier);
  for (int i = 0; i < 20000; i++) {
    pthread_mutex_lock(&mutex), locked++, pthread_mutex_unlock(&mutex);
    atomic++, *(volatile long *)&own += (long)step;
    __asm__ volatile("1: ldxr x9, [%0]; add x9, x9, #1; stxr w10, x9, [%0]; cbnz w10, 1b" : : "r"(&exclusive) : "x9", "x10", "memory");
  }
  return (void *)own;
}

CASE(counters) {
  pthread_t threads[4];
  pthread_barrier_init(&barrier, 0, 4);
  for (int i = 0; i < 4; i++) threads[i] = start(count, i);
  for (int i = 0; i < 4; i++) SHOW(join(threads[i]));
  SHOW(locked), SHOW(atomic), SHOW(exclusive), SHOW(own);
}

static void *take_turns(void *parity) {
  pthread_mutex_lock(&mutex);
  for (int i = 0; i < 200; i++, locked++, pthread_cond_broadcast(&changed))
    while (locked % 2 != (long)parity) pthread_cond_wait(&changed, &mutex);
  return pthread_mutex_unlock(&mutex), NULL;
}

CASE(conditions) {
  pthread_t odd = start(take_turns, 1);
  take_turns(0), join(odd), SHOW(locked);
  struct timespec past;
  sem_t semaphore;
  clock_gettime(CLOCK_REALTIME, &past), sem_init(&semaphore, 0, 0), pthread_mutex_lock(&mutex);
  SHOW(pthread_cond_timedwait(&changed, &mutex, &past)), SHOW(sem_timedwait(&semaphore, &past));
}

// The threads spin until it is their turn, so each must be preempted, with its rounding mode and flags in place.
static void *divide(void *index) {
  int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD};
  volatile double one = 1, sum = 0;
  fesetround(modes[(long)index]);
  if (index) one / 0;
  for (int i = 0; i < 9; i++, atomic++) {
    while (atomic % 3 != (long)index) continue;
    sum += one / (3 + i);
  }
  if ((long)index == 1) sum = sum + 0 * (one / 0 > 0), feraiseexcept(FE_OVERFLOW);
  char *text;
  asprintf(&text, "%a %x %x", sum, fegetround(), fetestexcept(FE_OVERFLOW));
  return text;
}

static void *rounding(void *unused) { return (void *)(long)fegetround(); }

CASE(floating_point) {
  pthread_t threads[] = {start(divide, 0), start(divide, 1), start(divide, 2)};
  for (int i = 0; i < 3; i++) puts((char *)join(threads[i]));
  SHOW(fegetround()), fesetround(FE_TOWARDZERO), SHOW(join(start(rounding, 0)));
}

static int word, second_word;
#define FUTEX(...) syscall(SYS_futex, __VA_ARGS__)
static void *await(void *unused) { return (void *)FUTEX(&word, FUTEX_WAIT_BITSET, 0, 0, 0, 2); }

CASE(futexes) {
  SHOW(FUTEX(&word, FUTEX_WAIT, 1, 0)), SHOW(FUTEX(&word, FUTEX_WAIT, 0, &(struct timespec){0, 1000})), SHOW(FUTEX(&word, FUTEX_WAKE, 1));
  SHOW(FUTEX((char *)&word + 1, FUTEX_WAKE, 1)), SHOW(FUTEX(&word, FUTEX_CMP_REQUEUE, 0, 1, &second_word, 1));
  pthread_t threads[] = {start(await, 0), start(await, 0)};
  for (int moved = 0; moved < 2; sched_yield()) moved += FUTEX(&word, FUTEX_CMP_REQUEUE, 0, 2, &second_word, 0);
  SHOW(FUTEX(&word, FUTEX_WAKE, 9)), SHOW(FUTEX(&second_word, FUTEX_WAKE_BITSET, 9, 0, 0, 1)), SHOW(FUTEX(&second_word, FUTEX_WAKE, 1));
  SHOW(FUTEX(&word, FUTEX_WAKE_OP, 1, 1, &second_word, FUTEX_OP(FUTEX_OP_ADD, 5, FUTEX_OP_CMP_EQ, 0))), SHOW(second_word);
  SHOW(join(threads[0])), SHOW(join(threads[1]));
}

static void *abandon(void *unused) { return pthread_mutex_lock(&mutex), NULL; }

// QEMU has no robust lists.
CASE(robust_mutex) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes), pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST), pthread_mutex_init(&mutex, &attributes);
  join(start(abandon, 0));
  REQUIRE(pthread_mutex_lock(&mutex) == EOWNERDEAD);
}

static int ends[2];
static void clean(void *text) { puts(text); }
static void mark(int number, siginfo_t *info, void *context) { atomic = own; }

static void *block(void *value) {
  own = (long)value, pthread_sigmask(SIG_UNBLOCK, only(SIGUSR1), 0), pthread_barrier_wait(&barrier);
  pthread_cleanup_push(clean, "cleaned up");
  for (char byte;;) read(ends[0], &byte, 1);
  pthread_cleanup_pop(0);
}

CASE(signals) {
  pipe(ends), pthread_barrier_init(&barrier, 0, 2), handle(SIGUSR1, mark, 0), handle(SIGUSR2, mark, 0), pthread_sigmask(SIG_BLOCK, only(SIGUSR1), 0);
  pthread_t thread = start(block, 8);
  pthread_barrier_wait(&barrier), kill(getpid(), SIGUSR1);
  while (!atomic) continue;
  SHOW(atomic), atomic = 0, pthread_kill(thread, SIGUSR2);
  while (!atomic) continue;
  char name[16];
  SHOW(atomic), SHOW(pthread_setname_np(thread, "worker")), SHOW(pthread_getname_np(thread, name, 16)), TEXT(name);
  pthread_cancel(thread), SHOW(join(thread) == (long)PTHREAD_CANCELED);
}

static void *produce(void *unused) {
  static char bytes[300000];
  return SHOW(write(ends[1], bytes, sizeof bytes)), close(ends[1]), NULL;
}

CASE(pipeline) {
  char bytes[5000];
  long total = 0;
  pipe(ends);
  pthread_t thread = start(produce, 0);
  for (long size; (size = read(ends[0], bytes, sizeof bytes)) > 0;) total += size;
  join(thread), SHOW(total);
}

static void *allocate(void *index) { return free(malloc(999)), pthread_barrier_wait(&barrier), index; }

CASE(many) {
  static pthread_t threads[300];
  long sum = 0;
  pthread_barrier_init(&barrier, 0, 300);
  for (int i = 0; i < 300; i++) threads[i] = start(allocate, i);
  for (int i = 0; i < 300; i++) sum += join(threads[i]);
  SHOW(sum);
}

static void *outlive(void *first) { return join((pthread_t)first), puts("alone"), NULL; }
CASE(first_exits_first) { start(outlive, pthread_self()), pthread_exit(0); }

static void *leave(void *unused) { exit(7); }
CASE(exit_from_another) { start(leave, 0), pause(); }

static void *cross(void *unused) { return pthread_mutex_lock(&other), pthread_barrier_wait(&barrier), pthread_mutex_lock(&mutex), NULL; }
CASE(deadlock) {
  pthread_barrier_init(&barrier, 0, 2), pthread_mutex_lock(&mutex), start(cross, 0), pthread_barrier_wait(&barrier), pthread_mutex_lock(&other);
}

CASE(own_pipe) { pipe(ends), read(ends[0], &word, 1); }

static void *announce(void *unused) { return usleep(1000), puts("the other thread ran"), NULL; }
CASE(awaiting_input) { start(announce, 0), SHOW(getchar()); }
