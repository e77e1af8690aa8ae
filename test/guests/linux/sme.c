// What Linux offers a program that uses SME.
#include "cases.h"
#include <pthread.h>
#include <setjmp.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <ucontext.h>

enum { SET_VL = 63, GET_VL = 64, INHERIT = 1 << 17, ON_EXEC = 1 << 18, SM = 1, ZA = 2 };
enum { TPIDR2_RECORD = 0x54504902, ZA_RECORD = 0x54366345 };
typedef struct { uint32_t magic, size; uint16_t length, flags; } Record;

#define SME(...) __asm__ volatile(".arch_extension sme\n" __VA_ARGS__)
#define CLOBBERS "v8", "v9", "v10", "v11", "v12", "v13", "v14", "v15", "x12", "memory"
#define READ(instruction) ({ long value; SME(instruction : "=r"(value)); value; })
#define LENGTH READ("rdsvl %0, #1")
#define SVCR READ("mrs %0, svcr")
#define TPIDR2 READ("mrs %0, tpidr2_el0")

static unsigned char row[256];

static void put_row(int value) {
  memset(row, value, sizeof row);
  SME("smstart za; mov w12, #3; ldr za[w12, 0], [%0]" : : "r"(row) : CLOBBERS);
}

static int last_of_row(void) {
  SME("mov w12, #3; str za[w12, 0], [%0]" : : "r"(row) : CLOBBERS);
  return row[LENGTH - 1];
}

static Record *find(void *context, uint32_t magic) {
  struct _aarch64_ctx *head = (void *)((ucontext_t *)context)->uc_mcontext.__reserved;
  while (head->magic != magic) head = head->magic == EXTRA_MAGIC ? (void *)((struct extra_context *)head)->datap : (void *)head + head->size;
  return (Record *)head;
}

CASE(offered) {
  SHOW(getauxval(AT_HWCAP2) >> 23 & 255), SHOW(prctl(GET_VL));
}

static void *resize(void *unused) { return SHOW(LENGTH), SHOW(prctl(SET_VL, 16)), SHOW(LENGTH), NULL; }

CASE(lengths) {
  for (int bytes = 16; bytes <= 256; bytes *= 2) SHOW(prctl(SET_VL, bytes)), SHOW(prctl(GET_VL)), SHOW(LENGTH), SHOW(prctl(PR_SVE_GET_VL));
  SHOW(prctl(SET_VL, 8192)), SHOW(prctl(SET_VL, 17)), SHOW(prctl(SET_VL, 48)), SHOW(prctl(PR_SVE_SET_VL, 64)), SHOW(LENGTH);
  pthread_t thread;
  pthread_create(&thread, 0, resize, 0), pthread_join(thread, 0), SHOW(LENGTH);
  put_row(1), SHOW(prctl(SET_VL, 64)), SHOW(SVCR);
}

CASE(system_call) {
  long svcr, lane;
  put_row(7);
  SME("smstart sm; dup z1.b, #1; mov x8, #172; svc #0; mrs %0, svcr; fmov %1, d1" : "=r"(svcr), "=r"(lane) : : "x0", "x8", "v1", CLOBBERS);
  SHOW(svcr), SHOW(lane), SHOW(last_of_row());
}

static void edit(int number, siginfo_t *info, void *context) {
  Record *sve = find(context, SVE_MAGIC), *za = find(context, ZA_RECORD);
  unsigned char *z31 = (unsigned char *)sve + SVE_SIG_ZREG_OFFSET(sve->length / 16, 31), *rows = (unsigned char *)za + 16;
  SHOW(SVCR), SHOW(info->si_code > 0), SHOW(sve->length), SHOW(sve->flags), SHOW(z31[sve->length - 1]), SHOW(za->length), SHOW(za->size);
  SHOW(rows[4 * za->length - 1]++);
  memset(z31 + 16, 9, sve->length - 16);
  ((ucontext_t *)context)->uc_mcontext.pc += 4;
  put_row(1);
}

