// Files, folders and descriptors, in an empty working directory.
#include "cases.h"
#include <dirent.h>
#include <ftw.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <sys/timerfd.h>
#include <sys/uio.h>

static char buffer[1 << 17];
static struct stat status;

CASE(reading_and_writing) {
  int file = TRY(open("a", O_RDWR | O_CREAT | O_EXCL, 0600));
  SHOW(write(file, "hello world", 11)), SHOW(lseek(file, 0, SEEK_CUR)), SHOW(read(file, buffer, 5));
  SHOW(lseek(file, -5, SEEK_END)), SHOW(read(file, buffer, 99)), TEXT(buffer);
  SHOW(lseek(file, -99, SEEK_CUR)), SHOW(lseek(file, 0, 9)), SHOW(lseek(file, 3, SEEK_DATA)), SHOW(lseek(file, 11, SEEK_HOLE));
  SHOW(pwrite(file, "W", 1, 6)), SHOW(pread(file, buffer, 3, 6)), TEXT(buffer), SHOW(pread(file, buffer, 1, -1));
  struct iovec parts[] = {{"ab", 2}, {0, 0}, {"cde", 3}}, places[] = {{buffer, 4}, {buffer + 4, 40}};
  SHOW(writev(file, parts, 3)), SHOW(preadv(file, places, 2, 1)), TEXT(buffer), SHOW(pwritev(file, parts, 3, 1));
  SHOW(pwrite(file, "far", 3, 5L << 30)), fstat(file, &status), SHOW(status.st_size);
  SHOW(pread(file, buffer, 9, (5L << 30) - 1)), SHOW(buffer[0]), SHOW(buffer[1]);
  SHOW(ftruncate(file, 4)), TEXT(get_file("a")), SHOW(ftruncate(file, -1)), SHOW(truncate("a", 2)), TEXT(get_file("a"));
  int appending = open("a", O_WRONLY | O_APPEND), reading = open("a", O_RDONLY);
  SHOW(write(appending, "!", 1)), SHOW(lseek(appending, 0, SEEK_CUR)), TEXT(get_file("a"));
  SHOW(read(appending, buffer, 1)), SHOW(write(reading, "x", 1)), SHOW(ftruncate(reading, 0));
  SHOW(posix_fallocate(file, 0, 100)), fstat(file, &status), SHOW(status.st_size), SHOW(fsync(file)), SHOW(fdatasync(file));
  int copy = open("b", O_WRONLY | O_CREAT, 0600);
  off_t offset = 1;
  SHOW(sendfile(copy, reading, &offset, 2)), SHOW(offset), SHOW(copy_file_range(reading, 0, copy, 0, 3, 0)), TEXT(get_file("b"));
  SHOW(unlink("a")), SHOW(pread(file, buffer, 2, 0)), fstat(file, &status), SHOW(status.st_nlink);
  SHOW(close(file)), SHOW(close(file)), SHOW(read(-1, buffer, 1));
}

CASE(opening) {
  put_file("file", "text"), mkdir("folder", 0755), symlink("file", "link"), symlink("gone", "dangling"), symlink("loop", "loop");
  const char *paths[] = {"file", "file/", "file/x", "file/..", "folder", "folder/", "folder/../file", "link", "link/", "dangling", "loop", "", "new/", "no/new", "."};
  int flags[] = {O_RDONLY, O_WRONLY, O_DIRECTORY, O_NOFOLLOW, O_PATH | O_NOFOLLOW, O_CREAT | O_EXCL, O_CREAT | O_RDWR};
  for (int i = 0; i < sizeof paths / sizeof *paths; i++)
    for (int j = 0; j < sizeof flags / sizeof *flags; j++) printf("%s %o ", paths[i], flags[j]), close(TRY(open(paths[i], flags[j], 0600)));
  memset(buffer, 'x', 256), TRY(open(buffer, O_RDONLY)), memset(buffer, '/', 4096), TRY(open(buffer, O_RDONLY));
  put_file("\xff\xfe \n", "not text"), TEXT(get_file("\xff\xfe \n"));
  SHOW(umask(027) >= 0), fstat(open("masked", O_CREAT, 0777), &status), SHOW(status.st_mode);
  SHOW(umask(0)), fstat(open("unmasked", O_CREAT, 0777), &status), SHOW(status.st_mode);
  mkdir("open", 0777), stat("open", &status), SHOW(status.st_mode);
  char name[] = "tempXXXXXX";
  TRY(mkstemp(name));
}

