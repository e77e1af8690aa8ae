// The flags of the memory calls, and what a mapping shares with its file.
#include "cases.h"
#include <pthread.h>
#include <setjmp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/uio.h>

#define MIB (1L << 20)
#define SHARED (MAP_SHARED | MAP_ANONYMOUS)

static sigjmp_buf escape;
static void leave(int number, siginfo_t *info, void *context) { siglongjmp(escape, number); }

// The signal that a write takes, or 0.
static int poke(volatile char *address) {
  handle(SIGSEGV, leave, 0), handle(SIGBUS, leave, 0);
  return sigsetjmp(escape, 1) ?: (*address = 1, 0);
}

static int file_of(const char *name, long size) {
  int file = open(name, O_RDWR | O_CREAT, 0600);
  return ftruncate(file, size), file;
}

static const char constants[3 * PAGE] __attribute__((aligned(PAGE))) = {[PAGE] = 42};
static volatile char variables[3 * PAGE] __attribute__((aligned(PAGE))) = {[PAGE] = 43};
static volatile char zeros[3 * PAGE] __attribute__((aligned(PAGE)));

CASE(segments) {
  variables[PAGE] = variables[PAGE + 1] = zeros[PAGE] = 9;
  SHOW(madvise((char *)constants + PAGE, PAGE, MADV_DONTNEED)), SHOW(*(volatile char *)&constants[PAGE]);
  SHOW(madvise((char *)variables + PAGE, PAGE, MADV_DONTNEED)), SHOW(variables[PAGE]), SHOW(variables[PAGE + 1]);
  SHOW(madvise((char *)zeros + PAGE, PAGE, MADV_DONTNEED)), SHOW(zeros[PAGE]);
  SHOW(madvise((void *)((long)case_segments & -PAGE), PAGE, MADV_DONTNEED));
  variables[PAGE] = 9;
  char *moved = mremap((char *)variables + PAGE, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, mmap(0, PAGE, 0, ANONYMOUS, -1, 0));
  SHOW(*moved), madvise(moved, PAGE, MADV_DONTNEED), SHOW(*moved);
}

// QEMU answers most of these calls for itself, and not as Linux does, so the cases state what Linux's manual requires.
CASE(advice) {
  int file = file_of("a", 2 * PAGE);
  char *private = mmap(0, PAGE, RW, ANONYMOUS, -1, 0), *shared = mmap(0, 2 * PAGE, RW, SHARED, -1, 0), byte = 1;
  char *view = mmap(0, 3 * PAGE, RW, MAP_SHARED, file, 0), *copy = mmap(0, PAGE, RW, MAP_PRIVATE, file, 0);
  shared[0] = shared[PAGE] = view[0] = view[PAGE] = 5, copy[0] = 6;
  REQUIRE(madvise(shared, PAGE, MADV_DONTNEED) == 0 && shared[0] == 5);
  REQUIRE(madvise(copy, PAGE, MADV_DONTNEED) == 0 && copy[0] == 5);
  REQUIRE(madvise(shared, PAGE, MADV_REMOVE) == 0 && shared[0] == 0 && shared[PAGE] == 5);
  int memory = memfd_create("m", 0);
  char *hole = (ftruncate(memory, 2 * PAGE), mmap(0, 2 * PAGE, RW, MAP_SHARED, memory, 0));
  hole[0] = hole[PAGE] = 7;
  REQUIRE(madvise(hole, PAGE, MADV_REMOVE) == 0 && hole[0] == 0 && hole[PAGE] == 7 && pread(memory, &byte, 1, 0) == 1 && byte == 0);
  FAILS(EINVAL, madvise(private, PAGE, MADV_REMOVE));
  FAILS(EACCES, madvise(copy, PAGE, MADV_REMOVE));
  FAILS(EINVAL, madvise(copy, PAGE, MADV_FREE));
  FAILS(EINVAL, madvise(shared, PAGE, MADV_WIPEONFORK));
  FAILS(EINVAL, madvise(private, PAGE, 7));
  FAILS(EFAULT, madvise(view, 3 * PAGE, MADV_POPULATE_READ));
  mprotect(private, PAGE, PROT_READ);
  FAILS(EINVAL, madvise(private, PAGE, MADV_POPULATE_WRITE));
}

