// Scalar double-precision FMA, with a comparison in every iteration.
#include "kernel.h"

enum { N = 48 };
static int depths[N][N];

KERNEL static void render(double zoom) {
  for (int row = 0; row < N; row++)
    for (int column = 0; column < N; column++) {
      double cx = -0.7 + zoom * (column - N / 2), cy = zoom * (row - N / 2), x = 0, y = 0;
      int depth = 0;
      for (; depth < 200 && x * x + y * y < 4; depth++) {
        double next = x * x - y * y + cx;
        y = 2 * x * y + cy;
        x = next;
      }
      depths[row][column] += depth;
    }
}

static void run(long rounds) {
  while (rounds--) render(uniform(0.03, 0.06));
  absorb(depths, sizeof depths);
}
