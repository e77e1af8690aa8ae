// Bad pointers and lengths in system calls, in an empty working directory.
#include "cases.h"
#include <sys/ioctl.h>
#include <sys/uio.h>

#define CALL(name, ...) syscall(SYS_##name, __VA_ARGS__)

static void unreadable(char *bad, int file) {
  FAILS(EFAULT, CALL(write, file, bad, 9));
  FAILS(EFAULT, CALL(writev, file, bad, 1));
  FAILS(EFAULT, CALL(writev, file, &(struct iovec){bad, 9}, 1));
  FAILS(EFAULT, CALL(openat, AT_FDCWD, bad, O_RDONLY));
  FAILS(EFAULT, CALL(renameat, AT_FDCWD, "a", AT_FDCWD, bad));
  FAILS(EFAULT, CALL(symlinkat, bad, AT_FDCWD, "l"));
  FAILS(EFAULT, CALL(utimensat, AT_FDCWD, "a", bad, 0));
  FAILS(EFAULT, CALL(nanosleep, bad, 0));
  FAILS(EFAULT, CALL(ppoll, bad, 1, 0, 0, 8));
  FAILS(EFAULT, CALL(rt_sigaction, SIGUSR1, bad, 0, 8));
  FAILS(EFAULT, CALL(rt_sigprocmask, SIG_BLOCK, bad, 0, 8));
  FAILS(EFAULT, CALL(sigaltstack, bad, 0));
  FAILS(EFAULT, CALL(futex, bad, 0, 0, 0));
}

static void unwritable(char *bad, int file) {
  FAILS(EFAULT, CALL(pread64, file, bad, 4, 0));
  FAILS(EFAULT, CALL(fstat, file, bad));
  FAILS(EFAULT, CALL(statx, AT_FDCWD, "a", 0, 0, bad));
  FAILS(EFAULT, CALL(getcwd, bad, 4096));
  FAILS(EFAULT, CALL(getdents64, open(".", O_RDONLY), bad, 999));
  FAILS(EFAULT, CALL(readlinkat, AT_FDCWD, "/proc/self/exe", bad, 99));
  FAILS(EFAULT, CALL(pipe2, bad, 0));
  FAILS(EFAULT, CALL(ioctl, file, FIONREAD, bad));
  FAILS(EFAULT, CALL(clock_gettime, CLOCK_REALTIME, bad));
  FAILS(EFAULT, CALL(getrandom, bad, 8, 0));
  FAILS(EFAULT, CALL(uname, bad));
  FAILS(EFAULT, CALL(prlimit64, 0, 0, 0, bad));
}

CASE(pointers) {
  put_file("a", "text");
  int file = open("a", O_RDWR);
  char *pages = mmap(0, 3 * PAGE, RW, ANONYMOUS, -1, 0), *past_the_file = mmap(0, 2 * PAGE, RW, MAP_PRIVATE, file, 0) + PAGE;
  mprotect(pages + PAGE, PAGE, PROT_NONE), mprotect(pages + 2 * PAGE, PAGE, PROT_READ);
  char *bad[] = {(char *)8, pages + PAGE, past_the_file, (char *)(1L << 47), (char *)(1L << 53), (char *)-8};
  for (int i = 0; i < sizeof bad / sizeof *bad; i++) unreadable(bad[i], file), unwritable(bad[i], file);
  unwritable(pages + 2 * PAGE, file);
  memset(pages, 'x', PAGE);
  FAILS(EFAULT, open(pages + PAGE - 9, O_RDONLY));
  FAILS(EFAULT, CALL(fstat, file, pages + PAGE - 9));
  REQUIRE(!strcmp(get_file("a"), "text"));
}

CASE(lengths) {
  char text[16];
  int file = open("a", O_RDWR | O_CREAT, 0600);
  FAILS(EFAULT, CALL(write, file, text, -1L));
  FAILS(EFAULT, CALL(read, file, text, 1L << 62));
  FAILS(EINVAL, CALL(writev, file, &(struct iovec){text, -1}, 1));
  FAILS(EINVAL, CALL(writev, file, text, 1025));
  FAILS(EINVAL, CALL(pwrite64, file, text, 1, -1L));
  FAILS(EINVAL, CALL(readlinkat, AT_FDCWD, "/proc/self/exe", text, -1));
  FAILS(EINVAL, CALL(ppoll, text, 1L << 30, 0, 0, 8));
  FAILS(EINVAL, CALL(rt_sigprocmask, SIG_BLOCK, text, 0, 9));
  FAILS(EINVAL, CALL(munmap, PAGE, -1L));
  FAILS(ENOMEM, CALL(mmap, 0, -1L, RW, ANONYMOUS, -1, 0));
}

// Makes every system call that returns, with awkward values for arguments. A timer ends the calls that wait.
CASE(every_call) {
  static const int left_out[] = {SYS_exit, SYS_exit_group, SYS_clone, SYS_rt_sigreturn, SYS_kill, SYS_tkill, SYS_tgkill, SYS_rt_sigqueueinfo,
    SYS_rt_tgsigqueueinfo, SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigsuspend, SYS_ppoll, SYS_pselect6, SYS_setitimer, SYS_timer_settime, SYS_futex,
    SYS_close_range, SYS_brk, SYS_fallocate, SYS_prlimit64, SYS_setrlimit};
  char *area = mmap((void *)(1L << 40), 4 * PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0);
  int ends[2], calls = 0;
  pipe2(ends, O_NONBLOCK), signal(SIGPIPE, SIG_IGN), handle(SIGALRM, (void *)getpid, 0), ualarm(2000, 2000);
  int out = fcntl(1, F_DUPFD, 900), file = open("a", O_RDWR | O_CREAT, 0600), folder = open(".", O_RDONLY);
  long values[] = {0, 0, 1, 2, 3, 8, 16, 0x22, 4096, -1, -100, 1L << 31, 1L << 46, 1L << 53, 1L << 63, -1UL >> 1, -4096, 800, 801, 802, 803,
    (long)area, (long)area, (long)area + PAGE, (long)area + 4 * PAGE - 3, (long)"a", (long)"new", (long)""};
#define ANY values[random() % (sizeof values / sizeof *values)]
  for (int i = 0; i < 4; i++) fcntl((int[]){file, folder, ends[0], ends[1]}[i], F_DUPFD, 910);
  for (int number = 0; number < 452; number++) {
    int is_left_out = 0;
    for (int i = 0; i < sizeof left_out / sizeof *left_out; i++) is_left_out |= number == left_out[i];
    for (int i = 0; i < 4; i++) dup2(910 + i, 800 + i), dup2(910, i);
    syscall(SYS_close_range, 4, 799, 0), ftruncate(910, 9);
    for (int round = 0; round < atoi(arguments[0]) && !is_left_out; round++, calls++) {
      long a = ANY, b = ANY, c = ANY, d = ANY, e = ANY, f = ANY;
      int changes_mappings = number == SYS_munmap || number == SYS_mremap || number == SYS_mprotect || number == SYS_madvise || number == SYS_mmap;
      if (changes_mappings && (unsigned long)a % (1L << 56) < 1L << 40) a = (long)area;
      if (number == SYS_mremap && (unsigned long)e % (1L << 56) < 1L << 40) e = 1L << 46;
      if (changes_mappings || round == 0) mmap(area, 4 * PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0);
      for (int i = 0; i < 8; i++) ((long *)area)[i] = ANY;
      long result = syscall(number, a, b, c, d, e, f);
      if (result == -1 && errno == ENOSYS) break;
    }
  }
  dprintf(out, "%d\n", calls);
}
