// Loops that compilers make SVE2 of, and kernels written with its intrinsics. Each prints a checksum.
#include <arm_sve.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/auxv.h>

#define KERNEL __attribute__((noinline))
// Not a multiple of any vector length, so that every loop ends with a partial predicate.
#define N 403
#define EACH(bits, pg, i) for (int64_t i = 0; svptest_first(svptrue_b8(), pg = svwhilelt_b##bits(i, (int64_t)N)); i += svcntb() * 8 / bits)

static struct {
  uint64_t doublewords[N];
  uint32_t words[N], counts[32];
  int16_t samples[N], gains[N];
  uint8_t left[N], right[N];
} data;

static void report(const char *name) {
  uint64_t sum = 0xcbf29ce484222325;
  for (size_t i = 0; i < sizeof data; i++) sum = (sum ^ ((const uint8_t *)&data)[i]) * 0x100000001b3;
  printf("%s %016llx\n", name, (unsigned long long)sum);
}

// The arrays may overlap, which WHILEWR finds out.
KERNEL void average(uint8_t *out, const uint8_t *a, const uint8_t *b, int n) {
  for (int i = 0; i < n; i++) out[i] = (a[i] + b[i] + 1) >> 1;
}

KERNEL void amplify(int16_t *restrict samples, const int16_t *restrict gains, int n) {
  for (int i = 0; i < n; i++) samples[i] = ((samples[i] * gains[i] >> 14) + 1) >> 1;
}

KERNEL void mix(uint32_t *restrict words, const uint32_t *restrict keys, int n) {
  for (int i = 0; i < n; i++) {
    uint32_t x = words[i] ^ keys[i];
    words[i] = (x << 7 | x >> 25) + (x >> 3);
  }
}

KERNEL void blend(void) {
  svbool_t pg;
  EACH(8, pg, i) {
    svuint8_t a = svld1(pg, data.left + i), b = svld1(pg, data.right + i);
    svuint16_t even = svmlalb(svmullb(a, 200), b, 90), odd = svmlalt(svmullt(a, 200), b, 90);
    svst1(pg, data.left + i, svqrshrnt(svqrshrnb(even, 8), odd, 8));
  }
}

KERNEL void histogram(void) {
  svbool_t pg;
  EACH(32, pg, i) {
    svuint32_t bins = svlsr_x(pg, svld1(pg, data.words + i), 27);
    svuint32_t counts = svadd_x(pg, svld1_gather_index(pg, data.counts, bins), svhistcnt_z(pg, bins, bins));
    svst1_scatter_index(pg, data.counts, bins, counts);
  }
}

KERNEL void blank_punctuation(void) {
  svuint8_t marks = svld1rq(svptrue_b8(), (const uint8_t *)".,;:!?()[]{}<>'-");
  svbool_t pg;
  EACH(8, pg, i) svst1(svmatch(pg, svld1(pg, data.right + i), marks), data.right + i, svdup_u8(' '));
}

// From the end of the array down, to the order of a Z curve.
KERNEL void interleave(void) {
  for (int64_t end = N; end > 0; end -= svcntd()) {
    svbool_t pg = svwhilegt_b64(end, (int64_t)0);
    uint64_t *at = data.doublewords + end - svcntd();
    svuint64_t x = svld1(pg, at);
    svuint64_t z = svorr_x(pg, svbdep(x, 0x5555555555555555), svbdep(svlsr_x(pg, x, 32), 0xaaaaaaaaaaaaaaaa));
    svst1(pg, at, sveor3(z, svbgrp(z, x), svpmullb_pair(x, z)));
  }
}

KERNEL void encipher(void) {
  svuint32_t keys = svsm4ekey(svindex_u32(1, 3), svdup_u32(0x70e15));
  svbool_t pg;
  EACH(32, pg, i) {
    svuint8_t block = svreinterpret_u8(svsm4e(svld1(pg, data.words + i), keys));
    svst1(pg, data.words + i, svreinterpret_u32(svaesmc(svaese(block, svreinterpret_u8(keys)))));
  }
}

int main(void) {
  uint64_t state = 1;
  for (size_t i = 0; i < sizeof data; i++) ((uint8_t *)&data)[i] = (state = state * 6364136223846793005 + 1) >> 56;
  // SVE2 with its five options, and the two matrix extensions.
  printf("%d bits, capabilities %lx\n", (int)svcntb() * 8, getauxval(AT_HWCAP2) & 0xc7e);
  for (int round = 0; round < 2; round++) {
    average(data.left + 150 * round, data.left, data.right, N - 150 * round), report("average");
    amplify(data.samples, data.gains, N), report("amplify");
    mix(data.words, (const uint32_t *)data.doublewords, N), report("mix");
    blend(), report("blend");
    histogram(), report("histogram");
    blank_punctuation(), report("punctuation");
    interleave(), report("interleave");
    encipher(), report("encipher");
  }
}
