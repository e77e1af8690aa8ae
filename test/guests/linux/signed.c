// Pointer authentication. It is built with -mbranch-protection=standard, so its functions sign their return addresses.
#include "cases.h"
#include <execinfo.h>
#include <pthread.h>
#include <setjmp.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#define APPLY(name, value, modifier) ({ uint64_t x = value; asm volatile(#name " %0, %1" : "+r"(x) : "r"((uint64_t)(modifier))); x; })
#define STRIP(name, value) ({ uint64_t x = value; asm volatile(#name " %0" : "+r"(x)); x; })
#define CODE_BIT (1ull << 50)

static uint64_t generic_code(uint64_t value) {
  asm volatile("pacga %0, %0, %0" : "+r"(value));
  return value;
}

// What each key makes of some pointers, which is zero for one that is disabled.
typedef struct { uint64_t of[5]; } Codes;

static Codes codes(void) {
  Codes all = {};
  for (int n = 0; n < 8; n++) {
    uint64_t made[] = {APPLY(pacia, 0, n) >> 48, APPLY(pacib, 0, n) >> 48, APPLY(pacda, 0, n) >> 48, APPLY(pacdb, 0, n) >> 48, generic_code(n) >> 56};
    for (int key = 0; key < 5; key++) all.of[key] = all.of[key] << 8 | made[key];
  }
  return all;
}

// A bit for each key whose codes are not what they were.
static int changed_since(Codes before) {
  Codes now = codes();
  int keys = 0;
  for (int key = 0; key < 5; key++) keys |= (now.of[key] != before.of[key]) << key;
  return keys;
}

