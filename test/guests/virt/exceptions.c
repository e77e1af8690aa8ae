// Each kind of exception that needs no page table, from each mode.
#include "traps.h"

static uint64_t data[32] __attribute__((aligned(256)));

#define FROM_EVERY_MODE(text, x0) do { uint64_t code = CODE(text); \
  for (int mode = 0; mode < 6; mode += mode ? 1 : 4) attempt(text, 0xa0000000 | 0x240 | mode, code, x0, 0); } while (0)

static void instructions(void) {
  FROM_EVERY_MODE("svc #0x1234", 0);
  FROM_EVERY_MODE("nop; brk #0xbeef", 0);
  FROM_EVERY_MODE("udf #5", 0);
  FROM_EVERY_MODE("hlt #1", 0);
  FROM_EVERY_MODE("br x0", RAM + 2);
  FROM_EVERY_MODE("br x0", 1ull << 56);
  FROM_EVERY_MODE("br x0", 0x30000000000);
  FROM_EVERY_MODE("ldr x0, [x0]", 0x30000000000);
  FROM_EVERY_MODE("str x0, [x0]", 0x30000000000);
  FROM_EVERY_MODE("ldr x0, [x0]", 1ull << 55);
  FROM_EVERY_MODE("mov x0, sp", 0);
  FROM_EVERY_MODE("mrs x0, sp_el0", 0);
  FROM_EVERY_MODE("msr sp_el0, x0; msr spsel, #0; mov x0, sp", 0x1230);
  FROM_EVERY_MODE("msr spsel, #1; mrs x0, spsel", 0);
  FROM_EVERY_MODE("mrs x0, currentel", 0);
  FROM_EVERY_MODE("msr pan, #1; mrs x0, pan", 0);
  FROM_EVERY_MODE("msr dit, #1; cmp x0, #1", 0);
  FROM_EVERY_MODE("ldr x0, 7f; svc #1; .balign 8; 7: .quad 0x1122334455667788", 0);
  attempt("hvc", EL0T, CODE("hvc #0"), 0, 0);
  attempt("smc", EL0T, CODE("smc #0"), 0, 0);
  attempt("eret", EL0T, CODE("eret"), 0, 0);
  attempt("illegal state", EL1H | IL, CODE("nop"), 0, 0);
  attempt("illegal state", EL0T | IL, CODE("nop"), 0, 0);
  for (int mode = 1; mode < 16; mode++) attempt("return to a mode", 0x50000140 | mode, CODE("nop"), 0, 0);
  AT_EL0_AND_EL1("ldxr x0, [x1]; adr x2, 7f; msr elr_el1, x2; eret; 7: stxr w0, x2, [x1]", 0, (uint64_t)data);
  for (uint64_t span = 0; span <= SPAN; span += SPAN) {
    MSR(sctlr_el1, SCTLR & ~SPAN | span);
    attempt("span", EL0T, CODE("nop"), 0, 0);
    show("pan", seen.pan);
    show("daif", seen.daif);
    show("sp", seen.sp);
  }
}