CASE(flags) {
  int file = file_of("a", PAGE);
  FAILS(EOPNOTSUPP, mmap(0, PAGE, RW, MAP_SHARED_VALIDATE | MAP_SYNC, file, 0));
  FAILS(EOPNOTSUPP, mmap(0, PAGE, RW, MAP_SHARED_VALIDATE | 0x200000, file, 0));
  REQUIRE(mmap(0, PAGE, RW, MAP_SHARED_VALIDATE, file, 0) != MAP_FAILED);
  FAILS(EINVAL, mmap(0, PAGE, RW, MAP_SHARED_VALIDATE | MAP_ANONYMOUS, -1, 0));
  FAILS(EINVAL, mmap(0, PAGE, RW, MAP_PRIVATE | MAP_GROWSDOWN, file, 0));
  FAILS(EINVAL, mmap(0, PAGE, RW, MAP_PRIVATE | MAP_HUGETLB, file, 0));
  unsigned char resident = 0;
  char *populated = mmap(0, MIB, RW, ANONYMOUS | MAP_NORESERVE | MAP_POPULATE, -1, 0);
  REQUIRE(mincore(populated + MIB - PAGE, PAGE, &resident) == 0 && resident == 1);

  char *p = mmap(0, 3 * PAGE, RW, ANONYMOUS, -1, 0);
  munmap(p + PAGE, PAGE);
  FAILS(ENOMEM, mprotect(p, 3 * PAGE, PROT_READ));
  REQUIRE(poke(p) == SIGSEGV && poke(p + 2 * PAGE) == 0);
  FAILS(EINVAL, mprotect(p, PAGE, RW | PROT_GROWSDOWN));

  char *room = mmap(0, 32 * MIB, PROT_NONE, ANONYMOUS, -1, 0);
  munmap(room, 32 * MIB), setrlimit(RLIMIT_STACK, &(struct rlimit){8 * MIB, 8 * MIB});
  char *stack = mmap(room + 31 * MIB, PAGE, RW, ANONYMOUS | MAP_GROWSDOWN | MAP_FIXED, -1, 0);
  REQUIRE(poke(stack - 1) == 0 && poke(stack - 7 * MIB) == 0 && poke(stack - 9 * MIB) == SIGSEGV);
  REQUIRE(mprotect(stack, PAGE, PROT_READ | PROT_GROWSDOWN) == 0 && poke(stack - MIB) == SIGSEGV);
}

CASE(second_views) {
  char *shared = mmap(0, 2 * PAGE, RW, SHARED, -1, 0), *view = mmap(0, PAGE, RW, MAP_SHARED, file_of("a", PAGE), 0);
  for (int i = 0; i < 2; i++) {
    char *first = i ? view : shared, *second = mremap(first, 0, PAGE, MREMAP_MAYMOVE);
    REQUIRE(second != MAP_FAILED && (first[0] = 3, second[0] == 3));
    second = mremap(second, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, mmap(0, PAGE, 0, ANONYMOUS, -1, 0));
    REQUIRE((second[0] = 4, first[0] == 4) && munmap(first, PAGE) == 0 && second[0] == 4);
  }
  REQUIRE(get_file("a")[0] == 4);
  char *private = mmap(0, PAGE, RW, ANONYMOUS, -1, 0);
  FAILS(EINVAL, mremap(private, 0, PAGE, MREMAP_MAYMOVE));
  FAILS(EINVAL, mremap(private, PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, 0));
  char *moved = (private[0] = 8, mremap(private, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, 0));
  REQUIRE(moved[0] == 8 && private[0] == 0);
}

