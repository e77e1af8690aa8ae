// Flags and corners of the calls on files, in an empty working directory.
#include "cases.h"
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <sys/uio.h>

static char buffer[1 << 16];
static struct stat status;

static int lock(int file, int command, int type, long start, long length) {
  return fcntl(file, command, &(struct flock){.l_type = type, .l_start = start, .l_len = length});
}

static void holder(int file, int command, long start) {
  struct flock found = {.l_type = F_WRLCK, .l_start = start, .l_len = 1};
  fcntl(file, command, &found), printf("at %ld: type %d, %ld+%ld, %d\n", start, found.l_type, found.l_start, found.l_len, found.l_pid == getpid() ? 1 : found.l_pid);
}

static void *close_late(void *file) { return usleep(2000), puts("closing"), close((long)file), NULL; }

CASE(locks) {
  put_file("a", "0123456789");
  int one = open("a", O_RDWR), two = open("a", O_RDWR), reading = open("a", O_RDONLY);
  SHOW(lock(one, F_OFD_SETLK, F_WRLCK, 10, 10)), SHOW(lock(one, F_OFD_SETLK, F_WRLCK, 30, -10)), SHOW(lock(one, F_OFD_SETLK, F_RDLCK, 14, 2)), SHOW(lock(one, F_OFD_SETLK, F_UNLCK, 25, 1));
  for (int start = 9; start < 32; start += 2) holder(two, F_OFD_GETLK, start);
  SHOW(lock(two, F_OFD_SETLK, F_RDLCK, 14, 2)), SHOW(lock(two, F_OFD_SETLK, F_RDLCK, 14, 3)), SHOW(lock(one, F_SETLK, F_RDLCK, 10, 1)), holder(one, F_GETLK, 10);
  SHOW(lock(one, F_SETLK, F_WRLCK, 100, 0)), SHOW(lock(two, F_SETLK, F_WRLCK, 100, 0)), holder(two, F_OFD_GETLK, 1L << 62), SHOW(flock(two, LOCK_EX | LOCK_NB));
  SHOW(lock(reading, F_SETLK, F_WRLCK, 0, 1)), close(reading), holder(two, F_OFD_GETLK, 100);
  SHOW(lock(one, F_SETLK, F_WRLCK, -1, 1)), SHOW(lock(one, F_SETLK, F_WRLCK, 1, -2)), SHOW(lock(one, F_SETLK, F_WRLCK, INT64_MAX, 2));
  SHOW(fcntl(one, F_SETLK, &(struct flock){F_WRLCK, 7})), SHOW(fcntl(one, F_OFD_SETLK, &(struct flock){F_WRLCK, .l_pid = 1}));
  SHOW(fcntl(one, F_OFD_SETLK, &(struct flock){F_WRLCK, SEEK_END, -8, 1})), holder(two, F_OFD_GETLK, 2);
  pthread_t thread;
  pthread_create(&thread, 0, close_late, (void *)(long)one), SHOW(lock(two, F_OFD_SETLKW, F_WRLCK, 0, 0));
}

CASE(appending) {
  for (int access = O_WRONLY; access <= O_RDWR; access++) {
    put_file("a", "abcdef");
    int file = open("a", access | O_APPEND);
    SHOW(pwrite(file, "1", 1, 0)), SHOW(fcntl(file, F_SETFL, 0)), SHOW(write(file, "2", 1)), SHOW(fcntl(file, F_SETFL, O_APPEND)), SHOW(write(file, "3", 1));
    SHOW(lseek(file, 0, SEEK_CUR)), TEXT(get_file("a"));
  }
  int file = open("a", O_RDWR | O_APPEND);
  char *mapped = mmap(0, PAGE, RW, MAP_SHARED, file, 0);
  *mapped = 'M', msync(mapped, PAGE, MS_SYNC), write(file, "4", 1), TEXT(get_file("a"));
}

