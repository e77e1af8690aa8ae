// Mappings as allocators and compilers use them.
#include "cases.h"
#include <setjmp.h>
#include <sys/resource.h>

#define MIB (1L << 20)
#define GIB (1L << 30)

static sigjmp_buf escape;
static void leave(int number, siginfo_t *info, void *context) { siglongjmp(escape, 100 * number + info->si_code); }

// The byte, or 100 times the signal plus its code.
static int peek(volatile char *address) {
  handle(SIGSEGV, leave, 0), handle(SIGBUS, leave, 0);
  int fault = sigsetjmp(escape, 1);
  return fault ?: *address;
}

static int poke(volatile char *address) {
  handle(SIGSEGV, leave, 0);
  int fault = sigsetjmp(escape, 1);
  return fault ?: (*address = 1);
}

CASE(anonymous) {
  char *p = mmap(0, 4 * PAGE, RW, ANONYMOUS, -1, 0);
  memset(p, 7, 4 * PAGE), SHOW(munmap(p + PAGE, PAGE)), SHOW(peek(p)), SHOW(peek(p + PAGE)), SHOW(munmap(p + PAGE, PAGE));
  SHOW(mmap(p + PAGE, PAGE, RW, ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == p + PAGE), SHOW(peek(p + PAGE));
  TRY(mmap(p, PAGE, RW, ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0)), SHOW(mmap(p, 1, RW, ANONYMOUS, -1, 0) == p);
  SHOW(mmap(p, 1, RW, ANONYMOUS | MAP_FIXED, -1, 0) == p), SHOW(peek(p + 9));
  SHOW(mprotect(p + 2 * PAGE, 1, PROT_READ)), SHOW(poke(p + 2 * PAGE)), SHOW(peek(p + 2 * PAGE)), SHOW(poke(p + 3 * PAGE));
  SHOW(mprotect(p, 4 * PAGE, PROT_NONE)), SHOW(peek(p + 2 * PAGE)), SHOW(mprotect(p, 4 * PAGE, RW)), SHOW(peek(p + 2 * PAGE));
  SHOW(madvise(p + 2 * PAGE, PAGE, MADV_DONTNEED)), SHOW(peek(p + 2 * PAGE)), SHOW(peek(p + 3 * PAGE + 1)), SHOW(madvise(p, PAGE, MADV_WILLNEED));
  TRY(mmap(0, 0, RW, ANONYMOUS, -1, 0)), TRY(mmap(p + 1, 1, RW, ANONYMOUS | MAP_FIXED, -1, 0)), TRY(mmap(0, 1, RW, MAP_PRIVATE, 99, 0));
  SHOW(munmap(p + 1, 1)), SHOW(munmap(p, 0)), SHOW(mprotect(p + 1, 1, RW)), munmap(p, PAGE), SHOW(mprotect(p, PAGE, RW));
  char *heap = sbrk(0);
  TRY(sbrk(MIB)), heap[MIB - 1] = 5, TRY(sbrk(-MIB)), TRY(sbrk(MIB)), SHOW(heap[MIB - 1]);
}

CASE(remapping) {
  char *p = mmap(0, 8 * PAGE, RW, ANONYMOUS, -1, 0);
  for (int i = 0; i < 8; i++) p[i * PAGE] = i + 1;
  TRY(mremap(p, PAGE, 2 * PAGE, 0)), SHOW(mremap(p, 8 * PAGE, 4 * PAGE, 0) == p), SHOW(peek(p + 4 * PAGE));
  SHOW(mremap(p, 4 * PAGE, 6 * PAGE, 0) == p), SHOW(peek(p + 3 * PAGE)), SHOW(peek(p + 5 * PAGE));
  char *moved = mremap(p, 2 * PAGE, 64 * MIB, MREMAP_MAYMOVE);
  SHOW(peek(moved + PAGE)), SHOW(peek(moved + 64 * MIB - 1)), SHOW(peek(p)), SHOW(peek(p + 2 * PAGE));
  SHOW(mremap(moved, 2 * PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, p + 2 * PAGE) == p + 2 * PAGE), SHOW(peek(p + 3 * PAGE));
  long *grown = 0, sum = 0;
  for (long size = 1; size <= 96; size++) grown = realloc(grown, size * MIB), grown[(size * MIB - 8) / 8] = size;
  for (long size = 1; size <= 96; size++) sum += grown[(size * MIB - 8) / 8];
  SHOW(sum);
}

CASE(files) {
  int file = open("a", O_RDWR | O_CREAT, 0600);
  char byte;
  ftruncate(file, PAGE + 10), pwrite(file, "\5", 1, PAGE);
  char *private = mmap(0, 3 * PAGE, RW, MAP_PRIVATE, file, 0), *shared = mmap(0, 3 * PAGE, RW, MAP_SHARED, file, 0);
  char *second = mmap(0, PAGE, PROT_READ, MAP_SHARED, file, PAGE);
  SHOW(peek(private + PAGE)), SHOW(peek(private + PAGE + 10)), SHOW(peek(private + 2 * PAGE));
  private[PAGE] = 6, SHOW(peek(second)), shared[PAGE] = 7, SHOW(peek(second)), SHOW(peek(private + PAGE));
  pread(file, &byte, 1, PAGE), SHOW(byte), pwrite(file, "\10", 1, PAGE), SHOW(peek(shared + PAGE)), SHOW(peek(second));
  ftruncate(file, 3 * PAGE), SHOW(peek(shared + 2 * PAGE)), ftruncate(file, 6), SHOW(peek(second));
  int reading = open("a", O_RDONLY);
  TRY(mmap(0, 1, RW, MAP_SHARED, reading, 0)), TRY(mmap(0, 1, RW, MAP_PRIVATE, reading, 1)), TRY(mmap(0, 1, PROT_READ, MAP_PRIVATE, open(".", O_RDONLY), 0));
  SHOW(mprotect(mmap(0, 1, PROT_READ, MAP_SHARED, reading, 0), 1, RW));
  close(file), memcpy(shared, "synced", 6), SHOW(msync(shared, PAGE, MS_SYNC)), TEXT(get_file("a"));
}

// The guest ends with the mapping in place.
CASE(unsynchronised) { memcpy(mmap(0, 4, RW, MAP_SHARED, open("a", O_RDWR), 0), "last", 4); }

CASE(reservations) {
  char *reserved = mmap(0, 1024 * GIB, PROT_NONE, ANONYMOUS | MAP_NORESERVE, -1, 0), *open = mmap(0, 32 * GIB, RW, ANONYMOUS, -1, 0);
  REQUIRE(reserved != MAP_FAILED && open != MAP_FAILED);
  long sum = 0;
  for (long i = 0; i < 32; i++) mprotect(reserved + 32 * GIB * i, PAGE, RW), reserved[32 * GIB * i] = open[GIB * i] = i;
  for (long i = 0; i < 32; i++) sum += reserved[32 * GIB * i] + open[GIB * i] + open[GIB * i + 99];
  REQUIRE(sum == 31 * 32);
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  REQUIRE(usage.ru_maxrss < 16 * 1024);
  REQUIRE(malloc(1L << 45) == 0);
}

// In all, this takes many times the memory that the test allows.
CASE(reuse) {
  long stale = 0;
  for (int round = 0; round < 200; round++) {
    long size = (1 + round % 7) * MIB;
    char *p = mmap(0, size, RW, ANONYMOUS, -1, 0);
    for (long i = 0; i < size; i += 16 * PAGE) stale += p[i], p[i] = 1;
    madvise(p, size / 2, MADV_DONTNEED);
    for (long i = 0; i < size / 2; i += 16 * PAGE) stale += p[i], p[i] = 1;
    munmap(p, size);
  }
  REQUIRE(stale == 0);
}

CASE(exhaustion) {
  for (char *p = mmap(0, 8 * GIB, RW, ANONYMOUS, -1, 0);; p += PAGE) *(volatile char *)p = 1;
}

__attribute__((noinline)) static long descend(long depth) {
  volatile char frame[4000];
  frame[0] = 1;
  return depth == 0 ? 0 : descend(depth - 1) + frame[0];
}

CASE(stack) {
  REQUIRE(descend(1900) == 1900);
  REQUIRE(setrlimit(RLIMIT_STACK, &(struct rlimit){64 * MIB, RLIM_INFINITY}) == 0 && descend(10000) == 10000);
}

// Writes `add x0, x0, #n; ret`, and calls it often enough for it to be compiled.
static long generate(uint32_t *writable, uint32_t *executable, int n, int flips) {
  if (flips) mprotect(writable, PAGE, RW);
  writable[0] = 0x91000000 | n << 10, writable[1] = 0xd65f03c0;
  if (flips) mprotect(writable, PAGE, PROT_READ | PROT_EXEC);
  __builtin___clear_cache((char *)executable, (char *)(executable + 2));
  long sum = 0;
  for (int i = 0; i < 20000; i++) sum = ((long (*)(long))executable)(sum);
  return sum;
}

CASE(own_code) {
  uint32_t *code = mmap(0, PAGE, RW | PROT_EXEC, ANONYMOUS, -1, 0);
  for (int n = 1; n < 4; n++) SHOW(generate(code, code, n, 0));
  for (int n = 4; n < 7; n++) SHOW(generate(code, code, n, 1));
  for (int n = 7; n < 10; n++) munmap(code, PAGE), mmap(code, PAGE, RW | PROT_EXEC, ANONYMOUS | MAP_FIXED, -1, 0), SHOW(generate(code, code, n, 0));
  int file = memfd_create("code", 0);
  ftruncate(file, PAGE);
  uint32_t *writable = mmap(0, PAGE, RW, MAP_SHARED, file, 0), *executable = mmap(0, PAGE, PROT_READ | PROT_EXEC, MAP_SHARED, file, 0);
  for (int n = 10; n < 13; n++) SHOW(generate(writable, executable, n, 0));
  // The kernel writes code too.
  pwrite(file, (uint32_t[]){0xd2800540}, 4, 0), pread(file, code, 8, 0), __builtin___clear_cache((char *)code, (char *)(code + 2));
  SHOW(((long (*)(void))code)());
  mprotect(code, PAGE, RW), handle(SIGSEGV, leave, 0);
  SHOW(sigsetjmp(escape, 1) ?: ((long (*)(void))code)());
}
