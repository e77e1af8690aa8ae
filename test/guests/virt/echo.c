// Sleeps until a byte arrives, and prints its value. A full stop powers it off.
#include "bare.h"

// The count is used through a second mapping of RAM, so that a debugger must translate its address.
static int count;
volatile int *received;

static void turn_mmu_on(void) {
  enum { GIB = 1 << 30, DEVICE_BLOCK = 0x401, NORMAL_BLOCK = 0x405 };
  static uint64_t __attribute__((aligned(4096))) table[512] = {DEVICE_BLOCK, GIB | NORMAL_BLOCK, GIB | NORMAL_BLOCK};
  MSR(mair_el1, 0xff00);
  MSR(tcr_el1, 0x80800019);
  MSR(ttbr0_el1, table);
  MSR(sctlr_el1, MRS(sctlr_el1) | 1);
  received = (int *)((uint64_t)&count + GIB);
}

__attribute__((noinline)) void answer(int byte) {
  ++*received;
  show("got", byte);
}

void start(uint64_t argument) {
  turn_mmu_on();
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