CASE(locks) {
  char *p = mmap(0, 2 * PAGE, RW, ANONYMOUS, -1, 0);
  FAILS(EINVAL, mlock2(p, PAGE, 2));
  FAILS(EINVAL, mlockall(0));
  FAILS(EINVAL, mlockall(MCL_ONFAULT));
  REQUIRE(mlock(p + 1, 1) == 0 && madvise(p + PAGE, PAGE, MADV_DONTNEED) == 0);
  FAILS(EINVAL, madvise(p, PAGE, MADV_DONTNEED));
  FAILS(EBUSY, msync(p, PAGE, MS_INVALIDATE));
  REQUIRE((p[0] = 1, madvise(p, PAGE, MADV_DONTNEED_LOCKED) == 0 && p[0] == 0));
  REQUIRE(munlock(p, PAGE) == 0 && madvise(p, PAGE, MADV_DONTNEED) == 0);
  FAILS(EINVAL, madvise(mmap(0, PAGE, RW, ANONYMOUS | MAP_LOCKED, -1, 0), PAGE, MADV_DONTNEED));
  REQUIRE(mlockall(MCL_FUTURE) == 0);
  FAILS(EINVAL, madvise(p = mmap(0, PAGE, RW, ANONYMOUS, -1, 0), PAGE, MADV_DONTNEED));
  REQUIRE(munlockall() == 0 && madvise(p, PAGE, MADV_DONTNEED) == 0);
}

CASE(seals) {
  int file = memfd_create("m", MFD_ALLOW_SEALING);
  char *earlier = (ftruncate(file, PAGE), mmap(0, PAGE, RW, MAP_SHARED, file, 0));
  REQUIRE(fcntl(file, F_ADD_SEALS, F_SEAL_FUTURE_WRITE) == 0);
  char *later = mmap(0, PAGE, PROT_READ, MAP_SHARED, file, 0);
  REQUIRE((earlier[0] = 2, later[0] == 2));
  FAILS(EACCES, mprotect(later, PAGE, RW));
  FAILS(EPERM, madvise(earlier, PAGE, MADV_REMOVE));
}

CASE(quotas) {
  setrlimit(RLIMIT_DATA, &(struct rlimit){50 * MIB, 50 * MIB}), setrlimit(RLIMIT_AS, &(struct rlimit){200 * MIB, 200 * MIB});
  FAILS(ENOMEM, mmap(0, 200 * MIB, PROT_NONE, ANONYMOUS, -1, 0));
  FAILS(ENOMEM, mmap(0, 60 * MIB, RW, ANONYMOUS, -1, 0));
  FAILS(ENOMEM, sbrk(60 * MIB));
  char *p = mmap(0, 110 * MIB, PROT_NONE, ANONYMOUS, -1, 0);
  REQUIRE(p != MAP_FAILED && mmap(p, 110 * MIB, PROT_READ, ANONYMOUS | MAP_FIXED, -1, 0) == p);
  FAILS(ENOMEM, mprotect(p, 60 * MIB, RW));
  FAILS(ENOMEM, mremap(p, 110 * MIB, 250 * MIB, MREMAP_MAYMOVE));
  REQUIRE(munmap(p, 110 * MIB) == 0 && mmap(0, 150 * MIB, RW, SHARED, -1, 0) != MAP_FAILED);
}

static void *tag_control(void *unused) { return (void *)(long)prctl(PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0); }

CASE(tags) {
  char *page = strcpy(mmap(0, PAGE, RW, ANONYMOUS, -1, 0), "/dev/null"), *tagged = page + (0x5aL << 56);
  SHOW(tagged[0]), SHOW(prctl(PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0)), TRY(open(tagged, O_RDONLY)), SHOW(write(1, tagged, 4));
  SHOW(writev(1, &(struct iovec){tagged, 4}, 1));
  SHOW(prctl(PR_SET_TAGGED_ADDR_CTRL, 1L << 40, 0, 0, 0)), SHOW(prctl(PR_SET_TAGGED_ADDR_CTRL, 1, 1, 0, 0));
  SHOW(prctl(PR_GET_TAGGED_ADDR_CTRL, 1, 0, 0, 0));
  SHOW(prctl(PR_SET_TAGGED_ADDR_CTRL, PR_TAGGED_ADDR_ENABLE, 0, 0, 0)), SHOW(prctl(PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0));
  TRY(open(tagged, O_RDONLY)), SHOW(write(1, tagged, 4)), SHOW(writev(1, &(struct iovec){tagged, 4}, 1));
  pthread_t thread;
  void *inherited;
  pthread_create(&thread, 0, tag_control, 0), pthread_join(thread, &inherited), SHOW(inherited);
  SHOW(prctl(PR_SET_TAGGED_ADDR_CTRL, 0, 0, 0, 0)), SHOW(write(1, tagged, 4));
}

