// Single-precision matrix product: vector FMA.
#include "kernel.h"

enum { N = 96 };
static float a[N][N], b[N][N], c[N][N];

KERNEL static void multiply(void) {
  for (int i = 0; i < N; i++)
    for (int k = 0; k < N; k++)
      for (int j = 0; j < N; j++) c[i][j] += a[i][k] * b[k][j];
}

static void run(long rounds) {
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) a[i][j] = uniform(-1, 1), b[i][j] = uniform(-1, 1);
  while (rounds--) multiply();
  absorb(c, sizeof c);
}
