// Uses each device of the virt board, and prints what it sees. It needs two cores and a drive.
#include "bare.h"

enum { CTLR = 0, PMR = 4, BPR = 8, IAR = 0xc, EOIR = 0x10, RPR = 0x14, HPPIR = 0x18, ABPR = 0x1c, APR = 0xd0, DIR = 0x1000 };
enum { GROUP = 0x80, ENABLE = 0x100, DISABLE = 0x180, PEND = 0x200, UNPEND = 0x280, ACTIVE = 0x300, DEACTIVATE = 0x380 };
enum { PRIORITY = 0x400, TARGETS = 0x800, CONFIGURE = 0xc00, SGIR = 0xf00, SGI_UNPEND = 0xf10, SGI_PEND = 0xf20 };

static void set_bit(int bank, int id) { WORD(GICD + bank + id / 32 * 4) = 1u << id % 32; }

// Whether IRQ and FIQ are asserted.
static uint64_t lines(void) {
  BARRIER();
  return MRS(isr_el1) >> 6 & 3;
}

static void show_words(const char *name, uint64_t first, int count) {
  for (int n = 0; n < count; n++) show(name, WORD(first + 4 * n));
}

static void identify(uint64_t tree) {
  show("entry", (uint64_t)_start);
  show("tree", tree);
  show("magic", WORD(tree));
  show_words("gicd", GICD, 3);
  show_words("gicd id", GICD + 0xfd0, 12);
  show_words("gicd enabled", GICD + ENABLE, 2);
  show_words("gicd targets", GICD + TARGETS + 28, 2);
  show_words("gicd configuration", GICD + CONFIGURE, 3);
  show_words("gicc", GICC, 8);
  show("gicc id", WORD(GICC + 0xfc));
  show_words("uart", UART + 0x24, 6);
  show_words("uart id", UART + 0xfe0, 8);
  show_words("rtc id", RTC + 0xfe0, 8);
  show_words("empty slot", 0xa000000, 3);
  show_words("disk", DISK, 3);
}

static void open_gic(void) {
  WORD(GICD) = 3;
  WORD(GICC + CTLR) = 3;
  WORD(GICC + PMR) = 0xff;
}

// Random changes to a few interrupts of each kind, with interrupts masked at the core.
static void shake_gic(void) {
  static const int ids[] = {0, 7, 15, 16, 21, 40, 41, 100, 287};
  uint32_t taken[128], depth = 0;
  open_gic();
  for (int n = 5; n < 9; n++) BYTE(GICD + TARGETS + ids[n]) = 1;
  for (int step = 0; step < 10000; step++) {
    int id = ids[random_below(9)];
    uint32_t identity = 0;
    switch (random_below(20)) {
    case 0: case 1: set_bit(ENABLE, id); break;
    case 2: set_bit(DISABLE, id); break;
    case 3: case 4: set_bit(PEND, id); break;
    case 5: set_bit(UNPEND, id); break;
    case 6: BYTE(GICD + PRIORITY + id) = random_below(256); break;
    case 7: if (depth == 0) WORD(GICD + GROUP + id / 32 * 4) ^= 1u << id % 32; break;
    case 8: WORD(GICD + SGIR) = random_below(3) << 24 | 1 << 16 | (id & 7); break;
    case 9: BYTE(GICD + (random_below(3) ? SGI_UNPEND : SGI_PEND) + (id & 7)) = 1 + random_below(3); break;
    case 10: WORD(GICC + PMR) = random_below(4) ? 0xff : random_below(256); break;
    case 11: WORD(GICC + (random_below(2) ? BPR : ABPR)) = random_below(8); break;
    case 12: WORD(GICC + CTLR) = 3 | random_below(8) << 2 | random_below(2) << 9; break;
    case 13: if (WORD(GICC + CTLR) & 0x200) WORD(GICC + DIR) = id; break;
    case 14: set_bit(random_below(4) ? DEACTIVATE : ACTIVE, id); break;
    case 15: case 16: if (depth > 0) WORD(GICC + EOIR) = taken[--depth]; break;
    default: if ((identity = WORD(GICC + IAR)) < 1022 || identity > 1023) taken[depth++] = identity;
    }
    uint64_t states = 0;
    for (int n = 0; n < 9; n++) {
      for (int bank = ENABLE; bank <= ACTIVE; bank += 0x100) states = states << 1 | (WORD(GICD + bank + ids[n] / 32 * 4) >> ids[n] % 32 & 1);
    }
    show("gic", states << 36 | lines() << 32 | WORD(GICC + RPR) << 24 | (WORD(GICC + HPPIR) & 0x3ff) << 12 | identity);
  }
  show_words("active priorities", GICC + APR, 4);
  while (depth > 0) WORD(GICC + EOIR) = taken[--depth];
  for (int n = 0; n < 9; n++) WORD(GICD + GROUP + 4 * n) = 0, WORD(GICD + UNPEND + 4 * n) = WORD(GICD + DEACTIVATE + 4 * n) = -1;
  for (int n = 0; n < 4; n++) WORD(GICD + SGI_UNPEND + 4 * n) = -1, WORD(GICD + PRIORITY + 4 * n) = 0;
  WORD(GICC + BPR) = 0;
  open_gic();
}

