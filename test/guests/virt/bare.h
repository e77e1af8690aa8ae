// The start of a bare-metal program for the virt board. It runs at EL1, with the MMU off.
#include <stdint.h>

#define WORD(address) (*(volatile uint32_t *)(uint64_t)(address))
#define BYTE(address) (*(volatile uint8_t *)(uint64_t)(address))
#define MRS(name) ({ uint64_t value; __asm__ volatile("isb; mrs %0, " #name : "=r"(value)); value; })
#define MSR(name, value) __asm__ volatile("msr " #name ", %0; isb" : : "r"((uint64_t)(value)) : "memory")
#define BARRIER() __asm__ volatile("dsb sy; isb" : : : "memory")

enum { GICD = 0x8000000, GICC = 0x8010000, UART = 0x9000000, RTC = 0x9010000, DISK = 0xa003e00 };

// Each core that starts here has a stack of its own, and calls start() with its X0.
__asm__(".section .start, \"ax\"\n"
        ".globl _start\n"
        "_start: b 1f; .word 0; .quad 0, 0x100000, 2, 0, 0, 0; .ascii \"ARM\\x64\"; .word 0\n"
        "1: mrs x1, mpidr_el1; and x1, x1, #3; add x1, x1, #1\n"
        "ldr x2, =stacks; add x2, x2, x1, lsl #14; mov sp, x2; b start\n"
        ".ltorg; .bss; .balign 16; stacks: .space 0x10000; .text");
extern char _start[];

static void put(char character) {
  while (WORD(UART + 0x18) & 0x20) {}
  BYTE(UART) = character;
}

static void say(const char *text) {
  while (*text) put(*text++);
}

static void show(const char *name, uint64_t value) {
  say(name);
  put(' ');
  for (int shift = (63 - __builtin_clzll(value | 1)) & ~3; shift >= 0; shift -= 4) put("0123456789abcdef"[value >> shift & 15]);
  put('\n');
}

static uint64_t psci(uint64_t function, uint64_t first, uint64_t second, uint64_t third) {
  register uint64_t x0 __asm__("x0") = function, x1 __asm__("x1") = first, x2 __asm__("x2") = second, x3 __asm__("x3") = third;
  __asm__ volatile("hvc #0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x3) : "memory");
  return x0;
}

static void power_off(void) { psci(0x84000008, 0, 0, 0); }

static uint32_t random_below(uint32_t limit) {
  static uint64_t state = 1;
  state = state * 6364136223846793005 + 1442695040888963407;
  return (state >> 32) % limit;
}
