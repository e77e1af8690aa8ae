// What Linux offers a program that uses SVE.
#include "cases.h"
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <ucontext.h>

static long length(void) {
  long bytes;
  __asm__ volatile("rdvl %0, #1" : "=r"(bytes));
  return bytes;
}

static unsigned hash(const void *bytes, long size) {
  unsigned sum = 0;
  for (long i = 0; i < size; i++) sum = sum * 31 + ((const unsigned char *)bytes)[i];
  return sum;
}

CASE(offered) {
  SHOW((getauxval(AT_HWCAP) & HWCAP_SVE) != 0), SHOW(prctl(PR_SVE_GET_VL));
  static char from[999], to[999];
  for (int i = 0; i < 999; i++) from[i] = i * 7;
  for (volatile int size = 0; size < 600; size++) memcpy(to + size % 9, from + size % 5, size), memmove(from + 3, from, size);
  SHOW(hash(to, 999));
}

static void *child(void *unused) { return SHOW(length()), SHOW(prctl(PR_SVE_SET_VL, 16)), SHOW(length()), NULL; }

CASE(lengths) {
  for (int bytes = 16; bytes <= 256; bytes *= 2) SHOW(prctl(PR_SVE_SET_VL, bytes)), SHOW(prctl(PR_SVE_GET_VL)), SHOW(length());
  SHOW(prctl(PR_SVE_SET_VL, 8192)), SHOW(prctl(PR_SVE_SET_VL, 17)), SHOW(prctl(PR_SVE_SET_VL, 64));
  pthread_t thread;
  pthread_create(&thread, 0, child, 0), pthread_join(thread, 0), SHOW(length());
}

static void edit(int number, siginfo_t *info, void *context) {
  mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
  struct _aarch64_ctx *head = (void *)machine->__reserved;
  while (head->magic != SVE_MAGIC) head = head->magic == EXTRA_MAGIC ? (void *)((struct extra_context *)head)->datap : (void *)head + head->size;
  char *record = (char *)head;
  int bytes = SHOW(((struct sve_context *)head)->vl), quads = sve_vq_from_vl(bytes);
  SHOW(head->size >= SVE_SIG_CONTEXT_SIZE(quads)), SHOW(hash(record + SVE_SIG_ZREG_OFFSET(quads, 31), bytes));
  SHOW(hash(record + SVE_SIG_PREG_OFFSET(quads, 15), bytes / 8)), SHOW(hash(record + SVE_SIG_FFR_OFFSET(quads), bytes / 8));
  memset(record + SVE_SIG_ZREG_OFFSET(quads, 31) + 16, 9, bytes - 16), memset(record + SVE_SIG_PREG_OFFSET(quads, 15), 0x35, bytes / 8);
  machine->pc += 4;
  __asm__ volatile("dup z30.b, #0; pfalse p14.b; wrffr p14.b" : : : "v30", "p14");
}

CASE(frame) {
  static char z30[256], z31[256], p15[32], ffr[32];
  handle(SIGILL, edit, 0);
  __asm__ volatile("index z30.h, #3, #5; index z31.b, #1, #3; ptrue p15.s; setffr; udf #0;"
                   "str z30, [%0]; str z31, [%1]; str p15, [%2]; rdffr p15.b; str p15, [%3]"
    : : "r"(z30), "r"(z31), "r"(p15), "r"(ffr) : "v30", "v31", "p15", "memory");
  SHOW(hash(z30, 256)), SHOW(hash(z31, 256)), SHOW(hash(p15, 32)), SHOW(hash(ffr, 32));
}

static void finish(int number, siginfo_t *info, void *context) { _exit(0); }

CASE(smallest_stack) {
  long size = getauxval(AT_MINSIGSTKSZ) < 5120 ? 5120 : getauxval(AT_MINSIGSTKSZ), room = size + 256;
  char *pages = mmap(0, 16 * PAGE, RW, ANONYMOUS, -1, 0);
  mprotect(pages, PAGE, PROT_NONE);
  REQUIRE(sigaltstack(&(stack_t){pages + PAGE, 0, room}, 0) == 0);
  handle(SIGUSR1, finish, SA_ONSTACK), raise(SIGUSR1), exit(1);
}
