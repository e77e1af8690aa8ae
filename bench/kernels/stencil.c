// Heat spreading over a plate: double-precision sums, and many loads for each.
#include "kernel.h"

enum { N = 128 };
static double plates[2][N][N];

KERNEL static void relax(double (*restrict to)[N], double (*restrict from)[N]) {
  for (int i = 1; i < N - 1; i++)
    for (int j = 1; j < N - 1; j++)
      to[i][j] = 0.2 * (from[i][j] + from[i - 1][j] + from[i + 1][j] + from[i][j - 1] + from[i][j + 1]);
}

static void run(long rounds) {
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) plates[0][i][j] = plates[1][i][j] = uniform(0, 100);
  while (rounds--) relax(plates[rounds & 1], plates[~rounds & 1]);
  absorb(plates, sizeof plates);
}