CASE(names) {
  put_file("a", "A"), put_file("b", "B"), SHOW(mkdir("d", 0755)), SHOW(mkdir("d", 0755)), SHOW(mkdir("d/e/", 0755)), SHOW(mkdir("x/y", 0755));
  SHOW(link("a", "c")), SHOW(link("a", "b")), SHOW(link("d", "f")), SHOW(link("no", "f")), stat("a", &status), SHOW(status.st_nlink);
  SHOW(symlink("d/e", "l")), SHOW(symlink("x", "l")), TEXT(link_target("l")), TEXT(link_target("a")), TEXT(link_target("no"));
  SHOW(readlink("l", buffer, 2)), SHOW(access("l/../e", X_OK)), SHOW(access("a", X_OK)), SHOW(access("no", F_OK));
  SHOW(rename("a", "b")), TEXT(get_file("b")), SHOW(rename("a", "b")), SHOW(rename("b", "d")), SHOW(rename("d", "b"));
  SHOW(rename("d", "d/e/f")), SHOW(rename("b", "b")), SHOW(rename("b", "n/")), SHOW(renameat2(AT_FDCWD, "b", AT_FDCWD, "c", RENAME_NOREPLACE));
  SHOW(unlink("d")), SHOW(rmdir("d")), SHOW(rmdir("b")), SHOW(rmdir("l")), SHOW(rmdir("d/.")), SHOW(unlink("b/")), SHOW(unlink("no"));
  int folder = open("d", O_RDONLY);
  SHOW(rename("d", "moved")), SHOW(mkdirat(folder, "g", 0700)), SHOW(access("moved/g", F_OK)), SHOW(mkdirat(open("b", O_RDONLY), "g", 0700));
  SHOW(fchdir(folder)), TEXT(strrchr(getcwd(buffer, 4096), '/')), SHOW(syscall(SYS_getcwd, buffer, 2)), SHOW(chdir("../b")), SHOW(chdir("g"));
  SHOW(rmdir("../g")), SHOW(syscall(SYS_getcwd, buffer, 4096)), TRY(open("x", O_CREAT, 0600));
}

static int visit(const char *path, const struct stat *status, int kind, struct FTW *place) { return place->level ? remove(path) : 0; }

CASE(folders) {
  mkdir("d", 0755), symlink("d", "l"), put_file("f", "");
  struct dirent **entries;
  for (int i = 0, count = scandir(".", &entries, 0, alphasort); i < count; i++)
    lstat(entries[i]->d_name, &status), printf("%s %d %d\n", entries[i]->d_name, entries[i]->d_type, i < 2 || entries[i]->d_ino == status.st_ino);
  for (int i = 0; i < 900; i++) sprintf(buffer, "d/a name that is long enough to need several calls %d", i), put_file(buffer, "");
  DIR *folder = opendir("d");
  long count = 0, place;
  while (readdir(folder))
    if (++count == 500) place = telldir(folder);
  SHOW(count), seekdir(folder, place);
  for (count = 0; readdir(folder);) count++;
  SHOW(count), put_file("d/late", ""), rewinddir(folder);
  for (count = 0; readdir(folder);) count++;
  SHOW(count), SHOW(read(open("d", O_RDONLY), buffer, 1)), SHOW(fsync(dirfd(folder)));
  SHOW(syscall(SYS_getdents64, open(".", O_RDONLY), buffer, 8)), SHOW(syscall(SYS_getdents64, open("f", O_RDONLY), buffer, 999));
  SHOW(nftw(".", visit, 4, FTW_DEPTH | FTW_PHYS)), SHOW(scandir(".", &entries, 0, 0));
}

CASE(attributes) {
  put_file("a", "12345"), symlink("a", "l");
  int file = open("a", O_RDONLY);
  SHOW(chmod("l", 0640)), stat("a", &status), SHOW(status.st_mode), SHOW(fchmod(file, 0604)), fstat(file, &status), SHOW(status.st_mode);
  SHOW(chown("a", -1, getgid())), SHOW(fchown(file, getuid(), -1)), SHOW(lchown("l", -1, -1)), SHOW(chmod("no", 0));
  SHOW(utimensat(AT_FDCWD, "l", (struct timespec[]){{1000, 5000}, {1700000000, 123456000}}, 0));
  SHOW(futimens(file, (struct timespec[]){{77, 1000}, {0, UTIME_OMIT}})), SHOW(futimens(file, (struct timespec[]){{0, -1}, {0, 0}}));
  stat("a", &status), SHOW(status.st_atim.tv_sec), SHOW(status.st_atim.tv_nsec), SHOW(status.st_mtim.tv_sec), SHOW(status.st_mtim.tv_nsec);
  SHOW(utimensat(AT_FDCWD, "l", (struct timespec[]){{5, 0}, {6, 0}}, AT_SYMLINK_NOFOLLOW));
  lstat("l", &status), SHOW(status.st_mode), SHOW(status.st_size), SHOW(status.st_mtime);
  SHOW(fstatat(file, "", &status, AT_EMPTY_PATH)), SHOW(status.st_size), SHOW(fstatat(file, "", &status, 0)), SHOW(fstatat(AT_FDCWD, "a", &status, 1));
}