CASE(frame) {
  static unsigned char z31[256];
  long svcr;
  handle(SIGILL, edit, 0), put_row(7);
  SME("smstart sm; index z31.b, #1, #3; add v0.4s, v0.4s, v0.4s; str z31, [%1]; mrs %0, svcr; smstop sm" : "=&r"(svcr) : "r"(z31) : CLOBBERS);
  SHOW(svcr), SHOW(z31[15]), SHOW(z31[LENGTH - 1]), SHOW(last_of_row());
}

// The rest is what Linux's documentation of SME requires, and QEMU does not do.

static void look_at_tpidr2(int number, siginfo_t *info, void *context) {
  long *saved = (long *)find(context, TPIDR2_RECORD) + 1;
  REQUIRE(TPIDR2 == 0 && *saved == 42 && find(context, ZA_RECORD)->size == 16);
  *saved = 43, put_row(1);
}

CASE(tpidr2) {
  SME("msr tpidr2_el0, %0" : : "r"(42l));
  handle(SIGUSR1, look_at_tpidr2, 0), raise(SIGUSR1);
  REQUIRE(TPIDR2 == 43 && SVCR == 0);
}

static void *start_afresh(void *unused) {
  REQUIRE(SVCR == 0 && TPIDR2 == 0);
  return put_row(2), NULL;
}

CASE(children) {
  pthread_t thread;
  int status;
  put_row(7);
  SME("msr tpidr2_el0, %0" : : "r"(42l));
  pthread_create(&thread, 0, start_afresh, 0), pthread_join(thread, 0);
  if (fork() == 0) _exit(SVCR == ZA && TPIDR2 == 42 && last_of_row() == 7 ? (put_row(3), 0) : 1);
  REQUIRE(wait(&status) > 0 && status == 0);
  REQUIRE(SVCR == ZA && TPIDR2 == 42 && last_of_row() == 7);
}

CASE(exec) {
  if (arguments[0]) return REQUIRE(SVCR == 0 && TPIDR2 == 0 && LENGTH == 32 && prctl(GET_VL) == 32);
  put_row(7);
  SME("msr tpidr2_el0, %0" : : "r"(42l));
  REQUIRE(prctl(SET_VL, 32 | ON_EXEC) == 32 && LENGTH == 64 && SVCR == ZA);
  execl("/proc/self/exe", "sme", "exec", "again", NULL), exit(1);
}

static void finish(int number, siginfo_t *info, void *context) { _exit(0); }

CASE(smallest_stack) {
  char *pages = mmap(0, 32 * PAGE, RW, ANONYMOUS, -1, 0);
  mprotect(pages, PAGE, PROT_NONE);
  REQUIRE(sigaltstack(&(stack_t){pages + PAGE, 0, getauxval(AT_MINSIGSTKSZ) + 256}, 0) == 0);
  handle(SIGILL, finish, SA_ONSTACK);
  SME("smstart; udf #0");
}

CASE(illegal) { SME("smstart; add v0.4s, v0.4s, v0.4s; smstop" : : : CLOBBERS); }

static sigjmp_buf escape;
static void leave(int number, siginfo_t *info, void *context) { siglongjmp(escape, number); }

// Runs each word of standard input in streaming mode, with every register zero. Prints 0 if it is illegal, or else 1.
CASE(legality) {
  static char stack[1 << 17];
  uint32_t *code = mmap(0, PAGE, RW | PROT_EXEC, ANONYMOUS, -1, 0), *next = code;
  sigaltstack(&(stack_t){stack, 0, sizeof stack}, 0);
  handle(SIGILL, leave, SA_ONSTACK), handle(SIGSEGV, leave, SA_ONSTACK), handle(SIGBUS, leave, SA_ONSTACK), handle(SIGTRAP, leave, SA_ONSTACK);
  for (int n = 0; n < 31; n++) *next++ = 0xd2800000 + n; // mov xN, #0
  *next++ = 0x9100001f, *next++ = 0xd503477f; // mov sp, x0; smstart
  next[1] = 0xd4200000; // brk #0
  while (scanf("%x", next) == 1) {
    __builtin___clear_cache(next, next + 1);
    int number = sigsetjmp(escape, 1);
    if (number == 0) ((void (*)(void))code)();
    putchar(number == SIGILL ? '0' : '1');
  }
}