static void route(int id) {
  BYTE(GICD + TARGETS + id) = 1;
  set_bit(ENABLE, id);
}

static uint32_t await_interrupt(void) {
  while (!lines()) __asm__ volatile("wfi");
  return WORD(GICC + IAR);
}

// An interrupt that is still asserted when it ends is pending again.
static void take(const char *name, void (*quieten)(void)) {
  uint32_t identity = await_interrupt();
  show(name, identity);
  WORD(GICC + EOIR) = identity;
  show("again", identity = WORD(GICC + IAR));
  quieten();
  WORD(GICC + EOIR) = identity;
  show("after", lines());
}

static void mask_virtual(void) { MSR(cntv_ctl_el0, 3); }
static void stop_physical(void) { MSR(cntp_ctl_el0, 0); }
static void clear_alarm(void) { WORD(RTC + 0x1c) = 1; }
static void mask_uart(void) { WORD(UART + 0x38) = 0; }

static void use_timers(void) {
  route(27), route(30), route(34);
  uint64_t before = MRS(cntvct_el0);
  MSR(cntv_tval_el0, 3000000);
  MSR(cntv_ctl_el0, 1);
  take("virtual timer", mask_virtual);
  show("waited", MRS(cntvct_el0) - before >= 3000000);
  MSR(cntp_tval_el0, 100000);
  MSR(cntp_ctl_el0, 1);
  show("suspend", psci(0xc4000001, 0, 0, 0));
  take("physical timer", stop_physical);

  show("recent", WORD(RTC) > 1700000000);
  WORD(RTC + 8) = 1000;
  WORD(RTC + 0x10) = 1;
  WORD(RTC + 4) = 1001;
  take("alarm", clear_alarm);
  show("not early", WORD(RTC) >= 1001 && WORD(RTC) < 1100);
  show_words("rtc", RTC + 4, 6);
}

static void use_uart(void) {
  route(33);
  WORD(UART + 0x38) = 0x20;
  take("transmitted", mask_uart);
  for (char character = 0; character != '\n'; put(character)) {
    while (WORD(UART + 0x18) & 0x10) {}
    character = WORD(UART);
  }
}

// The handler returns the syndrome, and the state that it was entered from, to the next instruction.
__asm__(".balign 2048; vectors: .skip 0x200; mrs x0, esr_el1; mrs x1, spsr_el1; bfi x0, x1, #32, #10\n"
        "mrs x1, elr_el1; add x1, x1, #4; msr elr_el1, x1; eret");
extern char vectors[];

static uint64_t try_smc(void) {
  MSR(vbar_el1, vectors);
  register uint64_t x0 __asm__("x0") = 0x84000000;
  __asm__ volatile("smc #0" : "+r"(x0) : : "x1");
  return x0;
}

static volatile uint64_t second_saw[3];

static void second_core(uint64_t context) {
  second_saw[0] = context;
  second_saw[1] = MRS(mpidr_el1);
  for (int n = 0; n < 4; n++) WORD(GICD + SGI_UNPEND + 4 * n) = -1;
  open_gic();
  WORD(GICD + SGIR) = 1 << 24 | 3;
  WORD(GICC + EOIR) = second_saw[2] = await_interrupt();
  psci(0x84000002, 0, 0, 0);
}

