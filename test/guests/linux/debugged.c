// A program to be debugged. Its argument chooses what it does.
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

volatile long counter, watched;
volatile int finished;
char *mapped;
pthread_barrier_t barrier;

__attribute__((noipa)) int twice(int n) { return 2 * n; }
__attribute__((noipa)) void arrive(long who) { __atomic_add_fetch(&counter, who, __ATOMIC_SEQ_CST); }

static void *worker(void *who) {
  pthread_barrier_wait(&barrier);
  arrive((long)who);
  pthread_barrier_wait(&barrier);
  return 0;
}

static void handler(int signal) { counter = signal; }

static int threads(void) {
  pthread_t all[2];
  pthread_barrier_init(&barrier, 0, 3);
  for (long n = 0; n < 2; n++) pthread_create(&all[n], 0, worker, (void *)(n + 1));
  worker((void *)4);
  for (int n = 0; n < 2; n++) pthread_join(all[n], 0);
  return counter;
}

static int sum(void) {
  for (int n = 0; n < 3000000; n++) {
    counter += n;
    if (n == 2999990) watched = 77;
  }
  int result = twice(watched);
  printf("result %d\n", result);
  return 3;
}

// It asks to be interrupted, by the line that it prints.
static int block(void) {
  char byte = 0;
  write(1, "blocked\n", 8);
  long count = read(0, &byte, 1);
  printf("read %ld %c\n", count, byte);
  return 0;
}

static int spin(void) {
  write(1, "spinning\n", 9);
  while (!finished) counter++;
  return 5;
}

static int crash(void) {
  signal(SIGUSR1, handler);
  raise(SIGUSR1);
  *(volatile long *)counter = 1;
  return 0;
}

static int tick(void) {
  signal(SIGALRM, handler);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, 0);
  int result = twice(4);
  counter = 0;
  while (!counter) continue;
  return result + counter;
}

static int share(const char *path) {
  mapped = mmap(0, 4096, PROT_READ, MAP_SHARED, open(path, O_RDONLY), 0);
  return twice(0);
}

static int family(void) {
  int status;
  if (fork() == 0) watched = 5, _exit(twice(2));
  wait(&status);
  watched = twice(WEXITSTATUS(status));
  return watched;
}

int main(int argc, char **argv) {
  if (!strcmp(argv[1], "threads")) return threads();
  if (!strcmp(argv[1], "block")) return block();
  if (!strcmp(argv[1], "spin")) return spin();
  if (!strcmp(argv[1], "crash")) return crash();
  if (!strcmp(argv[1], "tick")) return tick();
  if (!strcmp(argv[1], "share")) return share(argv[2]);
  if (!strcmp(argv[1], "family")) return family();
  return sum();
}
