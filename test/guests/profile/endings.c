// Runs a loop of 5,000 iterations, and then crashes, makes a link, or spins for ever.
#include <unistd.h>

volatile long sink;

__attribute__((noinline)) void work(long n) {
  do {
    __asm__ volatile("" : "+r"(n));
    sink = n;
  } while (--n);
}

__attribute__((noinline)) void spin(void) {
  for (;;) sink++;
}

int main(int argc, char **argv) {
  work(4999 + (argc > 0));
  if (argc < 2) return 0;
  if (argv[1][0] == 'c') ((void (*)(void))0x123450)();
  if (argv[1][0] == 'l') return symlink(argv[2], argv[3]);
  if (write(1, "spinning\n", 9) == 9) spin();
}
