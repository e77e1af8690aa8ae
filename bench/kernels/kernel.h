// What the kernels share. Each does `rounds` rounds of work, and prints a checksum of every bit of its results.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define KERNEL __attribute__((noinline))
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static uint64_t checksum = 0xcbf29ce484222325;

static inline uint32_t next_random(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005 + 1442695040888963407;
  return state >> 32;
}

static inline double uniform(double low, double high) { return low + (high - low) * (next_random() / 4294967296.0); }

static inline void absorb(const void *data, size_t size) {
  for (size_t i = 0; i < size; i++) checksum = (checksum ^ ((const uint8_t *)data)[i]) * 0x100000001b3;
}

static void run(long rounds);

int main(int argc, char **argv) {
  run(argc > 1 ? atol(argv[1]) : 1);
  printf("%016llx\n", (unsigned long long)checksum);
}
