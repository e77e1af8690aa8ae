// Single-precision vector square roots and divisions.
#include "kernel.h"
#include <math.h>

enum { N = 2048 };
static float x[N], y[N], z[N];

KERNEL static void normalise(float nudge) {
  for (int i = 0; i < N; i++) {
    float length = sqrtf(x[i] * x[i] + y[i] * y[i] + z[i] * z[i]), first = x[i] / length;
    x[i] = y[i] / length + nudge;
    y[i] = z[i] / length;
    z[i] = first;
  }
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) x[i] = uniform(1, 9), y[i] = uniform(-9, 9), z[i] = uniform(-9, 9);
  while (rounds--) normalise(uniform(-0.5, 0.5));
  absorb(x, sizeof x);
}
