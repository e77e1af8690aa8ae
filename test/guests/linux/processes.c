// Processes that fork: what they share, how they signal each other, and how they are waited for.
#include "family.h"
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/times.h>

static int global = 1;

static void report_fault(int number, siginfo_t *info, void *context) { _exit(info->si_code); }

CASE(copies) {
  char *mapped = mmap(0, 3 * PAGE, RW, ANONYMOUS, -1, 0), *heap = sbrk(PAGE);
  volatile int local = 2;
  Gate down = gate(), up = gate();
  mapped[0] = 3, mapped[PAGE] = 4, mapped[2 * PAGE] = 5, *heap = 6;
  pid_t parent = getpid(), child = CHILD(
    await(down);
    SHOW(getppid() == parent), SHOW(gettid() == getpid()), SHOW(global), SHOW(local), SHOW(mapped[0]), SHOW(mapped[PAGE]), SHOW(*heap);
    global = local = *heap = 9, munmap(mapped + 2 * PAGE, PAGE), mprotect(mapped, PAGE, PROT_READ), chdir("/"), umask(0777);
    let_go(up), await(down), handle(SIGSEGV, report_fault, 0), mapped[0] = 1);
  umask(022), global = local = mapped[0] = *heap = 7, munmap(mapped + PAGE, PAGE);
  let_go(down), await(up);
  SHOW(global), SHOW(local), SHOW(++mapped[0]), SHOW(mapped[2 * PAGE]), SHOW(*heap), SHOW(umask(0)), SHOW(strcmp(get_current_dir_name(), "/") != 0);
  let_go(down), SHOW(ending_of(child));
}

static int call(void *code) { return ((int (*)(void))code)(); }
static void put_code(uint32_t *code, int result) {
  code[0] = 0x52800000 | result << 5, code[1] = 0xd65f03c0; // mov w0, #result; ret
  __builtin___clear_cache((char *)code, (char *)(code + 2));
}
static long call_often(void *code) {
  long sum = 0;
  for (int i = 0; i < 100000; i++) sum += call(code);
  return sum;
}

CASE(private_code) {
  uint32_t *code = mmap(0, 2 * PAGE, RW | PROT_EXEC, ANONYMOUS, -1, 0), *other = code + PAGE / 4;
  Gate down = gate(), up = gate();
  put_code(code, 1), put_code(other, 5), SHOW(call_often(code)), SHOW(call_often(other));
  handle(SIGSEGV, report_fault, 0);
  pid_t child = CHILD(put_code(code, 2), SHOW(call_often(code)), let_go(up), await(down), SHOW(call_often(code)), SHOW(call_often(other)));
  await(up), SHOW(call_often(code));
  // The first child keeps the page, and its translation, which none of these may reach.
  munmap(other, PAGE);
  SHOW(ending_of(CHILD(call_often(other))));
  SHOW(ending_of(CHILD(*(volatile uint32_t *)other)));
  SHOW(ending_of(CHILD(*(volatile uint32_t *)other = 0)));
  SHOW(write(up.ends[1], other, 1));
  SHOW(ending_of(CHILD(_exit(*(char *)mmap(other, PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0)))));
  let_go(down), SHOW(ending_of(child));
}

// Every process of a tree changes its memory at random, in turns with the others, and checks it against a model.
enum { PAGES = 48, STRIDE = 16 * PAGE };
static unsigned char model[PAGES], *arena;
static unsigned seed;
static unsigned next(unsigned bound) { return (seed = seed * 1664525 + 1013904223) / 256 % bound; }

static int churn(int depth) {
  pid_t children[3];
  int count = 0, wrong = 0;
  for (int step = 0; step < 150; step++) {
    int n = next(PAGES), action = next(16);
    unsigned char *page = arena + n * STRIDE;
    if (action == 0) munmap(page, STRIDE), mmap(page, STRIDE, RW, ANONYMOUS | MAP_FIXED | (n & 1) * MAP_NORESERVE, -1, 0), model[n] = 0;
    else if (action == 1) madvise(page, STRIDE, MADV_DONTNEED), model[n] = 0;
    else if (action == 2) mprotect(page, STRIDE, PROT_NONE), sched_yield(), mprotect(page, STRIDE, RW);
    else if (action < 6) sched_yield();
    else if (action == 6 && depth > 0 && count < 3) children[count] = CHILD(seed += count + 1, _exit(churn(depth - 1))), count++;
    else memset(page + PAGE - 8, model[n] = next(256), 16);
    for (int i = 0; i < PAGES; i++) wrong |= arena[i * STRIDE + PAGE - 1] != model[i] || arena[i * STRIDE + PAGE] != model[i];
  }
  while (count > 0) wrong |= ending_of(children[--count]) != 0;
  return wrong;
}

