// Random translation tables, and every kind of access through them. Then tables and code that change under hot loops.
#include "traps.h"

// Its offset within any block is the same as this address's, so a block can lead to it.
#define TARGET (RAM + 0x8765000)
#define UPPER 0xffff000000000000
#define TLBI(operation, operand) __asm__ volatile("dsb sy; tlbi " #operation ", %0; dsb sy; isb" : : "r"(operand) : "memory")
#define FLUSH() __asm__ volatile("dsb sy; tlbi vmalle1; dsb sy; isb" : : : "memory")
enum { SVC_1 = 0xd4000021, RET = 0xd65f03c0, ADD_X0 = 0x91000000 };

static table_t tables[4], frames[4];

static int is_device;

static uint64_t sometimes(int one_in, uint64_t bits) { return random_below(one_in) == 0 ? bits : 0; }

// Builds one path through the tables of the upper half, and returns an address on it.
static uint64_t random_path(void) {
  int bits = sometimes(2, 1) ? 48 : 16 + random_below(33), first = 4 - (bits - 4) / 9;
  int last = first + random_below(4 - first + 1);
  last = last > 3 ? 3 : last;
  uint64_t within = (1ull << (39 - 9 * last)) - 1;
  uint64_t address = ((uint64_t)random_below(-1) << 16) & ~within | TARGET & within | -1ull << bits;
  for (int level = first; level <= last; level++) {
    uint64_t entry = (uint64_t)tables[(level + 1) & 3] | TABLE;
    for (int bit = 59; bit < 63; bit++) entry |= sometimes(8, 1ull << bit);
    if (level == last) {
      is_device = random_below(5) == 0;
      entry = TARGET & ~within | (level == 3 ? PAGE : BLOCK) | (is_device ? 0 : random_below(4) ? NORMAL : UNCACHED);
      entry |= AF ^ sometimes(10, AF) | random_below(4) << 6 | sometimes(2, 0x300) | sometimes(2, NOT_GLOBAL);
      entry |= sometimes(4, 1ull << 53) | sometimes(4, 1ull << 54);
      entry ^= sometimes(level == 3 ? 12 : 1 << 30, 2);
    }
    entry ^= sometimes(25, 1) ^ sometimes(25, 1ull << 41);
    tables[level][(address & ~(-1ull << bits)) >> (39 - 9 * level) & 511] = entry;
  }
  uint64_t tcr = TCR | (64 - bits) << 16 | sometimes(2, 1ull << 38) | sometimes(30, 1 << 23) | sometimes(15, 1ull << 56);
  MSR(tcr_el1, tcr ^ sometimes(2, 7ull << 32));
  MSR(ttbr1_el1, (uint64_t)tables[first] | sometimes(40, 1ull << 41));
  MSR(sctlr_el1, SCTLR | M | sometimes(6, WXN));
  FLUSH();
  return address ^ sometimes(4, 0x5aull << 56) ^ sometimes(30, 1ull << bits);
}

static void random_tables(void) {
  for (int round = 0; round < 250; round++) {
    uint64_t address = random_path(), pan = sometimes(3, PAN);
    // QEMU 10.0.2 lets an unaligned access to Device memory through.
    uint64_t data = address + 64 + sometimes(6, !is_device);
    WORD(TARGET) = SVC_1;
    WORD(TARGET + 64) = round;
    attempt("at", EL1H, CODE("at s1e1r, x1; isb; mrs x0, par_el1"), 0, address);
    attempt("at", EL1H, CODE("at s1e1w, x1; isb; mrs x0, par_el1"), 0, address);
    attempt("at", EL1H, CODE("at s1e0r, x1; isb; mrs x0, par_el1"), 0, address);
    attempt("at", EL1H, CODE("at s1e0w, x1; isb; mrs x0, par_el1"), 0, address);
    // Each level comes after the other, which may have left the page in a TLB.
    for (int turn = 0; turn < 3; turn++) {
      uint64_t mode = turn == 1 ? EL0T : EL1H | (turn ? pan : 0);
      attempt("ldr", mode, CODE("ldr w0, [x1]"), 0, data);
      attempt("str", mode, CODE("str w0, [x1]"), round + turn, data);
      attempt("ldtr", mode, CODE("ldtrsh x0, [x1]"), 0, data);
      attempt("sttr", mode, CODE("sttr w0, [x1]"), round - turn, data);
      attempt("br", mode, CODE("br x1"), 0, address);
    }
  }
}

