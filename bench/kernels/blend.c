// Integer SIMD on bytes: widening products, a narrowing shift and a minimum.
#include "kernel.h"

enum { N = 8192 };
static uint8_t front[N], back[N], limit[N];

KERNEL static void blend(uint8_t alpha) {
  for (int i = 0; i < N; i++) {
    uint8_t mixed = (front[i] * alpha + back[i] * (uint8_t)~alpha + 128) >> 8;
    back[i] = (mixed < limit[i] ? mixed : limit[i]) + alpha;
  }
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) front[i] = next_random(), back[i] = next_random(), limit[i] = next_random();
  while (rounds--) blend(next_random());
  absorb(back, sizeof back);
}
