// Reads and writes every device at random, in every size, and makes random calls to the firmware. Then it powers off.
#include "bare.h"

// An exception skips the instruction that caused it.
__asm__(".balign 2048; vectors: .skip 0x200; mrs x18, elr_el1; add x18, x18, #4; msr elr_el1, x18; eret");
extern char vectors[];

static uint32_t noise[4096] __attribute__((aligned(16)));

static uint64_t random_value(void) {
  switch (random_below(5)) {
  case 0: return random_below(16);
  case 1: return (uint64_t)noise + random_below(sizeof noise);
  case 2: return UART + random_below(64);
  case 3: return -1;
  default: return (uint64_t)random_below(-1) << 32 | random_below(-1);
  }
}

void start(uint64_t argument) {
  static const struct { uint64_t address, size; } devices[] = {
    {GICD, 0x1000}, {GICC, 0x30}, {GICD, 0x21000}, {UART + 4, 0x50}, {RTC, 0x1010}, {DISK, 0xb0}, {DISK - 0x3e00, 0x4010},
  };
  MSR(vbar_el1, vectors);
  MSR(cpacr_el1, 3 << 20);
  for (int step = 0; step < 100000; step++) {
    int device = random_below(7);
    uint64_t address = devices[device].address + random_below(devices[device].size), value = random_value();
    if (random_below(4)) address &= ~3;
    switch (random_below(9)) {
    case 0: BYTE(address) = value; break;
    case 1: *(volatile uint16_t *)address = value; break;
    case 2: case 3: WORD(address) = value; break;
    case 4: *(volatile uint64_t *)address = value; break;
    case 5: __asm__ volatile("ldr q0, [%0]; str q0, [%0]; ldp x16, x17, [%0]; ldrh w16, [%0]" : : "r"(address) : "x16", "x17"); break;
    case 6: WORD(address); break;
    case 7: psci(random_below(2) ? value : 0xc4000003 + random_below(5), random_value() | 4, value, value); break;
    default: __asm__ volatile("mov x0, #0; smc #0" : : : "x0");
    }
  }
  say("survived\n");
  power_off();
}
