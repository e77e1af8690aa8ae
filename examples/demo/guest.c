// Draws the Mandelbrot set as text, four points at a time. It needs no C library.
#include <arm_neon.h>

enum { WIDTH = 76, HEIGHT = 23, SAMPLES = 2, ITERATIONS = 150, WRITE = 64, EXIT = 93 };

static void system_call(long number, long a, const void *b, long c) {
  register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x2 __asm__("x2") = c;
  register const void *x1 __asm__("x1") = b;
  __asm__ volatile("svc #0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
}

// For how many iterations four points stay within the circle of radius 2, in total.
static unsigned escape_time(float32x4_t cx, float32x4_t cy) {
  float32x4_t x = cx, y = cy;
  uint32x4_t count = vdupq_n_u32(0);
  for (int i = 0; i < ITERATIONS; i++) {
    uint32x4_t inside = vcleq_f32(vfmaq_f32(x * x, y, y), vdupq_n_f32(4));
    if (vmaxvq_u32(inside) == 0) break;
    count -= inside;
    float32x4_t next_x = vfmsq_f32(vfmaq_f32(cx, x, x), y, y), next_y = vfmaq_f32(cy, x + x, y);
    x = vbslq_f32(inside, next_x, x);
    y = vbslq_f32(inside, next_y, y);
  }
  return vaddvq_u32(count);
}

void _start(void) {
  static char text[HEIGHT][WIDTH + 1];
  const float32x4_t across = {0, 0.25f, 0.5f, 0.75f};
  for (int row = 0; row < HEIGHT; row++) {
    for (int column = 0; column < WIDTH; column++) {
      unsigned total = 0;
      for (int sample = 0; sample < SAMPLES; sample++) {
        float y = (row + (sample + 0.5f) / SAMPLES) * (2.3f / HEIGHT) - 1.15f;
        total += escape_time((across + (float)column) * (3.0f / WIDTH) - 2.2f, vdupq_n_f32(y));
      }
      text[row][column] = "   .:-=+*#@"[32 - __builtin_clz(total / (4 * SAMPLES) * 4 | 1)];
    }
    text[row][WIDTH] = '\n';
  }
  system_call(WRITE, 1, text, sizeof text);
  system_call(EXIT, 0, 0, 0);
}