static void registers(void) {
#define READS_BACK(name, value) AT_EL0_AND_EL1("msr " #name ", x0; mrs x0, " #name, value, 0)
  READS_BACK(tpidr_el1, -2);
  READS_BACK(tpidrro_el0, -3);
  READS_BACK(tpidr_el0, -4);
  READS_BACK(contextidr_el1, 0x89abcdef);
  READS_BACK(par_el1, 0x123456789000);
  READS_BACK(mair_el1, 0x0c0804ff44bb00);
  READS_BACK(ttbr1_el1, 0xabcd000012345000);
  READS_BACK(csselr_el1, 1);
  READS_BACK(afsr0_el1, -1);
  READS_BACK(amair_el1, -1);
  READS_BACK(actlr_el1, -1);
  READS_BACK(cntfrq_el0, 1000000000);
  AT_EL0_AND_EL1("msr oslar_el1, x0; mrs x0, oslsr_el1", 0, 0);
  AT_EL0_AND_EL1("mrs x0, mpidr_el1", 0, 0);
  AT_EL0_AND_EL1("mrs x3, midr_el1", 0, 0);
  AT_EL0_AND_EL1("mrs x4, id_aa64isar0_el1", 0, 0);
  AT_EL0_AND_EL1("mrs x0, s3_0_c0_c7_7", 1, 0);
  AT_EL0_AND_EL1("mrs x4, clidr_el1", 0, 0);
  AT_EL0_AND_EL1("msr s3_0_c0_c0_0, x0", 0, 0);
  AT_EL0_AND_EL1("mrs x0, s2_0_c1_c0_4", 0, 0);
  AT_EL0_AND_EL1("mrs x0, sctlr_el2", 0, 0);
  AT_EL0_AND_EL1("mrs x0, scr_el3", 0, 0);
  AT_EL0_AND_EL1("mrs x0, sp_el1", 0, 0);
  AT_EL0_AND_EL1("mrs x0, s3_7_c15_c9_7", 0, 0);
  AT_EL0_AND_EL1("tlbi vmalle1; tlbi vae1is, x0; tlbi aside1, x0", 0, 0);
  AT_EL0_AND_EL1("at s1e1w, x0; mrs x0, par_el1", RAM + 0x1234, 0);
  AT_EL0_AND_EL1("ic iallu; ic ialluis", 0, 0);
  AT_EL0_AND_EL1("dc isw, x0; dc csw, x0; dc cisw, x0; dc ivac, x1", 0, (uint64_t)data);
}

static void controls(void) {
  for (int bit = 0; bit < 5; bit++) {
    MSR(sctlr_el1, SCTLR | ((uint64_t[]){0, 1 << 9, 1 << 14, 1 << 15, 1 << 26}[bit]));
    // In the syndrome of a trapped MSR DAIFClr, QEMU 10.0.2 has op1 and op2 the wrong way round.
    AT_EL0_AND_EL1("mrs x0, daif; msr daifclr, #5; mrs x0, daif", 0, 0);
    AT_EL0_AND_EL1("msr daif, x0; msr daifset, #2", 0x40, 0);
    AT_EL0_AND_EL1("mrs x7, ctr_el0", 0, 0);
    AT_EL0_AND_EL1("mrs x0, dczid_el0; and x0, x0, #16", 0, 0);
    AT_EL0_AND_EL1("dc zva, x1", 0, RAM + 0x8000000);
    AT_EL0_AND_EL1("dc cvau, x1", 0, (uint64_t)data);
    AT_EL0_AND_EL1("dc civac, x1; dc cvac, x1", 0, (uint64_t)data);
    AT_EL0_AND_EL1("ic ivau, x1", 0, (uint64_t)data);
  }
  attempt("wfi", EL0T, CODE("wfi"), 0, 0);
  for (int bit = 0; bit < 5; bit++) {
    MSR(cntkctl_el1, ((uint64_t[]){0, 1, 2, 256, 512}[bit]));
    AT_EL0_AND_EL1("mrs x5, cntvct_el0", 0, 0);
    AT_EL0_AND_EL1("mrs x6, cntpct_el0", 0, 0);
    AT_EL0_AND_EL1("mrs x0, cntfrq_el0", 0, 0);
    AT_EL0_AND_EL1("msr cntv_cval_el0, x1; msr cntv_ctl_el0, x0; mrs x0, cntv_ctl_el0", 3, 1);
    AT_EL0_AND_EL1("msr cntp_tval_el0, x1; msr cntp_ctl_el0, x0; mrs x0, cntp_ctl_el0", 3, 0x7fffffff);
    AT_EL0_AND_EL1("msr cntp_tval_el0, x1; mrs x0, cntp_ctl_el0; mrs x1, cntp_tval_el0", 0, -5);
  }
  for (int enables = 0; enables < 16; enables++) {
    MSR(cpacr_el1, (enables & 3) << 20 | (enables >> 2) << 16);
    AT_EL0_AND_EL1("fadd d0, d1, d2", 0, 0);
    AT_EL0_AND_EL1("mrs x0, fpcr", 0, 0);
    AT_EL0_AND_EL1("ldr q0, [x1]", 0, 0x30000000000);
    AT_EL0_AND_EL1("ptrue p0.b", 0, 0);
  }
  for (int length = 0; length < 4; length += length + 1) AT_EL0_AND_EL1("msr zcr_el1, x0; isb; rdvl x0, #1", length, 0);
}