CASE(churning) {
  arena = mmap(0, PAGES * STRIDE, RW, ANONYMOUS | MAP_NORESERVE, -1, 0);
  SHOW(churn(2));
}

// Two processes rewrite so much, so often, that they cannot go on sharing one memory.
static long sweep(volatile long *data, long step) {
  long sum = 0;
  for (int round = 0; round < 24; round++, sched_yield())
    for (int i = 0; i < 1024; i++) sum += data[i * PAGE / 8] += step;
  return sum;
}
static void *sweep_in_thread(void *data) { return (void *)sweep(data, 3); }

CASE(crowding) {
  long *data = mmap(0, 1024 * PAGE, RW, ANONYMOUS, -1, 0), *shared = mmap(0, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  sweep(data, 1);
  pthread_t thread;
  pid_t child = CHILD(shared[0] = 1, pthread_create(&thread, 0, sweep_in_thread, data), pthread_join(thread, (void **)&shared[1]));
  shared[2] = sweep(data, 2);
  SHOW(ending_of(child)), SHOW(shared[0]), SHOW(shared[1]), SHOW(shared[2]);
}

CASE(shared_memory) {
  struct { pthread_mutex_t mutex; sem_t done; long plain, atomic; volatile int flag; } *shared = mmap(0, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes), pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutex_init(&shared->mutex, &attributes), sem_init(&shared->done, 1, 0), shared->plain = 1000;
  for (int n = 0; n < 3; n++) CHILD(
    while (!shared->flag);
    for (int i = 0; i < 50; i++) {
      pthread_mutex_lock(&shared->mutex);
      long before = shared->plain;
      sched_yield(), shared->plain = before + 1, pthread_mutex_unlock(&shared->mutex);
      __atomic_add_fetch(&shared->atomic, 1, __ATOMIC_SEQ_CST);
    }
    sem_post(&shared->done));
  shared->flag = 1;
  for (int n = 0; n < 3; n++) sem_wait(&shared->done);
  while (wait(0) > 0);
  SHOW(shared->plain), SHOW(shared->atomic);

  put_file("file", "0123");
  int file = open("file", O_RDWR);
  char *view = mmap(0, PAGE, RW, MAP_SHARED, file, 0);
  Gate down = gate(), up = gate();
  view[0] = 'a';
  pid_t child = CHILD(char *own = mmap(0, PAGE, RW, MAP_SHARED, file, 0); TEXT(own), own[1] = 'b', let_go(up), await(down), TEXT(view), own[3] = 'd');
  await(up), TEXT(get_file("file")), pwrite(file, "c", 1, 2), let_go(down), ending_of(child), TEXT(view);
}

CASE(files) {
  put_file("file", "abcdef");
  int file = open("file", O_RDWR), ends[2];
  char byte;
  ending_of(CHILD(read(file, &byte, 1), fcntl(file, F_SETFL, O_APPEND), fcntl(file, F_SETFD, FD_CLOEXEC), close(file)));
  SHOW(lseek(file, 0, SEEK_CUR)), SHOW(fcntl(file, F_GETFL) & O_APPEND), SHOW(fcntl(file, F_GETFD));
  static char block[100000];
  long total = 0;
  pipe(ends), CHILD(write(ends[1], block, sizeof block)), CHILD(write(ends[1], block, sizeof block)), close(ends[1]);
  for (long count; (count = read(ends[0], block, sizeof block)) > 0;) total += count;
  SHOW(total), close(ends[0]);
  pipe(ends), close(ends[0]), SHOW(ending_of(CHILD(write(ends[1], "", 1))));
  mkdir("old", 0777);
  Gate down = gate(), up = gate();
  pid_t child = CHILD(chdir("old"), let_go(up), await(down), TEXT(basename(get_current_dir_name())));
  await(up), rename("old", "new"), let_go(down), ending_of(child);
}

static int lock(int file, int command, int type, int byte) { return fcntl(file, command, &(struct flock){.l_type = type, .l_start = byte, .l_len = 1}); }

CASE(locks) {
  int file = open("file", O_RDWR | O_CREAT, 0600);
  struct flock found = {.l_type = F_WRLCK};
  Gate up = gate();
  lock(file, F_SETLK, F_WRLCK, 0), flock(file, LOCK_EX);
  pid_t child = CHILD(
    SHOW(lock(file, F_SETLK, F_RDLCK, 0)), fcntl(file, F_GETLK, &found), SHOW(found.l_pid == getppid());
    SHOW(flock(file, LOCK_EX | LOCK_NB)), SHOW(flock(open("file", O_RDWR), LOCK_SH | LOCK_NB));
    lock(file, F_SETLK, F_WRLCK, 1), let_go(up), _exit(lock(file, F_SETLKW, F_WRLCK, 0) == -1 && errno == EDEADLK));
  await(up);
  // Whichever of the two comes second is refused.
  int refused = lock(file, F_SETLKW, F_WRLCK, 1) == -1 && errno == EDEADLK;
  lock(file, F_SETLK, F_UNLCK, 0);
  SHOW(refused + WEXITSTATUS(status_of(child, 0))), SHOW(lock(file, F_SETLK, F_WRLCK, 1));
}

CASE(fifos) {
  struct stat status;
  char text[8] = "";
  SHOW(mkfifo("fifo", 0640)), SHOW(mkfifo("fifo", 0640)), stat("fifo", &status), SHOW(status.st_mode);
  SHOW(open("fifo", O_WRONLY | O_NONBLOCK));
  int early = open("fifo", O_RDONLY | O_NONBLOCK);
  SHOW(read(early, text, 1)), SHOW(poll(&(struct pollfd){early, POLLIN}, 1, 0)), close(early), rename("fifo", "moved");
  pid_t child = CHILD(write(open("moved", O_WRONLY), "text", 4));
  int reader = open("moved", O_RDONLY);
  SHOW(read(reader, text, 7)), TEXT(text), SHOW(read(reader, text, 7)), SHOW(ending_of(child));
}

CASE(splicing) {
  int first[2], second[2];
  off64_t from = 1, to = 2;
  put_file("in", "abcdef"), put_file("out", "......."), pipe(first), pipe(second);
  int in = open("in", O_RDONLY), out = open("out", O_WRONLY);
  SHOW(splice(first[0], 0, out, 0, 9, SPLICE_F_NONBLOCK)), SHOW(splice(first[0], &from, out, 0, 9, 0)), SHOW(splice(in, 0, out, 0, 9, 0));
  CHILD(SHOW(splice(in, &from, first[1], 0, 99, 0)), SHOW(from), SHOW(lseek(in, 0, SEEK_CUR))), wait(0), close(first[1]);
  SHOW(splice(first[0], 0, second[1], 0, 3, 0)), SHOW(splice(second[0], 0, out, &to, 9, 0)), SHOW(to);
  SHOW(splice(first[0], 0, out, 0, 9, 0)), SHOW(splice(first[0], 0, out, 0, 9, 0)), TEXT(get_file("out"));
}

static void show_info(siginfo_t *info, pid_t child) { printf("signal %d, code %d, status %d, sender %d\n", info->si_signo, info->si_code, info->si_status, info->si_pid == child); }

CASE(waiting) {
  siginfo_t info;
  struct rusage usage;
  Gate down = gate();
  SHOW(wait(0));
  pid_t child = CHILD(await(down), _exit(0x107));
  SHOW(waitpid(child, 0, WNOHANG)), SHOW(waitid(P_ALL, 0, &info, WEXITED | WNOHANG)), SHOW(info.si_pid), SHOW(waitpid(getpid(), 0, 0));
  SHOW(waitpid(child, 0, __WCLONE)), SHOW(waitpid(child, 0, WNOWAIT)), SHOW(waitid(P_PID, child, &info, WNOHANG)), let_go(down);
  SHOW(waitid(P_PID, child, &info, WEXITED | WNOWAIT)), show_info(&info, child), SHOW(kill(child, 0));
  SHOW(wait4(0, &global, 0, &usage) == child), SHOW(global), SHOW(usage.ru_maxrss > 0), SHOW(kill(child, 0));
  child = CHILD(for (;;));
  int watch = syscall(SYS_pidfd_open, child, 0);
  SHOW(poll(&(struct pollfd){watch, POLLIN}, 1, 0)), SHOW(syscall(SYS_pidfd_send_signal, watch, SIGKILL, 0, 0));
  SHOW(poll(&(struct pollfd){watch, POLLIN}, 1, -1)), SHOW(waitid(P_PIDFD, watch, &info, WEXITED)), show_info(&info, child);
  SHOW(ending_of(CHILD(syscall(SYS_pidfd_send_signal, open("/proc/self", O_DIRECTORY), SIGTERM, 0, 0), usleep(100000))));
  signal(SIGCHLD, SIG_IGN), CHILD(usleep(1000)), SHOW(wait(0));
}

static void note(int number, siginfo_t *info, void *context) {}

CASE(signals) {
  siginfo_t info;
  sigprocmask(SIG_BLOCK, only(SIGCHLD), 0), sigprocmask(SIG_BLOCK, only(SIGUSR1), 0), handle(SIGCHLD, note, 0);
  raise(SIGUSR1), alarm(100);
  pid_t child = CHILD(sigset_t pending; sigpending(&pending), SHOW(sigismember(&pending, SIGUSR1)), SHOW(alarm(0)), _exit(3));
  sigwaitinfo(only(SIGCHLD), &info), show_info(&info, child), wait(0), sigwaitinfo(only(SIGUSR1), 0);
  child = CHILD(sigwaitinfo(only(SIGUSR1), &info), SHOW(info.si_pid == getppid()), SHOW(info.si_value.sival_int), kill(getppid(), SIGUSR1), pause());
  sigqueue(child, SIGUSR1, (union sigval){42}), sigwaitinfo(only(SIGUSR1), &info), SHOW(info.si_pid == child), SHOW(info.si_code);
  kill(child, SIGSTOP), SHOW(status_of(child, WUNTRACED)), sigwaitinfo(only(SIGCHLD), &info), show_info(&info, child);
  SHOW(waitpid(child, 0, WUNTRACED | WNOHANG));
  kill(child, SIGCONT), SHOW(status_of(child, WCONTINUED));
  kill(child, SIGSTOP), status_of(child, WUNTRACED), kill(child, SIGTERM), usleep(2000), SHOW(waitpid(child, 0, WNOHANG));
  kill(child, SIGCONT), SHOW(ending_of(child));
  child = CHILD(raise(SIGSTOP), puts("not reached")), status_of(child, WUNTRACED), kill(child, SIGKILL), SHOW(ending_of(child));
}

CASE(groups) {
  Gate up = gate();
  pid_t leader = CHILD(pause()), member = CHILD(pause()), apart = CHILD(SHOW(setsid() == getpid()), SHOW(setsid()), SHOW(setpgid(0, 0)), let_go(up), pause());
  await(up);
  SHOW(getpgid(leader) == getpgrp()), SHOW(setpgid(member, leader)), SHOW(setpgid(leader, 0)), SHOW(setpgid(member, leader)), SHOW(getpgid(member) == leader);
  SHOW(setpgid(apart, leader)), SHOW(setpgid(member, apart)), SHOW(getsid(apart) == apart), SHOW(getsid(member) == getsid(0));
  SHOW(kill(-leader, SIGTERM)), SHOW(waitpid(-leader, &global, 0) > 0), SHOW(global), SHOW(waitpid(-leader, 0, 0) > 0), SHOW(waitpid(-leader, 0, 0));
  SHOW(kill(-leader, 0)), SHOW(waitpid(0, 0, WNOHANG)), kill(apart, SIGKILL), SHOW(ending_of(apart));
}

static void *spin(void *unused) { for (;;) global++; }

CASE(threaded) {
  pthread_t thread;
  pthread_create(&thread, 0, spin, 0), usleep(1000);
  SHOW(ending_of(CHILD(int before = global; usleep(2000), _exit(*(volatile int *)&global == before))));
}

// The cases below check themselves, since QEMU turns vfork into fork, and does not pass the rest on.

static int set_global(void *value) { return global = *(int *)value, close(9), chdir("/"), 0; }

CASE(sharing) {
  static char stack[65536] __attribute__((aligned(16)));
  volatile int local = 0;
  if (vfork() == 0) usleep(1000), local = 1, _exit(0);
  REQUIRE(local == 1 && wait(0) > 0);
  dup2(1, 9);
  pid_t child = clone(set_global, stack + sizeof stack, CLONE_FILES, &(int){5});
  FAILS(ECHILD, waitpid(child, 0, 0));
  REQUIRE(status_of(child, __WCLONE) == 0 && global == 1 && fcntl(9, F_GETFD) == -1 && strcmp(get_current_dir_name(), "/"));
  child = clone(set_global, stack + sizeof stack, CLONE_VM | CLONE_FS | SIGCHLD, &(int){5});
  REQUIRE(ending_of(child) == 0 && global == 5 && !strcmp(get_current_dir_name(), "/"));
  FAILS(EINVAL, clone(set_global, stack + sizeof stack, CLONE_SIGHAND, &(int){5}));

  char *pages = mmap(0, 2 * PAGE, RW, ANONYMOUS, -1, 0);
  pages[0] = pages[PAGE] = 1, madvise(pages, PAGE, MADV_WIPEONFORK), madvise(pages + PAGE, PAGE, MADV_DONTFORK);
  REQUIRE(ending_of(CHILD(_exit(pages[0]))) == 0 && ending_of(CHILD(_exit(pages[PAGE]))) == SIGSEGV && pages[0] == 1);

  pthread_mutex_t *mutex = mmap(0, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes), pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED), pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_init(mutex, &attributes), ending_of(CHILD(pthread_mutex_lock(mutex), raise(SIGKILL)));
  REQUIRE(pthread_mutex_lock(mutex) == EOWNERDEAD);
}

