// Uses what a process is given. The first argument picks what.
#define _GNU_SOURCE
#include <errno.h>
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static void arguments(int argc, char **argv) {
  for (int i = 2; i < argc; i++) printf("[%s]\n", argv[i]);
  printf("%s %lu %s\n", getenv("GREETING"), getauxval(AT_PAGESZ), (char *)getauxval(AT_PLATFORM));
  fputs("to standard error\n", stderr);
  exit(42);
}

static void copy(void) {
  for (int c; (c = getchar()) != EOF;) putchar(c);
}

static void memory(void) {
  char *small = malloc(100000), *large = malloc(5 << 20);
  memset(small, 1, 100000), memset(large, 2, 5 << 20);
  large = realloc(large, 50 << 20);
  char *page = mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  page[5000] = 3, munmap(page, 8192);
  page = mmap(page, 8192, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  printf("%d %d %d\n", small[99999], large[(5 << 20) - 1], page[5000]);
  printf("%zd %d\n", write(1, page - (1L << 40), 4), errno);
  printf("%ld %d\n", syscall(999), errno);
}

static void clocks(void) {
  struct timespec before, after;
  clock_gettime(CLOCK_MONOTONIC, &before);
  usleep(30000);
  clock_gettime(CLOCK_MONOTONIC, &after);
  printf("%ld %ld\n", time(0), (after.tv_sec - before.tv_sec) * 1000 + (after.tv_nsec - before.tv_nsec) / 1000000);
}

static void library(void) {
  static const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
  char text[300], other[300];
  for (int i = 1; i < 200; i++) {
    fesetround(modes[i % 4]), feclearexcept(FE_ALL_EXCEPT);
    volatile double x = (i - 60) * 0.37;
    snprintf(text, sizeof text, "%a %.17g %a %a %Lg %ld %*s", sin(x), exp(x * 20), tgamma(x), logf(x), sqrtl(x), lrint(x), i % 90, "z");
    memmove(other + i % 7, text, strlen(text) + 1);
    printf("%s %zu %td %a %x\n", other + i % 7, strlen(text), strrchr(text, 'z') - text, strtod(text, 0), fetestexcept(FE_ALL_EXCEPT));
  }
}

__attribute__((noinline)) void store_through(int *volatile pointer) { *pointer = 1; }
__attribute__((noinline)) void undefined_word(void) { __asm__ volatile(".inst 0x0000abcd"); }

int main(int argc, char **argv) {
  const char *what = argv[1];
  if (!strcmp(what, "arguments")) arguments(argc, argv);
  if (!strcmp(what, "copy")) copy();
  if (!strcmp(what, "memory")) memory();
  if (!strcmp(what, "clocks")) clocks();
  if (!strcmp(what, "library")) library();
  if (!strcmp(what, "segv")) store_through((int *)0x123);
  if (!strcmp(what, "ill")) undefined_word();
  if (!strcmp(what, "abort")) abort();
  if (!strcmp(what, "trap")) __builtin_trap();
  if (!strcmp(what, "fpe")) feenableexcept(FE_DIVBYZERO), printf("%f", 1.0 / (argc - 2));
}
