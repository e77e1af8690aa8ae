// Byte-by-byte compression: LZ77 matching through hash chains, and a table-driven CRC.
#include "kernel.h"

enum { N = 16384, HASHES = 1024 };
static uint8_t text[N + 64];
static uint16_t head[HASHES], previous[N];
static uint32_t remainders[256];

KERNEL static uint32_t compress(void) {
  uint32_t crc = 0;
  memset(head, 0, sizeof head);
  for (int at = 1; at < N;) {
    int hash = (text[at] * 961 + text[at + 1] * 31 + text[at + 2]) % HASHES, longest = 1;
    for (int other = head[hash], tries = 8; other != 0 && tries-- > 0; other = previous[other]) {
      int length = 0;
      while (length < 60 && text[other + length] == text[at + length]) length++;
      if (length > longest) longest = length;
    }
    previous[at] = head[hash], head[hash] = at;
    for (int end = at + longest; at < end; at++) crc = remainders[(crc ^ text[at] ^ longest) & 255] ^ crc >> 8;
  }
  return crc;
}

static void run(long rounds) {
  for (uint32_t byte = 0; byte < 256; byte++) {
    remainders[byte] = byte;
    for (int bit = 0; bit < 8; bit++) remainders[byte] = remainders[byte] >> 1 ^ (remainders[byte] & 1) * 0xedb88320;
  }
  for (int i = 0; i < N; i++) text[i] = i > 99 && next_random() % 8 ? text[i - 99] : 'a' + next_random() % 12;
  while (rounds--) {
    text[next_random() % N] = 'a' + next_random() % 12;
    checksum = checksum * 31 + compress();
  }
}
