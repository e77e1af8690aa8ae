// A hash table with open addressing and 64-bit keys.
#include "kernel.h"

enum { SLOTS = 8191, KEYS = 5000 };
static struct { uint64_t key, count; } table[SLOTS];

static uint64_t mix(uint64_t x) {
  x = (x ^ (x >> 31)) * 0x9e3779b97f4a7c15;
  return x ^ (x >> 29);
}

KERNEL static void count(uint64_t key) {
  uint64_t slot = mix(key) % SLOTS;
  while (table[slot].key != 0 && table[slot].key != key) slot = slot + 1 == SLOTS ? 0 : slot + 1;
  table[slot].key = key;
  table[slot].count++;
}

static void run(long rounds) {
  while (rounds--)
    for (int i = 0; i < 10000; i++) count(mix(next_random() % KEYS + 1));
  absorb(table, sizeof table);
}