#define SURVEY(key, kind) do { \
    uint64_t field = 0, restored = 0, stripped = 0; \
    for (int modifier = 0; modifier < 64; modifier++) { \
      uint64_t with_code = APPLY(pac##key, pointer, modifier); \
      field |= with_code ^ pointer; \
      restored |= APPLY(aut##key, with_code, modifier); \
      stripped |= STRIP(xpac##kind, with_code); \
    } \
    printf(#key " %016lx: field %016lx, restored %016lx, stripped %016lx\n", pointer, field, restored, stripped); \
  } while (0)

CASE(layout) {
  uint64_t pointers[] = {0x400000, 0x2a00ffffffffffff, 0xffff000000001000, 0x0010000000400000};
  for (int at = 0; at < 4; at++) {
    uint64_t pointer = pointers[at];
    SURVEY(ia, i); SURVEY(ib, i); SURVEY(da, d); SURVEY(db, d);
  }
  printf("failed: %016lx\n", APPLY(autia, APPLY(pacia, 0x400000, 1) ^ CODE_BIT, 1));
  SHOW((uint32_t)generic_code(1));
  SHOW(getauxval(AT_HWCAP) >> 30 & 3);
}

static sigjmp_buf recovery;

static void recover(int signal, siginfo_t *info, void *context) {
  printf("signal %d, code %d\n", signal, info->si_code);
  siglongjmp(recovery, 1);
}

__attribute__((noipa)) static void overwrite(uint64_t *slot, uint64_t bits) { *slot ^= bits; }

__attribute__((noipa)) static int victim(uint64_t bits) {
  overwrite((uint64_t *)__builtin_frame_address(0) + 1, bits);
  return 1;
}

CASE(forged) {
  handle(SIGSEGV, recover, 0);
  for (int n = 0; n < 100000; n++) victim(0);
  if (!sigsetjmp(recovery, 1)) SHOW(victim(CODE_BIT));
  for (volatile int forges = 0; forges < 2; forges++) {
    static uint64_t datum = 42;
    uint64_t value = APPLY(pacda, (uint64_t)&datum, 0) ^ forges * CODE_BIT;
    if (sigsetjmp(recovery, 1)) continue;
    asm volatile("ldraa %0, [%0]" : "+r"(value));
    SHOW(value);
  }
}

CASE(crash) { victim(CODE_BIT); }

static void trace(int signal, siginfo_t *info, void *context) {
  void *frames[64];
  int count = backtrace(frames, 64), signed_frames = 0;
  for (int at = 0; at < count; at++) signed_frames += (uint64_t)frames[at] >> 48 != 0;
  printf("%d frames, of which %d are still signed\n", count, signed_frames);
}

__attribute__((noipa)) static int descend(int depth) { return depth == 0 ? raise(SIGUSR1) : descend(depth - 1) * 3 + 1; }

CASE(handler) {
  handle(SIGUSR1, trace, 0);
  SHOW(descend(5));
}

static Codes inherited;

static void *reset_own_keys(void *unused) {
  REQUIRE(changed_since(inherited) == 0);
  REQUIRE(prctl(PR_PAC_RESET_KEYS, PR_PAC_APDAKEY, 0, 0, 0) == 0);
  REQUIRE(prctl(PR_PAC_SET_ENABLED_KEYS, PR_PAC_APIBKEY, 0, 0, 0) == 0);
  sched_yield();
  REQUIRE(changed_since(inherited) == (PR_PAC_APDAKEY | PR_PAC_APIBKEY));
  return 0;
}

// Key IA stays as it is, since the frames on the stack are signed with it.
CASE(controls) {
  REQUIRE(prctl(PR_PAC_GET_ENABLED_KEYS, 0, 0, 0, 0) == 15);
  for (int key = PR_PAC_APIBKEY; key <= PR_PAC_APGAKEY; key *= 2) {
    Codes before = codes();
    REQUIRE(prctl(PR_PAC_RESET_KEYS, key, 0, 0, 0) == 0 && changed_since(before) == key);
  }
  inherited = codes();
  REQUIRE(prctl(PR_PAC_SET_ENABLED_KEYS, PR_PAC_APDAKEY | PR_PAC_APDBKEY, PR_PAC_APDBKEY, 0, 0) == 0);
  REQUIRE(prctl(PR_PAC_GET_ENABLED_KEYS, 0, 0, 0, 0) == 11 && codes().of[2] == 0);
  REQUIRE(prctl(PR_PAC_SET_ENABLED_KEYS, PR_PAC_APDAKEY, PR_PAC_APDAKEY, 0, 0) == 0);
  pthread_t thread;
  pthread_create(&thread, 0, reset_own_keys, 0), pthread_join(thread, 0);
  REQUIRE(changed_since(inherited) == 0);

  FAILS(EINVAL, prctl(PR_PAC_RESET_KEYS, 32, 0, 0, 0));
  FAILS(EINVAL, prctl(PR_PAC_RESET_KEYS, 1ul << 63, 0, 0, 0));
  FAILS(EINVAL, prctl(PR_PAC_RESET_KEYS, 2, 2, 0, 0));
  FAILS(EINVAL, prctl(PR_PAC_SET_ENABLED_KEYS, PR_PAC_APGAKEY, 0, 0, 0));
  FAILS(EINVAL, prctl(PR_PAC_SET_ENABLED_KEYS, 2, 4, 0, 0));
  FAILS(EINVAL, prctl(PR_PAC_SET_ENABLED_KEYS, 2, 2, 0, 1));
  FAILS(EINVAL, prctl(PR_PAC_GET_ENABLED_KEYS, 1, 0, 0, 0));
  REQUIRE(prctl(PR_PAC_RESET_KEYS, 0, 0, 0, 0) == 0 && changed_since(inherited) == 31);
  exit(0);
}

// The new program is given the old one's codes.
CASE(inheritance) {
  static char text[5][20], *command[8] = {"signed", "inheritance"};
  if (arguments[0]) {
    for (int key = 0; key < 5; key++) inherited.of[key] = strtoull(arguments[key], 0, 16);
    REQUIRE(changed_since(inherited) == 31 && prctl(PR_PAC_GET_ENABLED_KEYS, 0, 0, 0, 0) == 15);
    return;
  }
  inherited = codes();
  for (int key = 0; key < 5; key++) sprintf(command[2 + key] = text[key], "%lx", inherited.of[key]);
  if (fork() == 0) {
    FAILS(ENOENT, execv("/absent", command));
    REQUIRE(changed_since(inherited) == 0 && prctl(PR_PAC_SET_ENABLED_KEYS, PR_PAC_APDBKEY, 0, 0, 0) == 0);
    REQUIRE(execv("/proc/self/exe", command) == 0);
  }
  int status;
  REQUIRE(wait(&status) > 0 && status == 0 && changed_since(inherited) == 0);
}

CASE(state) {
  Codes all = codes();
  printf("enabled %d, signs %d, generic %016lx\n", prctl(PR_PAC_GET_ENABLED_KEYS, 0, 0, 0, 0), all.of[0] != 0, all.of[4]);
}
