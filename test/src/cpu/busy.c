// A guest without a C library that never ends, and does a little of all that an embedder can watch or disturb.
#include <stdint.h>

typedef uint64_t Function(uint64_t);
enum { ADD_X0_X0 = 0x91000000 };

static __attribute__((noinline)) uint64_t mix(uint64_t a, uint64_t b) { return (a ^ b) * 0x9e3779b97f4a7c15 + (a >> 29); }

static __attribute__((noinline)) int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

__attribute__((section(".start"))) void _start(uint8_t *data, volatile uint32_t *device, uint32_t *code) {
  // Both arrays cross a page, and one of the doublewords straddles it.
  float *samples = (float *)(data + 0x1804);
  uint64_t *words = (uint64_t *)(data + 0x2ff9), hash = 1;
  for (;;) {
    for (int i = 0; i < 900; i++) samples[i] = samples[i] * 0.25f + (data[i] & 3) * 1e-38f;
    for (int i = 0; i < 200; i++) {
      words[i] = hash = mix(hash, words[i]);
      data[hash % 3000] = hash >> 40;
      if (i % 64 == 0) hash += device[i];
    }
    for (int i = 0; i < 40; i++) {
      switch (hash >> i & 7) {
        case 0: device[1] = hash; break;
        case 1: hash ^= fibonacci(5); break;
        case 2: __atomic_fetch_add((uint64_t *)data, hash, __ATOMIC_SEQ_CST); break;
        case 3: hash = ((Function *)code)(hash); break;
        case 4: hash *= 7; break;
        default: hash -= i;
      }
    }
    code[0] = ADD_X0_X0 | (hash & 0xfff) << 10;
    if (hash % 5 == 0) __asm__ volatile("svc #1");
  }
}
