// Running other programs. QEMU leaves that to the host, which cannot, so these cases check themselves.
#include "family.h"
#include <pthread.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/time.h>

#define SELF "/proc/self/exe"
#define STRINGS(...) ((char *[]){__VA_ARGS__, 0})

static void put_program(const char *path, const char *text) { put_file(path, text), chmod(path, 0755); }

static void copy_self(int to) {
  static char block[65536];
  int from = open(SELF, O_RDONLY);
  for (long count; (count = read(from, block, sizeof block)) > 0;) write(to, block, count);
  close(from);
}

static void install_self(const char *path) {
  int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0755);
  copy_self(file), close(file);
}

CASE(echo) {
  printf("%s as %s:", (char *)getauxval(AT_EXECFN), arguments[-2]);
  for (char **each = arguments; *each; each++) printf(" [%s]", *each);
  printf(" %s %s", getenv("WORD"), get_file("/proc/self/comm"));
}

CASE(naming) {
  install_self("tool");
  ending_of(CHILD(execve("./tool", STRINGS("alias", "echo", "", "a b"), STRINGS("WORD=w"))));
  put_program("inner", "#! \t./tool  echo \nrest"), put_program("outer", "#!inner one two");
  ending_of(CHILD(execve("outer", STRINGS("lost", "x"), 0)));
  int folder = open(".", O_PATH);
  dup2(folder, 20), ending_of(CHILD(syscall(SYS_execveat, 20, "inner", STRINGS("lost"), 0, 0)));
  int memory = memfd_create("program", MFD_CLOEXEC);
  copy_self(memory), dup3(memory, 21, O_CLOEXEC), ending_of(CHILD(fexecve(21, STRINGS("held", "echo"), STRINGS("WORD=m"))));
}

static void note(int number, siginfo_t *info, void *context) {}
static void *replace(void *pid) { execv(SELF, STRINGS("again", "kept", pid)); }
static int counter;

CASE(keeping) {
  static char stack[65536], pid[16];
  pthread_t thread;
  timer_t timer;
  put_file("file", "abc"), dup2(open("file", O_RDWR), 10), dup3(10, 11, O_CLOEXEC), lseek(10, 2, SEEK_SET), umask(027), counter = 1;
  handle(SIGUSR1, note, SA_RESTART), signal(SIGUSR2, SIG_IGN), sigprocmask(SIG_BLOCK, only(SIGTERM), 0), kill(getpid(), SIGTERM), alarm(100);
  timer_create(CLOCK_MONOTONIC, 0, &timer), sigaltstack(&(stack_t){stack, 0, sizeof stack}, 0);
  CHILD(_exit(6)), sprintf(pid, "%d", getpid()), pthread_create(&thread, 0, replace, pid), pause();
}

CASE(kept) {
  struct sigaction action;
  sigset_t set;
  stack_t stack;
  int status;
  REQUIRE(getpid() == atoi(*arguments) && gettid() == getpid() && strstr(get_file("/proc/self/status"), "Threads:\t1\n") && counter == 0);
  REQUIRE(lseek(10, 0, SEEK_CUR) == 2 && fcntl(11, F_GETFD) == -1 && umask(0) == 027);
  REQUIRE(!sigaction(SIGUSR1, 0, &action) && action.sa_handler == SIG_DFL && action.sa_flags == 0 && signal(SIGUSR2, SIG_DFL) == SIG_IGN);
  REQUIRE(!sigpending(&set) && sigismember(&set, SIGTERM) && alarm(0) > 50 && !sigaltstack(0, &stack) && stack.ss_flags == SS_DISABLE);
  FAILS(EINVAL, syscall(SYS_timer_delete, 0));
  REQUIRE(wait(&status) > 0 && status == 6 << 8);
}

CASE(refusals) {
  static char huge[200000], *many[40];
  char **none = STRINGS("none");
  pid_t child;
  install_self("unmarked"), chmod("unmarked", 0644), put_program("text", "echo\n"), put_program("empty", ""), symlink("text", "link");
  put_program("astray", "#!/absent\n"), put_program("blank", "#!  \n"), put_program("circular", "#!circular\n");
  install_self("foreign"), pwrite(open("foreign", O_WRONLY), "\x2b", 1, 18), close(3), install_self("cut"), truncate("cut", 100);
  FAILS(ENOENT, execv("absent", none));
  FAILS(ENOTDIR, execv("text/inner", none));
  FAILS(EACCES, execv(".", none));
  FAILS(EACCES, execv("/dev/null", none));
  FAILS(EACCES, execv("unmarked", none));
  FAILS(ENOEXEC, execv("text", none));
  FAILS(ENOEXEC, execv("empty", none));
  FAILS(ENOEXEC, execv("blank", none));
  FAILS(ENOEXEC, execv("foreign", none));
  FAILS(ENOEXEC, execv("cut", none));
  FAILS(ENOENT, execv("astray", none));
  FAILS(ELOOP, execv("circular", none));
  FAILS(ELOOP, syscall(SYS_execveat, AT_FDCWD, "link", none, 0, AT_SYMLINK_NOFOLLOW));
  FAILS(EFAULT, execv(SELF, STRINGS("name", (char *)8)));
  memset(huge, 'x', sizeof huge - 1);
  FAILS(E2BIG, execv(SELF, STRINGS("name", huge)));
  // Each list fits, and the two together do not, which shows only once the program is being loaded.
  for (int i = 0; i < 15; i++) many[i] = huge + 100000;
  FAILS(E2BIG, execve(SELF, many, many));
  REQUIRE(posix_spawn(&child, "absent", 0, 0, none, environ) == ENOENT && strlen(huge) == sizeof huge - 1);
}

