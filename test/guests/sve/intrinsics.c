// Kernels written with the ACLE's SVE intrinsics. Each prints a checksum, and none assumes a vector length.
#include <arm_sve.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#define KERNEL static __attribute__((noinline))
// Not a multiple of any vector length, so that every loop ends with a partial predicate.
#define N 1003
#define EACH(bits, pg, i) for (int64_t i = 0; svptest_first(svptrue_b8(), pg = svwhilelt_b##bits(i, (int64_t)N)); i += svcntb() * 8 / bits)

static float xs[N], ys[N];
static double zs[2 * N];
static int32_t indices[N], words[N];
static uint8_t pixels[3 * N], bytes[N];

static void report(const char *name, const void *data, size_t size) {
  uint64_t sum = 0xcbf29ce484222325;
  for (size_t i = 0; i < size; i++) sum = (sum ^ ((const uint8_t *)data)[i]) * 0x100000001b3;
  printf("%s %016llx\n", name, (unsigned long long)sum);
}

KERNEL void sums(float *out) {
  svbool_t pg;
  svfloat32_t partial = svdup_f32(0);
  out[0] = 0;
  EACH(32, pg, i) {
    svfloat32_t x = svld1(pg, xs + i);
    out[0] = svadda(pg, out[0], x);
    partial = svmla_m(pg, partial, x, svld1(pg, ys + i));
  }
  out[1] = svaddv(svptrue_b32(), partial);
  out[2] = svmaxnmv(svptrue_b32(), partial);
}

KERNEL void roots_of_positives(void) {
  svbool_t pg;
  EACH(32, pg, i) {
    svfloat32_t x = svld1(pg, xs + i);
    svbool_t positive = svcmpgt(pg, x, 0.0f);
    svst1(pg, ys + i, svdiv_z(positive, svsqrt_m(x, positive, x), x));
  }
}

KERNEL int64_t keep_multiples_of_three(void) {
  svbool_t pg;
  int64_t kept = 0;
  EACH(32, pg, i) {
    svint32_t x = svld1(pg, indices + i);
    svbool_t wanted = svcmpeq(pg, svmul_x(pg, svdiv_x(pg, x, 3), 3), x);
    int64_t count = svcntp_b32(pg, wanted);
    svst1(svwhilelt_b32((int64_t)0, count), words + kept, svcompact(wanted, x));
    kept += count;
  }
  return kept;
}

KERNEL void gather_and_scatter(void) {
  svbool_t pg;
  EACH(32, pg, i) {
    svint32_t at = svld1(pg, indices + i);
    svfloat32_t x = svld1_gather_index(pg, xs, at);
    svst1_scatter_index(svcmplt(pg, x, 0.0f), ys, at, svabs_x(pg, x));
  }
}

KERNEL void swap_channels(void) {
  svbool_t pg;
  EACH(8, pg, i) {
    svuint8x3_t rgb = svld3(pg, pixels + 3 * i);
    svuint8_t red = svget3(rgb, 0), green = svget3(rgb, 1), blue = svget3(rgb, 2);
    svst3(pg, pixels + 3 * i, svcreate3(blue, svqadd(green, red), svtbl(red, svand_x(pg, green, 63))));
  }
}

KERNEL uint64_t dot_of_bytes(void) {
  svbool_t pg;
  svuint32_t total = svdup_u32(0);
  EACH(8, pg, i) total = svdot(total, svld1(pg, pixels + i), svrev(svld1(pg, bytes + i)));
  return svaddv(svptrue_b32(), total);
}

KERNEL void square_complex(void) {
  svbool_t pg;
  for (int64_t i = 0; svptest_any(svptrue_b64(), pg = svwhilelt_b64(i, (int64_t)2 * N)); i += svcntd()) {
    svfloat64_t z = svld1(pg, zs + i);
    svst1(pg, zs + i, svcmla_x(pg, svcmla_x(pg, svdup_f64(0), z, z, 0), z, z, 90));
  }
}

KERNEL void sines_and_powers(void) {
  svbool_t pg;
  EACH(32, pg, i) {
    svfloat32_t x = svld1(pg, xs + i);
    svfloat32_t turns = svrinta_x(pg, svmul_x(pg, x, 0.63661977f));
    svuint32_t quadrant = svreinterpret_u32(svcvt_s32_x(pg, turns));
    svfloat32_t rest = svmls_x(pg, x, turns, 1.57079633f), square = svtsmul(rest, quadrant);
    svfloat32_t series = svtmad(svtmad(svtmad(svtmad(svdup_f32(0), square, 3), square, 2), square, 1), square, 0);
    svfloat32_t power = svexpa(svreinterpret_u32(svadd_x(pg, x, 0x1.803f8p17f)));
    svst1(pg, ys + i, svscale_x(pg, svmla_x(pg, power, series, svtssel(rest, quadrant)), svreinterpret_s32(quadrant)));
  }
}

KERNEL uint64_t length_of(const uint8_t *text) {
  for (uint64_t length = 0;;) {
    svsetffr();
    svuint8_t chunk = svldff1(svptrue_b8(), text + length);
    svbool_t loaded = svrdffr(), ends = svcmpeq(loaded, chunk, 0);
    length += svcntp_b8(loaded, svbrkb_z(loaded, ends));
    if (svptest_any(loaded, ends)) return length;
  }
}

KERNEL int32_t last_odd(void) {
  svbool_t pg;
  int32_t last = -1;
  EACH(32, pg, i) {
    svint32_t x = svld1(pg, indices + i);
    svbool_t odd = svcmpne(pg, svand_x(pg, x, 1), 0);
    last = svclastb(odd, last, x);
    svst1(pg, words + i, svsplice(odd, x, svindex_s32(last, 3)));
  }
  return last;
}

int main(void) {
  uint32_t state = 1;
  for (int i = 0; i < 3 * N; i++) {
    state = state * 1664525 + 1013904223;
    xs[i % N] = (int32_t)state * 0x1p-28f;
    ys[i % N] = (state >> 9) * 0x1p-20f;
    zs[i % (2 * N)] = (int32_t)state * 0x1p-31;
    indices[i % N] = (state >> 8) % N;
    pixels[i] = state >> 24;
    bytes[i % N] = state >> 16;
  }
  // The strings end on the last byte before a page that cannot be read.
  uint8_t *page = mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(page + 4096, 4096, PROT_NONE);
  memset(page, 'x', 4095);

  printf("%d bits\n", (int)svcntb() * 8);
  for (int round = 0; round < 3; round++) {
    float totals[3];
    sums(totals);
    report("sums", totals, sizeof totals);
    roots_of_positives();
    report("roots", ys, sizeof ys);
    report("compact", words, 4 * keep_multiples_of_three());
    gather_and_scatter();
    report("scatter", ys, sizeof ys);
    swap_channels();
    report("channels", pixels, sizeof pixels);
    square_complex();
    report("complex", zs, sizeof zs);
    sines_and_powers();
    report("sines", ys, sizeof ys);
    printf("dot %llu, last %d, length %d\n", (unsigned long long)dot_of_bytes(), last_odd(), (int)length_of(page + 1001 * round));
    report("splice", words, sizeof words);
  }
}
