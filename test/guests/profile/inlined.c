// A loop in an inlined function, into which another is inlined. The tests find it by the comment on its line.
volatile unsigned long size = 1000, sink;

static inline unsigned long scramble(unsigned long x) { return (x ^ (x >> 29)) * 0x9e3779b97f4a7c15; }

static inline __attribute__((always_inline)) unsigned long mix(unsigned long x, unsigned long count) {
  for (unsigned long i = 0; i < count; i++) // loop: mix
    x = scramble(x) + i;
  return x;
}

__attribute__((noinline)) static void churn(void) {
  sink = mix(sink, size); // call: mix
}

int main(void) {
  for (int round = 0; round < 100; round++) churn();
  sink = mix(scramble(sink), size % 7);
  return 0;
}
