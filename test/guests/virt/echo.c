// Sleeps until a byte arrives, and prints its value. A full stop powers it off.
#include "bare.h"

volatile int received;

__attribute__((noinline)) void answer(int byte) {
  received++;
  show("got", byte);
}

void start(uint64_t argument) {
  WORD(GICD) = WORD(GICC) = 1;
  WORD(GICC + 4) = 0xff;
  WORD(GICD + 0x104) = 2;
  BYTE(GICD + 0x821) = 1;
  WORD(UART + 0x38) = 0x10;
  say("ready\n");
  for (int byte = 0; byte != '.'; answer(byte)) {
    while (WORD(UART + 0x18) & 0x10) __asm__ volatile("wfi");
    byte = WORD(UART) & 0xff;
  }
  power_off();
}