CASE(seals) {
  int plain = memfd_create("plain", 0), file = memfd_create("sealed", MFD_ALLOW_SEALING);
  SHOW(fcntl(plain, F_GET_SEALS)), SHOW(fcntl(plain, F_ADD_SEALS, F_SEAL_GROW)), SHOW(fcntl(eventfd(0, 0), F_GET_SEALS)), SHOW(fcntl(file, F_ADD_SEALS, 0x1000));
  sprintf(buffer, "/proc/self/fd/%d", file), TEXT(link_target(buffer)), ftruncate(file, PAGE);
  SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK)), SHOW(ftruncate(file, 1)), SHOW(ftruncate(file, 2 * PAGE)), TRY(open(buffer, O_RDWR | O_TRUNC));
  SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_GROW)), SHOW(ftruncate(file, 3 * PAGE)), SHOW(pwrite(file, "x", 1, 2 * PAGE)), SHOW(fallocate(file, 0, 0, 3 * PAGE)), SHOW(write(file, "x", 1));
  char *mapped = mmap(0, PAGE, RW, MAP_SHARED, file, 0);
  SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE)), munmap(mapped, PAGE), SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SEAL)), SHOW(fcntl(file, F_GET_SEALS));
  SHOW(write(file, "x", 1)), SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 1)), SHOW(fcntl(file, F_ADD_SEALS, 0));
  TRY(mmap(0, PAGE, RW, MAP_SHARED, file, 0)), TRY(mmap(0, PAGE, RW, MAP_PRIVATE, file, 0));
}

CASE(holes) {
  int file = memfd_create("holes", 0), ends[2];
  write(file, "abcdefgh", 8), pipe(ends);
  char *mapped = mmap(0, PAGE, RW, MAP_SHARED, file, 0);
  mapped[3] = 'D', SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 2, 3)), SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 7, 1L << 40));
  SHOW(pread(file, buffer, 99, 0)), SHOW(memcmp(buffer, "ab\0\0\0fg", 8)), SHOW(memcmp(mapped, buffer, 8)), SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE, 0, 1));
  SHOW(fallocate(ends[1], 0, 0, 1)), SHOW(posix_fadvise(file, 0, 0, 99)), SHOW(posix_fadvise(ends[0], 0, 0, 0)), SHOW(readahead(ends[0], 0, 1));
  SHOW(sync_file_range(file, 0, 0, 8)), SHOW(sync_file_range(file, 0, 0, 7)), SHOW(sync_file_range(ends[0], 0, 0, 0)), SHOW(syncfs(ends[0]));
  SHOW(copy_file_range(file, &(off_t){0}, file, &(off_t){2}, 4, 0)), SHOW(copy_file_range(file, &(off_t){0}, file, &(off_t){4}, 4, 0));
}

// QEMU checks the whole of a buffer first.
CASE(buffer_before_a_hole) {
  char *pages = mmap(0, 3 * PAGE, RW, ANONYMOUS, -1, 0), *huge = mmap(0, 3L << 30, RW, ANONYMOUS | MAP_NORESERVE, -1, 0);
  int file = open("a", O_RDWR | O_CREAT, 0600);
  mprotect(pages + 2 * PAGE, PAGE, PROT_NONE), write(file, "abcdef", 6);
  REQUIRE(pread(file, pages, 3 * PAGE, 0) == 6 && pread(file, huge, 3L << 30, 0) == 6);
  REQUIRE(pwrite(file, pages, 3 * PAGE, 0) == 2 * PAGE);
  REQUIRE(preadv(file, (struct iovec[]){{buffer, 5}, {pages + PAGE + 96, 1L << 30}}, 2, 0) == 5 + PAGE - 96);
}

CASE(exact_times) {
  int file = open("a", O_RDWR | O_CREAT, 0600);
  struct timespec times[] = {{1700000000, 0}, {1700000000, 123456000}, {1700000000, 999999999}, {1, 1}, {-5, 250000001}, {4000000000, 1000}};
  for (int i = 0; i < 5; i++) {
    SHOW(i % 2 ? futimens(file, times + i) : utimensat(AT_FDCWD, "a", times + i, 0)), stat("a", &status);
    SHOW(status.st_atim.tv_sec), SHOW(status.st_atim.tv_nsec), SHOW(status.st_mtim.tv_sec), SHOW(status.st_mtim.tv_nsec);
  }
  write(file, "x", 1), fstat(file, &status);
  struct statx after;
  futimens(file, (struct timespec[]){{1, 0}, {0, UTIME_OMIT}}), statx(file, "", AT_EMPTY_PATH, STATX_MTIME, &after);
  SHOW(after.stx_mtime.tv_sec == status.st_mtime && after.stx_mtime.tv_nsec == status.st_mtim.tv_nsec), SHOW(status.st_mtime < 4000000000);
}

CASE(set_times) { SHOW(utimensat(AT_FDCWD, arguments[0], (struct timespec[]){{1700000000, 0}, {1700000000, 123456000}}, 0)); }

