// A single-precision filter: a dot product for each sample, then a recursive stage.
#include "kernel.h"

enum { TAPS = 32, N = 4096 };
static float taps[TAPS], in[N + TAPS], out[N];

KERNEL static void filter(void) {
  float previous = 0;
  for (int i = 0; i < N; i++) {
    float sum = 0;
    for (int k = 0; k < TAPS; k++) sum += taps[k] * in[i + k];
    out[i] = previous = 0.25f * sum + 0.5f * previous + 0.125f * out[i];
  }
}

static void run(long rounds) {
  for (int k = 0; k < TAPS; k++) taps[k] = uniform(-1, 1);
  for (int i = 0; i < N + TAPS; i++) in[i] = uniform(-1, 1);
  while (rounds--) filter();
  absorb(out, sizeof out);
}
