// A small audio chain with a NEON filter, and an echo that decays into denormals.
#include <arm_neon.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define KEEP __attribute__((noinline))

enum { SAMPLES = 4096, TAPS = 64 };

static float input[SAMPLES + TAPS], output[SAMPLES], taps[TAPS];
static int16_t pcm[SAMPLES];

KEEP void synthesise(int block) {
  for (int i = 0; i < SAMPLES + TAPS; i++) input[i] = sinf(0.01f * (i + block));
}

KEEP void fir(void) {
  for (int i = 0; i < SAMPLES; i += 8) {
    float32x4_t low = vdupq_n_f32(0), high = low;
    for (int tap = 0; tap < TAPS; tap++) {
      low = vfmaq_n_f32(low, vld1q_f32(input + i + tap), taps[tap]);
      high = vfmaq_n_f32(high, vld1q_f32(input + i + tap + 4), taps[tap]);
    }
    vst1q_f32(output + i, low);
    vst1q_f32(output + i + 4, high);
  }
}

KEEP void echo(void) {
  float level = 1;
  for (int i = 0; i < SAMPLES; i++) output[i] += level *= 0.978f;
}

KEEP void quantise(void) {
  for (int i = 0; i < SAMPLES; i += 4)
    vst1_s16(pcm + i, vqmovn_s32(vcvtnq_s32_f32(vmulq_n_f32(vld1q_f32(output + i), 32767))));
}

static int compare(const void *a, const void *b) { return *(const int16_t *)a - *(const int16_t *)b; }

KEEP int median(void) {
  qsort(pcm, SAMPLES / 8, sizeof *pcm, compare);
  return pcm[SAMPLES / 16];
}

int main(void) {
  long total = 0;
  for (int tap = 0; tap < TAPS; tap++) taps[tap] = 1.0f / TAPS;
  for (int block = 0; block < 100; block++) {
    synthesise(block);
    fir();
    echo();
    quantise();
    total += median();
  }
  printf("%ld\n", total);
}
