// NEON intrinsics: interleaved loads and stores, widening products, and saturating, rounding shifts.
#include "kernel.h"
#include <arm_neon.h>

enum { PIXELS = 4096 };
static uint8_t pixels[3 * PIXELS];

static inline uint8x8_t mix(uint8x8x3_t in, int16_t red, int16_t green, int16_t blue, int16_t bias) {
  int16x8_t sum = vdupq_n_s16(bias);
  const int16_t weights[] = {red, green, blue};
  for (int plane = 0; plane < 3; plane++)
    sum = vqaddq_s16(sum, vqrdmulhq_n_s16(vreinterpretq_s16_u16(vshll_n_u8(in.val[plane], 6)), weights[plane]));
  return vqrshrun_n_s16(sum, 6);
}

KERNEL static void convert(int16_t bias) {
  for (uint8_t *at = pixels; at < pixels + sizeof pixels; at += 24) {
    uint8x8x3_t in = vld3_u8(at);
    uint8x8x3_t out = {{mix(in, 9798, 19235, 3736, bias), mix(in, -5529, -10855, 16384, 8192), mix(in, 16384, -13720, -2664, 8192)}};
    for (int plane = 0; plane < 3; plane++) out.val[plane] = vadd_u8(out.val[plane], in.val[plane]);
    vst3_u8(at, out);
  }
}

static void run(long rounds) {
  for (size_t i = 0; i < sizeof pixels; i++) pixels[i] = next_random();
  while (rounds--) convert(next_random() & 1023);
  absorb(pixels, sizeof pixels);
}
