// Control flow whose counts follow by arithmetic from the arguments in main. The argument of the program scales them.
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#define KEEP __attribute__((noinline))
// Keeps a compiler from unrolling, peeling or solving a loop.
#define HIDE(x) __asm__ volatile("" : "+r"(x))

volatile long sink;
static jmp_buf recovery;

KEEP void nested(long rows, long columns) {
  long i = 0;
  do {
    long j = 0;
    do {
      HIDE(j);
      sink = j;
    } while (++j < columns);
    HIDE(i);
  } while (++i < rows);
}

KEEP void rotated(long n) {
  for (long i = 0; i < n; i++) {
    HIDE(i);
    sink = i;
  }
}

KEEP void continues(long n) {
  for (;;) {
    HIDE(n);
    if (--n == 0) break;
    if (n & 1) {
      sink = 1;
      continue;
    }
    if (n & 2) continue;
    sink += n;
  }
}

KEEP void leaf(long x) { sink = x; }

KEEP void calls(long n) {
  do {
    leaf(n);
    leaf(n + 1);
    HIDE(n);
  } while (--n);
}

KEEP void shared(long n) {
  do {
    HIDE(n);
    sink = n;
  } while (--n);
}

KEEP void tail_first(long n) { shared(n + 1); }
KEEP void tail_second(long n) { shared(n + 2); }

KEEP long odd(long n);
KEEP long even(long n) { return n == 0 ? 1 : odd(n - 1); }
KEEP long odd(long n) { return n == 0 ? 0 : even(n - 1); }

KEEP long fib(long n) {
  long result = n < 2 ? n : fib(n - 1) + fib(n - 2);
  HIDE(result);
  return result;
}

KEEP void walk(long depth) {
  if (depth == 0) return;
  long i = 0;
  do {
    walk(depth - 1);
    HIDE(i);
  } while (++i < 3);
}

KEEP void table(long n) {
  do {
    HIDE(n);
    switch (n & 15) {
    case 0: sink += 3; break;
    case 1: sink ^= 5; break;
    case 2: sink *= 7; break;
    case 3: sink -= n; break;
    case 4: sink <<= 1; break;
    case 5: sink >>= 2; break;
    case 6: sink |= 8; break;
    case 7: sink &= n; break;
    case 8: sink = ~sink; break;
    case 9: sink = -sink; break;
    case 10: sink /= 3; break;
    case 11: sink = n; break;
    case 12: sink += n; break;
    }
  } while (--n);
}

KEEP __attribute__((cold)) void rare(void) { sink = 0; }

KEEP void split(long n) {
  leaf(n);
  do {
    HIDE(n);
    if (n % 8 == 0) {
      rare();
      sink += 2;
    }
    sink++;
  } while (--n);
}

KEEP void dive(long depth) {
  if (depth == 0) longjmp(recovery, 1);
  if (depth > 0) dive(depth - 1);
  sink++;
}

KEEP void catches(long n) {
  volatile long left = n;
  do {
    if (setjmp(recovery) == 0) dive(5);
  } while (--left);
  leaf(0);
}

KEEP void retries(long n) {
  volatile long left = n;
  setjmp(recovery);
  if (--left > 0) dive(2);
  sink++;
}

int main(int argc, char **argv) {
  long scale = argc > 1 ? atol(argv[1]) : 1;
  nested(30 * scale, 50 + (scale < 0));
  rotated(700 * scale);
  continues(900 * scale);
  calls(800 * scale);
  tail_first(100 * scale);
  tail_second(200 * scale);
  sink = even(1000 * scale);
  sink = fib(14 + (scale < 0));
  walk(6 + (scale < 0));
  table(1600 * scale);
  split(640 * scale);
  catches(400 * scale);
  retries(50 * scale);
  puts("done");
  fputs("to standard error\n", stderr);
  return 3;
}
