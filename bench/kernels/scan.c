// Integer SIMD comparisons: counting, selecting, and the extremes of an array.
#include "kernel.h"

enum { N = 4096 };
static int32_t values[N];
static uint8_t letters[N];

KERNEL static uint32_t scan(int32_t threshold, uint8_t wanted) {
  int32_t least = INT32_MAX, most = INT32_MIN;
  uint32_t count = 0;
  for (int i = 0; i < N; i++) {
    values[i] = values[i] > threshold ? values[i] - 77777 : values[i] ^ threshold;
    least = values[i] < least ? values[i] : least;
    most = values[i] > most ? values[i] : most;
  }
  for (int i = 0; i < N; i++) count += letters[i] == wanted || (letters[i] >= 'a' && letters[i] <= 'z');
  return count ^ least ^ most;
}

static void run(long rounds) {
  for (int i = 0; i < N; i++) values[i] = next_random(), letters[i] = next_random();
  while (rounds--) checksum = checksum * 31 + scan(next_random(), rounds);
}
