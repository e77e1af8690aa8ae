// Calls into glibc's libm, in both precisions.
#include "kernel.h"
#include <math.h>

enum { N = 512 };
static double in[N], out[N];

KERNEL static void evaluate(double shift) {
  for (int i = 0; i < N; i++) {
    double x = in[i] + shift;
    out[i] += sin(x) * exp(-x) + log(x) + pow(x, 1.3) + atan(x) + cosf(x) * expf(shift * x);
  }
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) in[i] = uniform(0.1, 12);
  while (rounds--) evaluate(uniform(0, 1));
  absorb(out, sizeof out);
}
