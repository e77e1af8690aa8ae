// Rounding and conversion, between singles, doubles and integers.
#include "kernel.h"
#include <math.h>

enum { N = 4096 };
static float samples[N];
static int32_t levels[N];
static double errors[N];

KERNEL static void quantise(float scale) {
  for (int i = 0; i < N; i++) {
    int32_t level = (int32_t)rintf(samples[i] * scale);
    levels[i] += level > 30000 ? 30000 : level;
  }
  for (int i = 0; i < N; i++) errors[i] += floor(samples[i] * 7.0) - (double)(levels[i] & 1023) + roundf(samples[i]);
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) samples[i] = uniform(-40, 40);
  while (rounds--) quantise(uniform(1, 900));
  absorb(levels, sizeof levels);
  absorb(errors, sizeof errors);
}
