// Draws a Julia set into a framebuffer, four pixels at a time, and changes it a little for each frame.
#include <arm_neon.h>

enum { WIDTH = 480, HEIGHT = 360, ITERATIONS = 48 };
#define FRAMEBUFFER ((uint32_t *)0x100000)

typedef float32x4_t Floats;

// A float's bits are nearly its logarithm; a parabola through the fraction does the rest.
static inline Floats log_2(Floats x) {
  uint32x4_t bits = vreinterpretq_u32_f32(x);
  Floats fraction = vcvtq_n_f32_u32(bits & 0x7fffff, 23);
  return vcvtq_n_f32_u32(bits, 23) - 127 + 0.346f * fraction * (1 - fraction);
}

// How soon each point escapes, from 0 to 1. The logarithms smooth over the steps between whole iterations.
static inline Floats escape(Floats x, Floats y, float cx, float cy) {
  uint32x4_t count = vdupq_n_u32(0), inside;
  Floats size;
  int left = ITERATIONS;
  do {
    Floats xx = x * x, yy = y * y;
    size = xx + yy;
    inside = vcltq_f32(size, vdupq_n_f32(64));
    y = vbslq_f32(inside, vfmaq_f32(vdupq_n_f32(cy), x + x, y), y);
    x = vbslq_f32(inside, xx - yy + cx, x);
    count -= inside;
  } while (--left > 0 && vmaxvq_u32(inside) != 0);
  Floats steps = vcvtq_f32_u32(count) + 2 - log_2(log_2(vmaxq_f32(size, vdupq_n_f32(64))));
  return vsqrtq_f32(vmaxq_f32(steps, vdupq_n_f32(0)) / ITERATIONS);
}

static inline uint32x4_t channel(Floats level) {
  return vcvtnq_u32_f32(255 * vminq_f32(vmaxq_f32(level, vdupq_n_f32(0)), vdupq_n_f32(1)));
}

// Night blue, through teal, to gold.
static inline uint32x4_t colour(Floats t) {
  Floats tt = t * t;
  return channel(2.6f * tt - 0.9f * t + 0.08f) | channel(1.25f * t - 0.35f * tt - 0.08f) << 8 |
         channel(2.3f * t - 2.05f * tt - 0.05f) << 16 | 0xff000000;
}

__attribute__((section(".start"))) void _start(void) {
  const Floats across = {0, 1, 2, 3};
  const float scale = 3.1f / WIDTH;
  for (float cosine = 1, sine = 0;; cosine -= sine / 24, sine += cosine / 24) {
    float cx = -0.79f + 0.03f * sine, cy = 0.185f + 0.035f * cosine;
    for (int row = 0; row < HEIGHT; row++) {
      for (int column = 0; column < WIDTH; column += 4) {
        Floats x = (across + (float)(column - WIDTH / 2)) * scale, y = vdupq_n_f32((row - HEIGHT / 2) * scale);
        vst1q_u32(FRAMEBUFFER + row * WIDTH + column, colour(escape(x, y, cx, cy)));
      }
    }
    __asm__ volatile("svc #0" : : : "memory");  // The frame is complete.
  }
}