// Every field, of a file that the test made, and that both emulators are shown.
CASE(layouts) {
  memset(&status, 0x55, sizeof status), stat(arguments[0], &status);
  for (int i = 0; i < sizeof status / 8 - 1; i++) printf("stat %d: %lx\n", i, ((long *)&status)[i]);
  struct statx x;
  SHOW(statx(AT_FDCWD, arguments[0], 0, STATX_BASIC_STATS | STATX_BTIME, &x)), SHOW(x.stx_mask & STATX_BASIC_STATS), SHOW(x.stx_blksize), SHOW(x.stx_nlink);
  SHOW(x.stx_uid), SHOW(x.stx_gid), SHOW(x.stx_mode), SHOW(x.stx_ino), SHOW(x.stx_size), SHOW(x.stx_blocks), SHOW(x.stx_dev_major), SHOW(x.stx_dev_minor);
  SHOW(x.stx_atime.tv_sec), SHOW(x.stx_atime.tv_nsec), SHOW(x.stx_mtime.tv_sec), SHOW(x.stx_mtime.tv_nsec), SHOW(x.stx_ctime.tv_sec), SHOW(x.stx_ctime.tv_nsec);
  SHOW(x.stx_mask & STATX_BTIME), SHOW(x.stx_btime.tv_sec), SHOW(x.stx_btime.tv_nsec);
  struct statvfs system;
  SHOW(statvfs(arguments[0], &system)), SHOW(system.f_bsize), SHOW(system.f_frsize), SHOW(system.f_blocks), SHOW(system.f_namemax), SHOW(system.f_flag & ST_RDONLY);
}

CASE(descriptors) {
  closefrom(3), put_file("a", "0123456789");
  int file = SHOW(open("a", O_RDWR | O_CLOEXEC)), twin = SHOW(dup(file));
  SHOW(fcntl(file, F_GETFD)), SHOW(fcntl(twin, F_GETFD)), SHOW(fcntl(twin, F_SETFD, FD_CLOEXEC)), SHOW(fcntl(twin, F_GETFD));
  SHOW(read(file, buffer, 3)), SHOW(lseek(twin, 0, SEEK_CUR)), SHOW(fcntl(file, F_SETFL, O_APPEND | O_RDONLY)), SHOW(fcntl(twin, F_GETFL) & (O_APPEND | O_ACCMODE));
  SHOW(dup2(file, 20)), SHOW(dup2(20, 20)), SHOW(dup3(20, 20, 0)), SHOW(dup2(21, 22)), SHOW(fcntl(file, F_DUPFD_CLOEXEC, 20)), SHOW(fcntl(file, 9999));
  struct flock lock = {.l_type = F_WRLCK};
  SHOW(fcntl(file, F_SETLK, &lock)), SHOW(fcntl(file, F_GETLK, &lock)), SHOW(lock.l_type);
  int other = open("a", O_RDONLY), count;
  SHOW(flock(file, LOCK_EX)), SHOW(flock(other, LOCK_SH | LOCK_NB)), SHOW(flock(twin, LOCK_UN)), SHOW(flock(other, LOCK_SH | LOCK_NB));
  SHOW(ioctl(other, FIONREAD, &count)), SHOW(count), SHOW(isatty(other)), SHOW(errno);
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){8, 30})), SHOW(dup(0)), SHOW(dup(0)), SHOW(dup(0)), SHOW(open("a", O_RDONLY));
}

CASE(pipes) {
  int ends[2], count;
  SHOW(pipe2(ends, O_NONBLOCK)), SHOW(read(ends[0], buffer, 1)), SHOW(write(ends[0], "x", 1)), SHOW(lseek(ends[0], 0, SEEK_SET));
  fstat(ends[0], &status), SHOW(status.st_mode), SHOW(fcntl(ends[0], F_GETPIPE_SZ));
  SHOW(write(ends[1], buffer, sizeof buffer)), SHOW(write(ends[1], "x", 1)), ioctl(ends[0], FIONREAD, &count), SHOW(count);
  struct pollfd polled[] = {{ends[0], POLLIN}, {ends[1], POLLOUT}, {-1, POLLIN}, {99, POLLIN}};
  SHOW(poll(polled, 4, 0)), printf("%x %x %x %x\n", polled[0].revents, polled[1].revents, polled[2].revents, polled[3].revents);
  SHOW(read(ends[0], buffer, sizeof buffer)), SHOW(poll(polled, 1, 5));
  fd_set readable = {0}, writable = {0};
  FD_SET(ends[0], &readable), FD_SET(ends[1], &writable);
  SHOW(select(ends[1] + 1, &readable, &writable, 0, 0)), SHOW(FD_ISSET(ends[0], &readable)), SHOW(FD_ISSET(ends[1], &writable));
  sprintf(buffer, "/dev/fd/%d", ends[1]), put_file(buffer, "by name");
  close(ends[1]), SHOW(poll(polled, 1, -1)), SHOW(polled[0].revents), SHOW(read(ends[0], buffer, 99)), SHOW(read(ends[0], buffer, 99));
  pipe(ends), close(ends[0]), signal(SIGPIPE, SIG_IGN), SHOW(write(ends[1], "x", 1));
  SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, ends)), SHOW(send(ends[0], "ping", 4, 0)), SHOW(recv(ends[1], buffer, 9, 0));
  SHOW(recv(ends[1], buffer, 9, MSG_DONTWAIT)), SHOW(shutdown(ends[0], SHUT_WR)), SHOW(read(ends[1], buffer, 9));
}

