// Pointer authentication at EL1. It prints only what does not depend on the algorithm.
#include "bare.h"

__asm__(".arch armv8.3-a");

#define APPLY(name, value, modifier) ({ uint64_t x = value; __asm__ volatile(#name " %0, %1" : "+r"(x) : "r"((uint64_t)(modifier))); x; })
#define STRIP(name, value) ({ uint64_t x = value; __asm__ volatile(#name " %0" : "+r"(x)); x; })

static const uint64_t ENABLES[] = {1ul << 31, 1ul << 30, 1ul << 27, 1ul << 13}, ALL_ENABLES = 0xc8002000;
static const uint64_t TBI0 = 1ul << 37, TBI1 = 1ul << 38, TBID0 = 1ul << 51, TBID1 = 1ul << 52;
// 4 KiB granules in both halves, 39 bits of address in each, and 40 of physical address.
static const uint64_t GRANULES = 2ul << 30 | 2ul << 32, SIZES = 25 | 25 << 16;

// Every exception goes on at X18, at EL1h.
__asm__(".balign 2048; vectors: .rept 16; br x18; .balign 128; .endr");
extern char vectors[];

static _Alignas(4096) uint64_t table[512] = {0x401, 0x40000000 | 0x705};

static void set_controls(uint64_t tcr) {
  MSR(tcr_el1, GRANULES | tcr);
  __asm__ volatile("tlbi vmalle1");
  BARRIER();
}

#define SURVEY(key, kind) do { \
    uint64_t field = 0, restored = 0; \
    for (int modifier = 0; modifier < 64; modifier++) { \
      uint64_t with_code = APPLY(pac##key, pointer, modifier); \
      field |= with_code ^ pointer; \
      restored |= (APPLY(aut##key, with_code, modifier) ^ pointer) | (STRIP(xpac##kind, with_code) ^ pointer); \
    } \
    show(#key " field", field), show(#key " not restored", restored); \
  } while (0)

static void survey_layouts(void) {
  static const int sizes[] = {16, 25, 39, 48, 5, 60};
  for (int choice = 0; choice < 16 * 3; choice++) {
    uint64_t tcr = (choice & 3) * TBI0 | (choice >> 2 & 3) * TBID0 | sizes[choice % 6] | sizes[choice / 5 % 6] << 16;
    set_controls(tcr);
    show("TCR_EL1", tcr);
    for (int half = 0; half < 2; half++) {
      uint64_t pointer = 0x1230 ^ -(uint64_t)half;
      SURVEY(ib, i); SURVEY(da, d);
      show("xpaci", STRIP(xpaci, 0x5a5a5a5a5a5a5a5a ^ -(uint64_t)half));
      show("xpacd", STRIP(xpacd, 0x5a5a5a5a5a5a5a5a ^ -(uint64_t)half));
    }
  }
}

static void show_exception(const char *name, uint64_t returned, uint64_t origin) {
  show(name, returned);
  if (!returned) show("ESR_EL1", MRS(esr_el1)), show("ELR_EL1", MRS(elr_el1) - origin), show("FAR_EL1", MRS(far_el1) - origin);
}

// Flips some bits in the address of a label, and branches there. What is no address stays so once signed and authenticated.
#define BRANCH(text, flipped) do { \
    uint64_t arrived, origin; \
    __asm__ volatile("adr x18, 2f; mov %0, #0; adr %1, 1f; eor x30, %1, %2;" text "; 1: mov %0, #1; 2: msr spsel, #1" \
                     : "=&r"(arrived), "=&r"(origin) : "r"((uint64_t)(flipped)) : "x30", "memory"); \
    show_exception(text, arrived, origin); \
  } while (0)

void start(void) {
  MSR(vbar_el1, vectors);
  show("API and GPI are there", (MRS(id_aa64isar1_el1) & 0xff0) != 0 && MRS(id_aa64isar1_el1) >> 24 & 0xff);
#define KEY(name, value) MSR(name, value * 0x9e3779b97f4a7c15); show(#name, MRS(name))
  KEY(apiakeylo_el1, 1); KEY(apiakeyhi_el1, 2); KEY(apibkeylo_el1, 3); KEY(apibkeyhi_el1, 4); KEY(apdakeylo_el1, 5);
  KEY(apdakeyhi_el1, 6); KEY(apdbkeylo_el1, 7); KEY(apdbkeyhi_el1, 8); KEY(apgakeylo_el1, 9); KEY(apgakeyhi_el1, 10);

  set_controls(SIZES);
  uint64_t sctlr = MRS(sctlr_el1) & ~ALL_ENABLES;
  for (int key = 0; key < 4; key++) {
    MSR(sctlr_el1, sctlr | ENABLES[key]);
    show("keys that sign", !!APPLY(pacia, 0, 1) | !!APPLY(pacib, 0, 1) << 4 | !!APPLY(pacda, 0, 1) << 8 | !!APPLY(pacdb, 0, 1) << 12);
  }
  MSR(sctlr_el1, sctlr | ALL_ENABLES);
  survey_layouts();

  MSR(mair_el1, 0xff00); MSR(ttbr0_el1, table);
  set_controls(SIZES);
  MSR(sctlr_el1, sctlr | ALL_ENABLES | 1);
  // The return is to EL1t, whose SP is not the one that signed.
  MSR(sp_el0, 0x1230);
  for (int round = 0; round < 3; round++) {
    set_controls(SIZES | (round > 0) * TBI0 | (round > 1) * TBID0);
    for (int at = 0; at < 3; at++) {
      uint64_t flipped = at == 0 ? 0 : at == 1 ? 1ul << 45 : 1ul << 60;
      BRANCH("paciasp; retaa", flipped);
      MSR(spsr_el1, 0x3c4);
      BRANCH("paciasp; msr elr_el1, x30; eretaa", flipped);
      MSR(spsr_el1, 0x3c4);
      BRANCH("pacibsp; msr elr_el1, x30; eretab", flipped);
    }
  }
  power_off();
}
