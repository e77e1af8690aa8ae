// Integer SIMD on words: ChaCha's quarter-round of additions, rotations and exclusive ors, on many blocks at once.
#include "kernel.h"

enum { BLOCKS = 256 };
static uint32_t a[BLOCKS], b[BLOCKS], c[BLOCKS], d[BLOCKS];

static inline uint32_t rotate(uint32_t x, int by) { return x << by | x >> (32 - by); }

KERNEL static void stir(void) {
  for (int i = 0; i < BLOCKS; i++) {
    a[i] += b[i], d[i] = rotate(d[i] ^ a[i], 16);
    c[i] += d[i], b[i] = rotate(b[i] ^ c[i], 12);
    a[i] += b[i], d[i] = rotate(d[i] ^ a[i], 8);
    c[i] += d[i], b[i] = rotate(b[i] ^ c[i], 7);
  }
}

static void run(long rounds) {
  for (int i = 0; i < BLOCKS; i++) a[i] = next_random(), b[i] = next_random(), c[i] = next_random(), d[i] = next_random();
  while (rounds--)
    for (int i = 0; i < 20; i++) stir();
  absorb(a, sizeof a);
}
