// SME's controls at EL1: its traps, its vector length, and what an exception leaves of its state.
#include "traps.h"

__asm__(".arch armv8.2-a+sve+sme");

enum { FPEN = 3 << 20, ZEN = 3 << 16, SMEN = 24 };
static const uint64_t ENTP2 = 1ul << 60, FA64 = 1ul << 31;

static void set_mode(uint64_t cpacr, uint64_t svcr) {
  MSR(cpacr_el1, 3 << SMEN | FPEN | ZEN);
  BARRIER();
  MSR(svcr, svcr);
  MSR(cpacr_el1, cpacr);
  BARRIER();
}

#define IN_MODE(cpacr, svcr, text) do { set_mode(cpacr, svcr); AT_EL0_AND_EL1(text, 0, 0); } while (0)

static void survey_traps(uint64_t cpacr, uint64_t svcr) {
  show("CPACR_EL1", cpacr), show("SVCR", svcr);
  IN_MODE(cpacr, svcr, "rdsvl x0, #1");
  IN_MODE(cpacr, svcr, "rdvl x0, #1");
  IN_MODE(cpacr, svcr, "mrs x0, svcr");
  IN_MODE(cpacr, svcr, "smstop za");
  IN_MODE(cpacr, svcr, "zero {za}");
  IN_MODE(cpacr, svcr, "fmopa za0.s, p0/m, p0/m, z0.s, z0.s");
  IN_MODE(cpacr, svcr, "add v0.4s, v0.4s, v0.4s");
  IN_MODE(cpacr, svcr, "fadd s0, s0, s0");
}

void start(void) {
  MSR(vbar_el1, vectors);
  set_mode(3 << SMEN | FPEN | ZEN, 0);
  MSR(zcr_el1, 1);
  for (int len = 0; len < 4; len++) {
    MSR(smcr_el1, len);
    BARRIER();
    AT_EL0_AND_EL1("rdsvl x0, #1", 0, 0);
  }
  for (uint64_t smen = 0; smen < 4; smen++)
    for (int svcr = 0; svcr < 4; svcr++) survey_traps(smen << SMEN | FPEN | ZEN, svcr);
  // FPEN stays on: QEMU 10.0.2 does not apply it to SME.
  survey_traps(3 << SMEN | FPEN, 3);

  IN_MODE(FPEN, 0, "mrs x0, smcr_el1");
  IN_MODE(3 << SMEN, 0, "mrs x0, smcr_el1");
  IN_MODE(3 << SMEN, 0, "mrs x0, smidr_el1");
  IN_MODE(3 << SMEN, 0, "msr smpri_el1, x1; mrs x0, smpri_el1");
  MSR(smcr_el1, FA64 | 3);
  IN_MODE(3 << SMEN | FPEN, 1, "add v0.4s, v0.4s, v0.4s");

  MSR(tpidr2_el0, 42);
  for (int is_open = 0; is_open < 2; is_open++) {
    MSR(sctlr_el1, SCTLR | is_open * ENTP2);
    IN_MODE(0, 0, "mrs x0, tpidr2_el0");
  }

  // The handler runs between these, and neither it nor ERET changes the mode or ZA.
  IN_MODE(3 << SMEN | FPEN, 3, "ptrue p0.b; dup z0.s, #5; addha za0.s, p0/m, p0/m, z0.s");
  AT_EL0_AND_EL1("mov w12, #15; mova z1.s, p0/m, za0h.s[w12, 0]; uaddv d1, p0, z1.s; fmov x0, d1", 0, 0);
  say("done\n");
  power_off();
}