CASE(orphans) {
  Gate up = gate();
  pid_t self = getpid();
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  ending_of(CHILD(CHILD(while (getppid() != self) usleep(100); _exit(4))));
  REQUIRE(wait(&global) > 0 && global == 4 << 8);
  ending_of(CHILD(CHILD(prctl(PR_SET_PDEATHSIG, SIGTERM), let_go(up), pause()), await(up)));
  REQUIRE(wait(&global) > 0 && global == SIGTERM);
}

CASE(accounts) {
  struct tms before, after;
  char path[64];
  times(&before);
  pid_t child = CHILD(prctl(PR_SET_NAME, "busy"); while (clock() < CLOCKS_PER_SEC / 5));
  waitid(P_PID, child, &(siginfo_t){0}, WEXITED | WNOWAIT), sprintf(path, "/proc/%d/stat", child);
  REQUIRE(strstr(get_file(path), "(busy) Z ") && atoi(strstr(get_file(path), ") Z ") + 4) == getpid());
  wait(0), times(&after);
  REQUIRE(!strcmp(get_file(path), "ENOENT") && ending_of(CHILD(_exit(atoi(link_target("/proc/self")) != getpid()))) == 0);
  REQUIRE(after.tms_cutime + after.tms_cstime >= 18);
  REQUIRE(after.tms_utime + after.tms_stime - before.tms_utime - before.tms_stime < 18);
}

