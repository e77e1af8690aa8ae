// Integer SIMD reductions: a 16-bit dot product and a sum of absolute differences.
#include "kernel.h"

enum { N = 4096 };
static int16_t u[N], v[N + 64];
static uint8_t p[N], q[N + 64];

KERNEL static uint32_t correlate(int lag) {
  uint32_t dot = 0, distance = 0;
  for (int i = 0; i < N; i++) dot += u[i] * v[i + lag];
  for (int i = 0; i < N; i++) distance += abs(p[i] - q[i + lag]);
  return dot ^ distance;
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) u[i] = next_random(), v[i] = next_random(), p[i] = next_random(), q[i] = next_random();
  while (rounds--) checksum = checksum * 31 + correlate(rounds & 63);
}
