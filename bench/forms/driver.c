// Times each trial's loop, and prints a line for it: nanoseconds an iteration, and a checksum of its results and FPSR.
// loops.ts writes the file that includes this one.
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef enum {
  BITS, BFLOAT, FLOAT16, FLOAT32, FLOAT64, POSITIVE16, POSITIVE32, POSITIVE64,
  SMALL16, SMALL32, SMALL64, ADDRESS32, ADDRESS64, KINDS
} Lanes;

static const struct { int bits, fraction; } FORMATS[KINDS] = {
  {64}, {16, 7}, {16, 10}, {32, 23}, {64, 52}, {16, 10}, {32, 23}, {64, 52}, {16}, {32}, {64}, {32}, {64},
};

typedef void Loop(uint8_t **arrays, long passes);
typedef struct { Loop *loop; uint64_t fpcr; bool rough; int inputs, outputs; Lanes lanes[MAX_ARRAYS]; } Trial;
extern const Trial trials[];

// MARGIN is room for a load's or a store's offset. SKEW keeps the arrays from sharing sets of the host's cache.
enum { MARGIN = 4096, SKEW = 320, SPACING = ARRAY_BYTES + SKEW };
// A sample is shorter than a time slice. The best counts, once so many in a row have failed to beat it.
enum { SAMPLE_NANOSECONDS = 200000, STEADY_SAMPLES = 6 };
enum { WARMING_CALLS = 12, WARMING_PASSES = 4, WARMING_CLOCK_READS = 20000 };

static _Alignas(4096) uint8_t memory[MARGIN + ARRAY_BYTES + MARGIN], results[MAX_ARRAYS * SPACING];
static clockid_t timer;

static uint64_t random_bits(void) {
  static uint64_t state = 1;
  state ^= state << 13, state ^= state >> 7, state ^= state << 17;
  return state;
}

// An ordinary number is from 1/4 to 16 in size. Of rough ones, 18% are zeros and 2% NaNs, infinities or denormals.
static uint64_t random_float(int bits, int fraction_bits, bool is_signed, bool rough) {
  uint64_t top = (1ull << (bits - 1 - fraction_bits)) - 1, exponent = top / 2 - 2 + random_bits() % 6;
  uint64_t fraction = random_bits() >> (64 - fraction_bits), sign = is_signed & random_bits();
  int choice = rough ? random_bits() % 300 : 300;
  if (choice < 54) exponent = fraction = 0;
  else if (choice < 56) exponent = top, fraction |= 1;
  else if (choice < 58) exponent = top, fraction = 0;
  else if (choice < 60) exponent = 0;
  return sign << (bits - 1) | exponent << fraction_bits | fraction;
}

static uint64_t random_lane(Lanes lanes, bool rough) {
  if (lanes == BITS) return random_bits();
  if (lanes >= ADDRESS32) return (uintptr_t)memory + MARGIN + random_bits() % 256 * 8;
  if (lanes >= SMALL16) return rough && random_bits() % 100 < 18 ? 0 : 1 + random_bits() % 10;
  return random_float(FORMATS[lanes].bits, FORMATS[lanes].fraction, lanes < POSITIVE16, rough);
}

static uint8_t *input_array(Lanes lanes, bool rough, int operand) {
  static uint8_t *made[KINDS][2][MAX_ARRAYS];
  uint8_t **array = &made[lanes][rough][operand];
  if (*array) return *array;
  *array = aligned_alloc(64, SPACING);
  for (int at = 0; at < ARRAY_BYTES; at += FORMATS[lanes].bits / 8) {
    uint64_t lane = random_lane(lanes, rough);
    memcpy(*array + at, &lane, sizeof lane);
  }
  return *array;
}

static int64_t now(void) {
  struct timespec time;
  clock_gettime(timer, &time);
  return time.tv_sec * 1000000000ll + time.tv_nsec;
}

static int64_t time_passes(Loop *loop, uint8_t **arrays, long passes) {
  int64_t start = now();
  loop(arrays, passes);
  return now() - start;
}

// In picoseconds an iteration. It uses no floating point, which would change FPSR.
static int64_t best_time(Loop *loop, uint8_t **arrays) {
  for (int call = 0; call < WARMING_CALLS; call++) loop(arrays, WARMING_PASSES);
  int64_t best = INT64_MAX;
  for (long passes = 1, steady = 0; steady < STEADY_SAMPLES;) {
    int64_t taken = time_passes(loop, arrays, passes), each = 1000 * taken / (passes * ITERATIONS);
    if (taken < SAMPLE_NANOSECONDS) {
      passes *= taken < SAMPLE_NANOSECONDS / 8 ? 4 : 2;
      continue;
    }
    steady = each < best - best / 20 ? 0 : steady + 1;
    if (each < best) best = each;
  }
  return best;
}

static uint64_t absorb(uint64_t sum, const uint8_t *bytes, size_t size) {
  for (uint64_t word; size > 0; bytes += 8, size -= 8) {
    memcpy(&word, bytes, 8);
    sum = (sum ^ sum >> 32 ^ word) * 0x9e3779b97f4a7c15;
  }
  return sum;
}

static void run(const Trial *trial, bool prints) {
  uint8_t *arrays[MAX_ARRAYS] = {memory + MARGIN}, **next = arrays + 1;
  for (int at = 0; at < trial->inputs; at++) *next++ = input_array(trial->lanes[at], trial->rough, at);
  for (int at = 0; at < trial->outputs; at++) *next++ = results + at * SPACING;
  memcpy(memory + MARGIN, input_array(BITS, false, MAX_ARRAYS - 1), ARRAY_BYTES);
  memset(results, 0, trial->outputs * SPACING);
  asm volatile("msr fpcr, %0; msr fpsr, xzr" : : "r"(trial->fpcr) : "memory");
  int64_t picoseconds = best_time(trial->loop, arrays);
  uint64_t fpsr;
  asm volatile("mrs %0, fpsr; msr fpcr, xzr" : "=r"(fpsr) : : "memory");
  uint64_t sum = absorb(absorb(0, memory, sizeof memory), results, trial->outputs * SPACING);
  if (prints) printf("%ld.%03ld %016lx/%lx\n", picoseconds / 1000, picoseconds % 1000, sum, fpsr);
}

int main(int argc, char **argv) {
  timer = argc > 1 && strcmp(argv[1], "cpu") == 0 ? CLOCK_PROCESS_CPUTIME_ID : CLOCK_MONOTONIC;
  // The clock and the rest of this file must be warm too.
  for (int read = 0; read < WARMING_CLOCK_READS; read++) now();
  run(trials, false);
  for (const Trial *trial = trials; trial->loop; trial++) run(trial, true);
}