static void use_psci(void) {
  for (uint32_t number = 0; number < 24; number++) {
    show("narrow feature", psci(0x8400000a, 0x84000000 + number, 0, 0));
    show("wide feature", psci(0x8400000a, 0xc4000000 + number, 0, 0));
  }
  show("version", psci(0x84000000, 0, 0, 0));
  show("smc", try_smc());
  show("trusted OS", psci(0x84000006, 0, 0, 0));
  show("unknown", psci(0x80000000, 0, 0, 0));
  show("bad state", psci(0xc4000001, 1 << 20, 0, 0));
  for (int core = 0; core < 3; core++) show("affinity", psci(0xc4000004, core, 0, 0));
  show("no such core", psci(0xc4000003, 2, (uint64_t)_start, 0));
  show("itself", psci(0xc4000003, 0, (uint64_t)_start, 0));
  for (int round = 0; round < 2; round++) {
    show("on", psci(0xc4000003, 1, (uint64_t)_start, 0x123456789a + round));
    uint32_t identity = await_interrupt();
    show("from the second", WORD(GICC + EOIR) = identity);
    show("on again", psci(0xc4000003, 1, (uint64_t)_start, 0));
    WORD(GICD + SGIR) = 2 << 16 | 9;
    while (psci(0xc4000004, 1, 0, 0) != 1) {}
    for (int n = 0; n < 3; n++) show("the second saw", second_saw[n]);
  }
}

enum { NEXT = 1, WRITE = 2, INDIRECT = 4, QUEUE = 8 };
static volatile struct { uint64_t address; uint32_t size; uint16_t flags, next; } __attribute__((aligned(16))) table[QUEUE], indirect[4];
static volatile struct { uint16_t flags, index, ring[QUEUE]; } available;
static volatile struct { uint16_t flags, index; uint32_t ring[QUEUE][2]; } used;
static volatile uint8_t data[2048], status;

static void request(uint32_t type, uint64_t sector, uint32_t size, int is_indirect) {
  static volatile uint64_t header[2];
  header[0] = type, header[1] = sector, status = 0xff;
  __typeof__(&table[0]) chain = is_indirect ? indirect : table;
  volatile void *addresses[] = {header, data, data + 100, &status};
  uint32_t sizes[] = {16, 100, size - 100, 1};
  for (int n = 0; n < 4; n++) {
    chain[n].address = (uint64_t)addresses[n], chain[n].size = sizes[n], chain[n].next = size ? n + 1 : 3;
    chain[n].flags = n == 3 ? WRITE : n > 0 && type == 0 ? NEXT | WRITE : NEXT;
  }
  table[5].address = (uint64_t)indirect, table[5].size = sizeof indirect, table[5].flags = INDIRECT;
  available.ring[available.index % QUEUE] = is_indirect ? 5 : 0;
  available.index++;
  BARRIER();
  WORD(DISK + 0x50) = 0;
  uint32_t identity = await_interrupt();
  show("disk interrupt", identity << 8 | WORD(DISK + 0x60));
  WORD(DISK + 0x64) = 1;
  WORD(GICC + EOIR) = identity;
  volatile uint32_t *entry = used.ring[(used.index - 1) % QUEUE];
  show("used", (uint64_t)used.index << 32 | entry[0] << 24 | entry[1] << 8 | status);
  uint64_t hash = 0;
  for (int n = 0; n < sizeof data; n++) hash = hash * 31 + data[n];
  show("data", hash);
}

static void use_disk(void) {
  route(79);
  WORD(DISK + 0x70) = 3;
  WORD(DISK + 0x24) = 0, WORD(DISK + 0x20) = 1 << 28 | 1 << 9;
  WORD(DISK + 0x24) = 1, WORD(DISK + 0x20) = 1;
  WORD(DISK + 0x70) = 11;
  show("features", WORD(DISK + 0x10) & (1 << 28 | 1 << 9 | 1 << 5));
  show("queue", WORD(DISK + 0x34));
  WORD(DISK + 0x38) = QUEUE;
  WORD(DISK + 0x80) = (uint64_t)table, WORD(DISK + 0x90) = (uint64_t)&available, WORD(DISK + 0xa0) = (uint64_t)&used;
  WORD(DISK + 0x44) = 1;
  WORD(DISK + 0x70) = 15;
  show("status", WORD(DISK + 0x70));
  uint32_t sectors = WORD(DISK + 0x100);
  show("sectors", sectors);
  for (int round = 0; round < 2; round++) {
    request(0, 3 + round, 2048, round);
    request(1, 20 + 5 * round, 1024, round);
    request(4, 0, 0, round);
    request(0, 19, 2048, round);
    request(1, sectors - 1, 512, round);
    request(1, sectors - 1, 1024, round);
    request(1, 1ull << 55, 512, round);
    request(1, 0, 600, round);
    request(98, 0, 0, round);
  }
  WORD(DISK + 0x70) = 0;
  show("reset", WORD(DISK + 0x70) | WORD(DISK + 0x44));
}

void start(uint64_t argument) {
  if (MRS(mpidr_el1) & 3) second_core(argument);
  identify(argument);
  shake_gic();
  use_timers();
  use_uart();
  use_psci();
  use_disk();
  say("rebooting\n");
  psci(0x84000009, 0, 0, 0);
}