static void alignment(void) {
  for (int offset = 1; offset <= 16; offset *= 2) {
    uint64_t address = (uint64_t)data + offset;
    attempt("ldrh", EL1H, CODE("ldrh w0, [x1]"), 0, address);
    attempt("str", EL1H, CODE("str x0, [x1]"), 0, address);
    attempt("ldp", EL1H, CODE("ldp w0, w2, [x1]"), 0, address);
    attempt("ld1", EL1H, CODE("ld1 {v0.4s}, [x1]"), 0, address);
    attempt("st1", EL1H, CODE("st1 {v0.16b}, [x1]"), 0, address);
    attempt("ldr q", EL1H, CODE("ldr q0, [x1]"), 0, address);
    attempt("ldxp", EL1H, CODE("ldxp x0, x2, [x1]"), 0, address);
  }
}

static void interrupts(void) {
  WORD(GICD) = 3;
  WORD(GICD + 0x100) = 1 << 27;
  WORD(GICC + 4) = 0xff;
  MSR(cntp_ctl_el0, 0);
  MSR(cntv_cval_el0, 0);
  MSR(cntv_ctl_el0, 1);
  for (int fiq = 0; fiq <= 8; fiq += 8) {
    WORD(GICC) = 3 | fiq;
    while (!MRS(isr_el1)) {}
    show("isr", MRS(isr_el1));
    for (int mode = 0; mode < 6; mode += mode ? 1 : 4)
      for (int mask = 0; mask < 0x100; mask += 0x40) attempt("pending", mask | mode, CODE("nop"), 0, 0);
    attempt("unmasked", MASKED | EL1H, CODE("wfi; msr daifclr, #3; add x0, x0, #1"), 0, 0);
  }
  MSR(cntv_ctl_el0, 0);
}

static void debugging(void) {
  MSR(oslar_el1, 0);
  for (int kde = 0; kde < 2; kde++) {
    MSR(mdscr_el1, 1 | kde << 13);
    for (int mode = 0; mode < 6; mode += 5) {
      attempt("step", SS | mode, CODE("add x0, x0, #1; add x0, x0, #1"), 0, 0);
      attempt("step", SS | mode, CODE("ldxr x0, [x1]"), 0, (uint64_t)data);
      attempt("step", SS | mode, CODE("svc #3"), 0, 0);
      attempt("step", SS | mode, CODE("udf #3"), 0, 0);
      attempt("step due", mode, CODE("add x0, x0, #1"), 0, 0);
    }
    MSR(mdscr_el1, 1 << 15 | kde << 13);
    for (int levels = 2; levels < 8; levels += 2) {
      for (int mode = 0; mode < 6; mode += 5) {
        uint64_t code = CODE("mov x2, #50; 7: add x0, x0, #1; subs x2, x2, #1; b.ne 7b; nop");
        MSR(dbgbvr1_el1, code + 16);
        MSR(dbgbcr1_el1, 0x1e1 | levels);
        attempt("breakpoint", mode, code, 0, 0);
        MSR(dbgbcr1_el1, 0);
        MSR(dbgwvr0_el1, &data[9]);
        for (int kinds = 8; kinds < 32; kinds += 8) {
          MSR(dbgwcr0_el1, 0x0c << 5 | kinds | levels | 1);
          attempt("watch", mode, CODE("7: ldrb w0, [x1], #1; cmp x1, x1; tbz x1, #7, 7b"), 0, (uint64_t)data);
          attempt("watch", mode, CODE("7: strh w0, [x1], #2; tbz x1, #7, 7b"), 0, (uint64_t)data);
        }
        MSR(dbgwcr0_el1, 0);
      }
    }
  }
  MSR(mdscr_el1, 0);
}

void start(void) {
  MSR(vbar_el1, vectors);
  MSR(sctlr_el1, SCTLR);
  instructions();
  registers();
  controls();
  alignment();
  interrupts();
  debugging();
  map_program();
  alignment();
  MSR(sctlr_el1, SCTLR | M | A);
  alignment();
  say("done\n");
  power_off();
}
