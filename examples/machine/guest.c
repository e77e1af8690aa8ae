// Firmware for machine.js. It counts primes, and at each timer interrupt prints how far it has got.
#include <stdint.h>

#define UART ((volatile uint8_t *)0x09000000)
enum { UART_DATA = 0, UART_READY = 4 };
enum { POWER_OFF, SET_TIMER, END_INTERRUPT };

#define SVC(number, first, second)                                        \
  do {                                                                    \
    register uint64_t x0 __asm__("x0") = first, x1 __asm__("x1") = second; \
    __asm__ volatile("svc %0" : : "i"(number), "r"(x0), "r"(x1) : "memory"); \
  } while (0)

static volatile unsigned primes;

static void put(char c) {
  while (!UART[UART_READY]) continue;
  UART[UART_DATA] = c;
}

static void put_number(unsigned number) {
  if (number >= 10) put_number(number / 10);
  put('0' + number % 10);
}

static void report(const char *text) {
  while (*text) put(*text++);
  put_number(primes);
  put('\n');
}

static void on_timer(void) {
  report("tick: ");
  SVC(END_INTERRUPT, 0, 0);
}

__attribute__((section(".start"))) void _start(void) {
  SVC(SET_TIMER, (uint64_t)on_timer, 5000000);
  for (unsigned n = 2; n < 100000; n++) {
    unsigned divisor = 2;
    while (divisor * divisor <= n && n % divisor != 0) divisor++;
    if (divisor * divisor > n) primes++;
  }
  SVC(SET_TIMER, 0, 0);
  report("primes below 100000: ");
  SVC(POWER_OFF, 0, 0);
}
