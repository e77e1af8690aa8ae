// qsort, through a function pointer.
#include "kernel.h"

enum { N = 2000 };
static uint32_t keys[N];

static int compare(const void *a, const void *b) {
  uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
  return (x > y) - (x < y);
}

static void run(long rounds) {
  while (rounds--) {
    for (int i = 0; i < N; i++) keys[i] = next_random();
    qsort(keys, N, sizeof keys[0], compare);
    absorb(keys + N / 2, 16);
  }
}
