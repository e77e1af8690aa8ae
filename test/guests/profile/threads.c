// Three threads run one loop and yield inside it. Then each iteration of a loop takes a signal, and each of
// another changes the vector length.
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>

#define KEEP __attribute__((noinline))
#define HIDE(x) __asm__ volatile("" : "+r"(x))

volatile long sink;

KEEP void *worker(void *argument) {
  long n = (long)argument;
  do {
    sched_yield();
    HIDE(n);
  } while (--n);
  return 0;
}

KEEP void handler(int signal) {
  long n = 7;
  do {
    HIDE(n);
    sink = signal;
  } while (--n);
}

KEEP void raises(long n) {
  do {
    raise(SIGUSR1);
    HIDE(n);
  } while (--n);
}

KEEP int resizes(long n) {
  do {
    int bytes = n & 1 ? 16 : 32;
    if (prctl(PR_SVE_SET_VL, bytes) != bytes) return 1;
    HIDE(n);
  } while (--n);
  return 0;
}

int main(int argc, char **argv) {
  pthread_t threads[3];
  for (long i = 0; i < 3; i++) pthread_create(&threads[i], 0, worker, (void *)(100 * (i + 1)));
  for (long i = 0; i < 3; i++) pthread_join(threads[i], 0);
  signal(SIGUSR1, handler);
  raises(39 + argc);
  sink = resizes(9 + argc);
  return sink;
}