CASE(events) {
  int epoll = epoll_create1(0), counter = eventfd(0, EFD_NONBLOCK), timer = timerfd_create(CLOCK_MONOTONIC, 0);
  struct epoll_event event = {EPOLLIN | EPOLLET, {.u64 = 0x1122334455667788}}, ready[4];
  eventfd_t value;
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &event)), SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &event)), SHOW(epoll_wait(epoll, ready, 4, 1));
  eventfd_write(counter, 2), eventfd_write(counter, 3), SHOW(epoll_wait(epoll, ready, 4, -1)), SHOW(ready[0].events), SHOW(ready[0].data.u64);
  SHOW(epoll_wait(epoll, ready, 4, 0)), SHOW(eventfd_read(counter, &value)), SHOW(value), SHOW(eventfd_read(counter, &value));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, timer, &(struct epoll_event){EPOLLIN, {.u64 = 7}}));
  SHOW(timerfd_settime(timer, 0, &(struct itimerspec){.it_value = {0, 2000000}}, 0));
  SHOW(epoll_wait(epoll, ready, 4, -1)), SHOW(ready[0].data.u64), SHOW(read(timer, &value, 8)), SHOW(value);
  SHOW(epoll_ctl(epoll, EPOLL_CTL_DEL, timer, 0)), SHOW(epoll_ctl(epoll, EPOLL_CTL_DEL, timer, 0));
}

CASE(devices) {
  const char *names[] = {"/dev/null", "/dev/zero", "/dev/full", "/dev/urandom", "/dev/random"};
  for (int i = 0; i < 5; i++) {
    int device = open(names[i], i < 3 ? O_RDWR | O_TRUNC : O_RDONLY), kinds = 0;
    fstat(device, &status), printf("%s %o %d:%d\n", names[i], status.st_mode & S_IFMT, major(status.st_rdev), minor(status.st_rdev));
    memset(buffer, 1, 9999), SHOW(read(device, buffer, 9999)), SHOW(write(device, "abc", 3)), SHOW(lseek(device, 0, SEEK_CUR)), SHOW(isatty(device));
    for (int value = 0; value < 256; value++) kinds += memchr(buffer, value, 9999) != 0;
    SHOW(kinds);
  }
  SHOW(getrandom(buffer, 32, 0)), SHOW(getrandom(buffer + 32, 32, GRND_NONBLOCK)), SHOW(!memcmp(buffer, buffer + 32, 32)), SHOW(getrandom(buffer, 1, 99));
}

CASE(proc) {
  TEXT(link_target("/proc/self/exe")), SHOW(memcmp(get_file("/proc/self/exe"), "\177ELF", 4)), TEXT(get_file("/proc/self/cmdline"));
  SHOW(atoi(link_target("/proc/self")) == getpid()), SHOW(atoi(get_file("/proc/self/stat")) == getpid());
  SHOW(strcmp(link_target("/proc/self/cwd"), getcwd(buffer, 4096))), SHOW(!strstr(get_file("/proc/self/maps"), "[stack]"));
  put_file("a", "A"), sprintf(buffer, "/proc/self/fd/%d", open("a", O_RDONLY)), TEXT(strrchr(link_target(buffer), '/')), TEXT(get_file(buffer));
  // A file that has no name is opened anew, with a position of its own.
  int unnamed = memfd_create("unnamed", 0);
  write(unnamed, "in memory", 9), sprintf(buffer, "/proc/self/fd/%d", unnamed), TEXT(get_file(buffer)), SHOW(lseek(unnamed, 0, SEEK_CUR));
  long total, rest;
  SHOW(sscanf(get_file("/proc/meminfo"), "MemTotal: %ld kB MemFree: %ld kB", &total, &rest));
}
