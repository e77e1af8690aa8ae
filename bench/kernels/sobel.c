// Integer SIMD on an image: a 3 by 3 edge filter, with absolute values and a clamp.
#include "kernel.h"

enum { WIDTH = 258, HEIGHT = 66 };
static uint8_t images[2][HEIGHT][WIDTH];

KERNEL static void edges(uint8_t (*restrict out)[WIDTH], uint8_t (*restrict in)[WIDTH], uint8_t noise) {
  for (int y = 1; y < HEIGHT - 1; y++)
    for (int x = 1; x < WIDTH - 1; x++) {
      const uint8_t *above = &in[y - 1][x], *here = &in[y][x], *below = &in[y + 1][x];
      int16_t across = above[1] + 2 * here[1] + below[1] - above[-1] - 2 * here[-1] - below[-1];
      int16_t down = below[-1] + 2 * below[0] + below[1] - above[-1] - 2 * above[0] - above[1];
      int16_t strength = (abs(across) + abs(down)) >> 1;
      out[y][x] = (strength > 255 ? 255 : strength) ^ noise;
    }
}

static void run(long rounds) {
  for (int y = 0; y < HEIGHT; y++)
    for (int x = 0; x < WIDTH; x++) images[0][y][x] = next_random();
  while (rounds--) edges(images[~rounds & 1], images[rounds & 1], next_random());
  absorb(images, sizeof images);
}
