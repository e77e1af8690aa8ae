// Single-precision matrix product: SME's outer products, into all four tiles. It suits any streaming vector length.
#include "kernel.h"

enum { N = 128 };
// `a` is transposed, so that a column of it is a vector.
static float a[N][N], b[N][N], c[N][N];

#define EACH_TILE(access)                                                          \
  "mov w12, #0\n mov x13, %[c]\n madd x14, %[lanes], %[stride], %[c]\n"            \
  "2: " access("0", "[x13]") access("1", "[x13, %[lanes], lsl #2]")                \
  access("2", "[x14]") access("3", "[x14, %[lanes], lsl #2]")                      \
  "add x13, x13, %[stride]\n add x14, x14, %[stride]\n"                            \
  "add w12, w12, #1\n cmp w12, %w[lanes]\n b.ne 2b\n"
#define LOAD(tile, address) "ld1w {za" tile "h.s[w12, 0]}, p0/z, " address "\n"
#define STORE(tile, address) "st1w {za" tile "h.s[w12, 0]}, p0, " address "\n"

// Adds to a square of `c` that is two vectors wide.
static inline void multiply_block(const float *left, const float *right, float *block, long lanes) {
  long steps = N;
  asm volatile("ptrue p0.s\n" EACH_TILE(LOAD)
               "1: ld1w z0.s, p0/z, [%[a]]\n ld1w z1.s, p0/z, [%[a], #1, mul vl]\n"
               "ld1w z2.s, p0/z, [%[b]]\n ld1w z3.s, p0/z, [%[b], #1, mul vl]\n"
               "fmopa za0.s, p0/m, p0/m, z0.s, z2.s\n fmopa za1.s, p0/m, p0/m, z0.s, z3.s\n"
               "fmopa za2.s, p0/m, p0/m, z1.s, z2.s\n fmopa za3.s, p0/m, p0/m, z1.s, z3.s\n"
               "add %[a], %[a], %[stride]\n add %[b], %[b], %[stride]\n"
               "subs %[steps], %[steps], #1\n b.ne 1b\n" EACH_TILE(STORE)
               : [a] "+&r"(left), [b] "+&r"(right), [steps] "+&r"(steps)
               : [c] "r"(block), [lanes] "r"(lanes), [stride] "r"(sizeof c[0])
               : "x12", "x13", "x14", "cc", "memory");
}

// Changing mode zeroes the vector registers, some of which a function must preserve.
#define CHANGE_MODE(instruction) \
  asm volatile(".arch_extension sme\n" instruction : : : "v8", "v9", "v10", "v11", "v12", "v13", "v14", "v15", "memory")

KERNEL static void multiply(void) {
  long lanes;
  CHANGE_MODE("smstart");
  asm volatile("cntw %0" : "=r"(lanes));
  for (int i = 0; i < N; i += 2 * lanes)
    for (int j = 0; j < N; j += 2 * lanes) multiply_block(&a[0][i], &b[0][j], &c[i][j], lanes);
  CHANGE_MODE("smstop");
}

static void run(long rounds) {
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) a[i][j] = uniform(-1, 1), b[i][j] = uniform(-1, 1);
  while (rounds--) multiply();
  absorb(c, sizeof c);
}
