// A radix-2 transform of complex singles, and back.
#include "kernel.h"
#include <math.h>

enum { N = 1024 };
typedef struct { float re, im; } Complex;
static Complex data[N], twiddles[N / 2];

KERNEL static void transform(float direction, float scale) {
  for (int i = 1, j = 0; i < N; i++) {
    int bit = N >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) {
      Complex held = data[i];
      data[i] = data[j], data[j] = held;
    }
  }
  for (int half = 1; half < N; half *= 2)
    for (int start = 0; start < N; start += 2 * half)
      for (int k = 0; k < half; k++) {
        Complex w = twiddles[k * (N / 2 / half)], a = data[start + k], b = data[start + k + half];
        Complex t = {w.re * b.re - direction * w.im * b.im, w.re * b.im + direction * w.im * b.re};
        data[start + k] = (Complex){a.re + t.re, a.im + t.im};
        data[start + k + half] = (Complex){a.re - t.re, a.im - t.im};
      }
  for (int i = 0; i < N; i++) data[i].re *= scale, data[i].im *= scale;
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) data[i] = (Complex){uniform(-1, 1), uniform(-1, 1)};
  for (int i = 0; i < N / 2; i++) twiddles[i] = (Complex){cos(2 * M_PI * i / N), sin(2 * M_PI * i / N)};
  while (rounds--) transform(-1, 1), transform(1, 1.0f / N);
  absorb(data, sizeof data);
}