// From here on, the last table of the upper half maps its first pages.
static void map_upper(void) {
  for (int level = 0; level < 3; level++) tables[level][0] = (uint64_t)tables[level + 1] | TABLE;
  MSR(tcr_el1, TCR | 16 << 16 | 1 << 22);
  MSR(ttbr1_el1, tables[0]);
  MSR(sctlr_el1, SCTLR | M | 1 << 14);
  FLUSH();
}

static void remap(int page, int frame, uint64_t flags) {
  tables[3][page] = 0;
  TLBI(vaae1is, UPPER + 4096 * page >> 12 & 0xfffffffffff);
  tables[3][page] = frame < 0 ? 0 : (uint64_t)frames[frame] | PAGE | NORMAL | AF | flags;
  BARRIER();
}

static void crossing(void) {
  for (int index = 0; index < 4 * 512; index++) frames[0][index] = 0x0123456789abcdef * (index + 1);
  remap(0, 0, USER);
  for (int next = -1; next < 4; next++) {
    remap(1, next, next == 3 ? USER | READ_ONLY : USER);
    AT_EL0_AND_EL1("ldr x0, [x1]", 0, UPPER + 4093);
    AT_EL0_AND_EL1("ldp x2, x0, [x1]", 0, UPPER + 4088);
    AT_EL0_AND_EL1("str x0, [x1]", -next, UPPER + 4094);
    show("before", frames[0][511]);
    AT_EL0_AND_EL1("dc zva, x1", 0, UPPER + 4096 + 0x809);
    AT_EL0_AND_EL1("ldr x2, =20000; 7: and x3, x2, #0xf0; add x3, x3, x1; ldr x4, [x3]; ldr x5, [x3, #8]; add x0, x0, x4;"
                   "eor x0, x5, x0, ror #7; stp x0, x2, [x3, #8]; subs x2, x2, #1; b.ne 7b; svc #0; .ltorg", 0, UPPER + 3971);
  }
}

// A frame that adds a number to X0 in its last word, and one to X0 in its first before it returns.
static void write_code(int frame, int number) {
  uint32_t *words = (uint32_t *)frames[frame];
  words[1023] = ADD_X0 | number << 10;
  words[0] = ADD_X0 | number << 14;
  words[1] = RET;
  __asm__ volatile("dsb sy; ic iallu; dsb sy; isb" : : : "memory");
}

static void run_hot(uint64_t mode) {
  attempt("hot", mode, CODE("mov x2, #20000; 7: blr x1; subs x2, x2, #1; b.ne 7b"), 0, UPPER + 4092);
}

static void changing_code(void) {
  for (int frame = 0; frame < 4; frame++) write_code(frame, frame + 1);
  for (int round = 0; round < 40; round++) {
    int choice = random_below(8);
    if (round < 2 || choice < 5) remap(round < 2 ? round : choice & 1, random_below(round < 2 ? 4 : 5) - (round >= 2), sometimes(8, 1ull << 53) | sometimes(8, 1ull << 54));
    else write_code(random_below(4), 5 + round);
    run_hot(EL0T);
    run_hot(EL1H);
  }
}

// Two address spaces, with other code and other data at the same addresses, and no flush in between.
static void switching(void) {
  static table_t spaces[2][4];
  for (int space = 0; space < 2; space++) {
    for (int level = 0; level < 3; level++) spaces[space][level][0] = (uint64_t)spaces[space][level + 1] | TABLE;
    for (int page = 0; page < 2; page++) spaces[space][3][page] = (uint64_t)frames[page * (1 + space)] | PAGE | NORMAL | AF | NOT_GLOBAL | USER | READ_ONLY;
  }
  FLUSH();
  for (uint64_t turn = 0; turn < 6; turn++) {
    MSR(ttbr1_el1, (uint64_t)spaces[turn & 1][0] | (1 + (turn & 1)) << 56);
    run_hot(EL0T);
    attempt("data", EL0T, CODE("ldr x0, [x1]"), 0, UPPER + 4096);
  }
}

// A TLBI of any address in a block is for all of it.
static void changing_block(void) {
  map_upper();
  for (int turn = 0; turn < 3; turn++) {
    uint64_t block = RAM + 0x8000000 + 0x200000 * turn;
    WORD(block + 0x7000) = 100 + turn;
    tables[2][1] = block | BLOCK | NORMAL | AF;
    BARRIER();
    attempt("block", EL1H, CODE("ldr w0, [x1]"), 0, UPPER + 0x207000);
    tables[2][1] = 0;
    TLBI(vaale1, UPPER + 0x3ff000 >> 12 & 0xfffffffffff);
  }
}

void start(void) {
  MSR(vbar_el1, vectors);
  map_program();
  random_tables();
  map_upper();
  crossing();
  changing_code();
  switching();
  changing_block();
  say("done\n");
  power_off();
}
