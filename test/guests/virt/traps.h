// Runs a few instructions in some mode, and shows the first exception that they take.
#include "bare.h"

enum { EL0T = 0, EL1T = 4, EL1H = 5, MASKED = 0x3c0, PAN = 1 << 22, SS = 1 << 21, IL = 1 << 20 };
// QEMU has FEAT_BTI, which a64jit does not claim.
enum { BTYPE = 3 << 10 };

struct { uint64_t vector, esr, far, elr, spsr, x0, sp, daif, pan, saved[13]; } seen;
static uint64_t trial_stack[512] __attribute__((aligned(16), used));

// enter(x0, x1, code, spsr) returns once any exception has been taken.
void enter(uint64_t, uint64_t, uint64_t code, uint64_t spsr);
extern char vectors[];
__asm__(
        "enter: ldr x9, =seen + 72; stp x19, x20, [x9]; stp x21, x22, [x9, 16]; stp x23, x24, [x9, 32]\n"
        "stp x25, x26, [x9, 48]; stp x27, x28, [x9, 64]; stp x29, x30, [x9, 80]; mov x10, sp; str x10, [x9, 96]\n"
        "ldr x9, =trial_stack + 2048; msr sp_el0, x9; add sp, x9, 1024\n"
        "msr elr_el1, x2; msr spsr_el1, x3; msr far_el1, xzr; msr esr_el1, xzr; eret\n"
        "caught: ldr x9, =seen; mrs x11, esr_el1; stp x10, x11, [x9]; mrs x10, far_el1; mrs x11, elr_el1; stp x10, x11, [x9, 16]\n"
        "mrs x10, spsr_el1; stp x10, x0, [x9, 32]; mov x10, sp; mrs x11, daif; stp x10, x11, [x9, 48]; mrs x10, pan; str x10, [x9, 64]\n"
        "add x9, x9, 72; ldp x19, x20, [x9]; ldp x21, x22, [x9, 16]; ldp x23, x24, [x9, 32]; ldp x25, x26, [x9, 48]\n"
        "ldp x27, x28, [x9, 64]; ldp x29, x30, [x9, 80]; ldr x10, [x9, 96]; mov sp, x10; ret; .ltorg\n"
        ".balign 2048; vectors: .set n, 0; .rept 16; .balign 128; mov x10, n; b caught; .set n, n + 128; .endr");

// The address of some assembly, which SVC #0 follows.
#define CODE(text) ({ uint64_t address; \
  __asm__ volatile("adr %0, 8f; b 9f; 8: " text "; svc #0; 9:" : "=r"(address)); address; })

static void field(uint64_t value) {
  put(' ');
  for (int shift = (63 - __builtin_clzll(value | 1)) & ~3; shift >= 0; shift -= 4) put("0123456789abcdef"[value >> shift & 15]);
}

// FAR_EL1 is UNKNOWN after the other classes.
static int has_address(void) {
  int kind = seen.esr >> 26;
  return (kind >= 0x20 && kind <= 0x25) || kind == 0x34 || kind == 0x35;
}

static void attempt(const char *name, uint64_t spsr, uint64_t code, uint64_t x0, uint64_t x1) {
  enter(x0, x1, code, spsr);
  // Whether a step says what it has stepped is left to the implementation.
  if (seen.esr >> 27 == 0x32 >> 1) seen.esr &= ~(1 << 24 | 1 << 6);
  say(name);
  uint64_t fields[] = {spsr, seen.vector, seen.esr, has_address() ? seen.far : 0, seen.elr - code, seen.spsr & ~BTYPE, seen.x0};
  for (int index = 0; index < 7; index++) field(fields[index]);
  put('\n');
}

#define AT_EL0_AND_EL1(text, x0, x1) do { uint64_t code = CODE(text); \
  attempt(text, MASKED | EL0T, code, x0, x1); attempt(text, MASKED | EL1H, code, x0, x1); } while (0)

enum { M = 1, A = 2, SPAN = 1 << 23, WXN = 1 << 19, SCTLR = 0x30d00800 };
enum { TABLE = 3, BLOCK = 1, PAGE = 3, NORMAL = 4, UNCACHED = 8, USER = 1 << 6, READ_ONLY = 1 << 7, AF = 1 << 10, NOT_GLOBAL = 1 << 11 };
#define RAM 0x40000000ull
// Both halves have 4 KiB granules, the lower has 39 bits, and ASIDs have 16.
#define TCR (25 | 2ull << 30 | 5ull << 32 | 1ull << 36)
typedef uint64_t table_t[512] __attribute__((aligned(4096)));
static table_t identity[3];
extern char text_end[];

// Maps the devices and the program where they are. Its text is read-only, and EL0 may run it.
static void map_program(void) {
  uint64_t base = (uint64_t)_start & -0x200000ull;
  identity[0][0] = BLOCK | AF | 3ull << 53;
  identity[0][1] = (uint64_t)identity[1] | TABLE;
  for (int index = 0; index < 512; index++) {
    uint64_t page = base + 4096 * index;
    identity[1][index] = (RAM + 0x200000 * index) | BLOCK | NORMAL | AF;
    identity[2][index] = page | PAGE | NORMAL | AF | (page < (uint64_t)text_end ? READ_ONLY : 0);
  }
  identity[1][(base - RAM) >> 21] = (uint64_t)identity[2] | TABLE;
  MSR(mair_el1, 0x44ff00);
  MSR(tcr_el1, TCR | 16 << 16 | 1 << 23);
  MSR(ttbr0_el1, identity[0]);
  __asm__ volatile("dsb sy; tlbi vmalle1; dsb sy; isb" : : : "memory");
  MSR(sctlr_el1, SCTLR | M);
}