static void *volatile fault_address;
static void note_address(int number, siginfo_t *info, void *context) { fault_address = info->si_addr, siglongjmp(escape, 1); }

CASE(tagged_faults) {
  enum { EXPOSE_TAGBITS = 0x800 };
  char *page = mmap(0, PAGE, PROT_NONE, ANONYMOUS, -1, 0), *tagged = page + (0x5aL << 56);
  if (handle(SIGSEGV, note_address, 0), !sigsetjmp(escape, 1)) *(volatile char *)tagged = 1;
  REQUIRE(fault_address == page);
  if (handle(SIGSEGV, note_address, EXPOSE_TAGBITS), !sigsetjmp(escape, 1)) *(volatile char *)tagged = 1;
  REQUIRE(fault_address == tagged);
}

CASE(tagged_mappings) {
  char *page = mmap(0, PAGE, RW, ANONYMOUS, -1, 0), *tagged = page + (0x5aL << 56);
  REQUIRE(mprotect(tagged, PAGE, PROT_READ) == 0 && poke(page) == SIGSEGV);
  REQUIRE(msync(tagged, PAGE, MS_ASYNC) == 0 && madvise(tagged, PAGE, MADV_DONTNEED) == 0);
  REQUIRE(munmap(tagged, PAGE) == 0 && prctl(PR_SET_TAGGED_ADDR_CTRL, PR_TAGGED_ADDR_ENABLE, 0, 0, 0) == 0);
  FAILS(ENOMEM, mmap(tagged, PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0));
}

// Another process writes the file whenever the guest prints. The first argument says how the changes leave the mapping.
CASE(other_writer) {
  int file = open("a", O_RDWR);
  char *p = mmap(0, 3 * PAGE, RW, MAP_SHARED, file, 0), byte;
  p[1] = 'G';
  for (int i = 0; i < PAGE; i += 2) p[2 * PAGE + i] = 'G';
  puts("mapped");
  if (!strcmp(*arguments, "munmap")) munmap(p, 3 * PAGE);
  if (!strcmp(*arguments, "mprotect")) mprotect(p, 3 * PAGE, PROT_READ);
  if (!strcmp(*arguments, "mremap")) mremap(p, 3 * PAGE, 3 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, mmap(0, 3 * PAGE, 0, ANONYMOUS, -1, 0));
  if (!strcmp(*arguments, "read")) pread(file, &byte, 1, 0);
  if (!strcmp(*arguments, "fsync")) fsync(file);
  if (!strcmp(*arguments, "msync")) msync(p, 3 * PAGE, MS_SYNC);
  if (!strcmp(*arguments, "invalidate") && (msync(p, 3 * PAGE, MS_INVALIDATE), p[0] != 'o')) exit(1);
  if (!strcmp(*arguments, "mmap") && *(char *)mmap(0, 3 * PAGE, RW, MAP_SHARED, file, 0) != 'o') exit(1);
}

CASE(written_once) {
  int file = open("a", O_RDWR);
  char *first = mmap(0, PAGE, RW, MAP_SHARED, file, 0), *second = mmap(0, PAGE, RW, MAP_SHARED, file, 0);
  first[0] = 'G', msync(second, PAGE, MS_SYNC), puts("synchronised");
}

// Every other one of 100,000 mappings goes, in a scattered order, and larger ones must then pass all the holes.
CASE(many) {
  enum { COUNT = 100000 };
  static char *pages[COUNT];
  long sum = 0;
  for (long i = 0; i < COUNT; i++) pages[i] = mmap(0, PAGE, i % 2 ? RW : RW | PROT_EXEC, ANONYMOUS, -1, 0);
  for (long i = 0; i < COUNT; i += 100) pages[i + 1][0] = 1;
  for (long i = 0; i < COUNT / 2; i++) sum += munmap(pages[2 * (i * 7919 % (COUNT / 2))], PAGE);
  for (long i = 0; i < COUNT / 20; i++) sum += mmap(0, 2 * PAGE, PROT_READ, ANONYMOUS, -1, 0) == MAP_FAILED;
  for (long i = 0; i < COUNT; i += 100) sum += mprotect(pages[i + 1], PAGE, PROT_READ) + pages[i + 1][0];
  REQUIRE(sum == COUNT / 100);
}