// Only ever to be run where the emulator's own limit holds.
CASE(bomb) {
  if (strcmp(get_file("/proc/sys/kernel/hostname"), "a64jit\n")) exit(98);
  Gate end = gate(), full = gate();
  pid_t first = getpid();
  while (fork() >= 0);
  if (errno != EAGAIN) puts(strerrorname_np(errno));
  close(full.ends[1]), await(full);
  if (getpid() != first) close(end.ends[1]), await(end), _exit(0);
  SHOW(atoi(strchr(get_file("/proc/loadavg"), '/') + 1)), close(end.ends[1]);
  while (wait(0) > 0);
  SHOW(ending_of(CHILD(_exit(1))));
}

CASE(lingering) { CHILD(prctl(PR_SET_NAME, "slow"), usleep(1200000), puts("late")), exit(3); }
CASE(stuck) { CHILD(prctl(PR_SET_NAME, "stuck"), pause()); }
CASE(deadlock) { Gate never = gate(); ending_of(CHILD(await(never))); }

static void say_and_exit(int number, siginfo_t *info, void *context) { puts("interrupted"), _exit(0); }

CASE(interrupted) {
  Gate up = gate();
  CHILD(setsid(), handle(SIGINT, say_and_exit, 0), let_go(up), pause());
  CHILD(prctl(PR_SET_NAME, "deaf"), signal(SIGINT, SIG_IGN), let_go(up), sleep(100));
  await(up), await(up), puts("ready"), pause();
}