static int exchange(const char *first, const char *second) { return renameat2(AT_FDCWD, first, AT_FDCWD, second, RENAME_EXCHANGE); }

CASE(exchanging) {
  put_file("a", "A"), mkdir("d", 0755), put_file("d/b", "B");
  int folder = open("d", O_RDONLY);
  SHOW(exchange("a", "none")), SHOW(exchange("a", "a")), SHOW(exchange("d", "d/b")), SHOW(exchange("a", "d/b")), TEXT(get_file("a"));
  SHOW(exchange("a", "d")), TEXT(get_file("a/b")), TEXT(get_file("d")), SHOW(faccessat(folder, "b", R_OK, 0));
  SHOW(renameat2(AT_FDCWD, "a", AT_FDCWD, "d", RENAME_EXCHANGE | RENAME_NOREPLACE));
  sprintf(buffer, "/proc/self/fd/%d", open("d", O_RDONLY)), unlink("d"), TEXT(strrchr(link_target(buffer), '/'));
}

static volatile int excesses;
static void count_excess(int number) { excesses++; }

CASE(size_limit) {
  int file = open("a", O_RDWR | O_CREAT, 0600);
  signal(SIGXFSZ, count_excess), setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, 100});
  SHOW(write(file, buffer, 999)), SHOW(excesses), SHOW(write(file, buffer, 1)), SHOW(excesses), SHOW(pwrite(file, buffer, 9, 95)), SHOW(write(file, buffer, 0));
  SHOW(ftruncate(file, 101)), SHOW(truncate("a", 101)), SHOW(ftruncate(file, 100)), SHOW(excesses), SHOW(write(open("/dev/null", O_WRONLY), buffer, 999));
}

CASE(edges) {
  int signals = signalfd(-1, only(SIGRTMIN), 0), inner = epoll_create1(0), outer = epoll_create1(0);
  struct epoll_event edge = {EPOLLIN | EPOLLET}, ready;
  sigprocmask(SIG_BLOCK, only(SIGRTMIN), 0), epoll_ctl(inner, EPOLL_CTL_ADD, signals, &edge), epoll_ctl(outer, EPOLL_CTL_ADD, inner, &edge);
  for (int round = 0; round < 2; round++) {
    raise(SIGRTMIN), raise(SIGRTMIN), SHOW(epoll_wait(outer, &ready, 1, 0)), SHOW(epoll_wait(inner, &ready, 1, 0)), SHOW(epoll_wait(inner, &ready, 1, 0));
    SHOW(read(signals, buffer, sizeof buffer));
  }
}

// QEMU drops or checks some of these flags itself.
CASE(refused) {
  int epoll = epoll_create1(0), counter = eventfd(0, 0), timer = timerfd_create(CLOCK_MONOTONIC, 0);
  struct epoll_event exclusive = {EPOLLIN | EPOLLEXCLUSIVE};
  struct statx facts;
  FAILS(EPERM, epoll_ctl(epoll, EPOLL_CTL_ADD, open("/dev/null", O_RDONLY), &(struct epoll_event){EPOLLIN}));
  FAILS(EINVAL, epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &(struct epoll_event){EPOLLEXCLUSIVE | EPOLLONESHOT}));
  REQUIRE(epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &exclusive) == 0);
  FAILS(EINVAL, epoll_ctl(epoll, EPOLL_CTL_MOD, counter, &(struct epoll_event){EPOLLIN}));
  FAILS(EINVAL, timerfd_create(CLOCK_PROCESS_CPUTIME_ID, 0));
  FAILS(EINVAL, timerfd_settime(timer, 4, &(struct itimerspec){0}, 0));
  FAILS(EINVAL, signalfd(signalfd(-1, only(SIGUSR1), 0), only(SIGUSR1), 1));
  FAILS(EINVAL, statx(AT_FDCWD, ".", AT_STATX_FORCE_SYNC | AT_STATX_DONT_SYNC, 0, &facts));
  FAILS(EINVAL, statx(AT_FDCWD, ".", 0, STATX__RESERVED, &facts));
  FAILS(EINVAL, open(".", O_TMPFILE | O_RDONLY, 0600));
  FAILS(EINVAL, mknod("node", S_IFLNK | 0600, 0));
  FAILS(EINVAL, fcntl(counter, F_SETFL, O_DIRECT));
  REQUIRE(!(fcntl(open(".", O_RDONLY | 1 << 28), F_GETFL) & 1 << 28));
}