CASE(spawning) {
  posix_spawn_file_actions_t actions;
  pid_t child;
  posix_spawn_file_actions_init(&actions), posix_spawn_file_actions_addopen(&actions, 1, "output", O_WRONLY | O_CREAT, 0600);
  REQUIRE(posix_spawn(&child, SELF, &actions, 0, STRINGS("child", "echo"), STRINGS("WORD=s")) == 0);
  FAILS(EACCES, setpgid(child, child));
  REQUIRE(ending_of(child) == 0 && !strcmp(get_file("output"), SELF " as child: s exe\n"));
}

// A program that is rewritten in place, at once, must not be taken for what it was.
static const volatile char version[] = "version one";
CASE(version) { exit(version[8]); }
CASE(rewritten) {
  install_self("tool");
  for (char letter = 'a'; letter < 'e'; letter++) {
    int file = open("tool", O_RDWR);
    long size = lseek(file, 0, SEEK_END);
    char *bytes = mmap(0, size, RW, MAP_SHARED, file, 0), wanted[12];
    for (int i = 0; i < 12; i++) wanted[i] = i == 8 && letter > 'a' ? letter - 1 : version[i];
    ((char *)memmem(bytes, size, wanted, 12))[8] = letter, munmap(bytes, size), close(file);
    REQUIRE(ending_of(CHILD(execv("tool", STRINGS("tool", "version")))) == letter << 8);
  }
}

// An earlier process's stack and heap are nothing to a later one, nor to its parent.
static __attribute__((noinline)) int deep(int fill) {
  volatile char frame[300000];
  int found = 0;
  for (int i = 0; i < 250000; i += 1000) found |= frame[i], frame[i] = fill;
  return found;
}
CASE(fresh) { exit(deep(1) | *(char *)sbrk(PAGE) | counter++); }
CASE(leftovers) {
  deep(2);
  for (int i = 0; i < 3; i++) REQUIRE(ending_of(CHILD(execv(SELF, STRINGS("child", "fresh")))) == 0);
}

CASE(working) {
  volatile unsigned sum = 0;
  for (int i = 0; i < 3000000; i++) sum += i * i;
}
CASE(repeating) { for (int i = atoi(*arguments); i > 0; i--) ending_of(CHILD(execv(SELF, STRINGS("child", "working")))); }

// Each copy has a constant of its own in the same instruction, and is run often enough to get a Cpu of its own.
CASE(marked) {
  int sum = 0;
  for (int i = 0, mark; i < 30000; i++) { asm volatile("mov %w0, #0x5a00; eor %w0, %w0, #0x3fffffc0" : "=r"(mark)); sum += mark & 63; }
  exit(sum / 30000);
}
CASE(copies) {
  char name[2] = "";
  for (int n = 0; n < 3; n++) {
    *name = 'a' + n, install_self(name);
    int file = open(name, O_RDWR);
    long size = lseek(file, 0, SEEK_END);
    uint32_t *words = mmap(0, size, RW, MAP_SHARED, file, 0), *word = words;
    while ((*word & ~31) != (0x52800000 | 0x5a00 << 5) || word[1] >> 23 != 0x52000000 >> 23) word++;
    *word |= (n + 1) << 5, munmap(words, size), close(file);
  }
  for (int n = 0; n < 15; n++) *name = 'a' + n % 3, printf("%d", ending_of(CHILD(execv(name, STRINGS(name, "marked")))) >> 8), fflush(stdout);
}

CASE(running) { SHOW(ending_of(CHILD(SHOW(execv(*arguments, arguments))))); }
CASE(reading) { for (char **each = arguments; *each; each++) puts(get_file(*each)); }

CASE(length) { SHOW(prctl(PR_SVE_GET_VL)); }
CASE(lengths) {
  int requests[] = {32, 32 | PR_SVE_VL_INHERIT, 64 | PR_SVE_SET_VL_ONEXEC};
  for (int i = 0; i < 3; i++) ending_of(CHILD(prctl(PR_SVE_SET_VL, requests[i]), execv(SELF, STRINGS("child", "length"))));
}
