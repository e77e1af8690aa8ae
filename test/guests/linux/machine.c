// What /proc, /sys and /dev/shm tell a program of itself and of its machine.
#include "cases.h"
#include <ftw.h>
#include <mntent.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <sys/vfs.h>

static char text[4096];

static int visit(const char *path, const struct stat *status, int kind, struct FTW *place) {
  if (S_ISREG(status->st_mode)) get_file(path);
  struct stat again;
  int is_stable = strstr(path, "/fd") || (lstat(path, &again) == 0 && again.st_ino == status->st_ino);
  return kind == FTW_DNR || kind == FTW_NS || !is_stable || (S_ISREG(status->st_mode) && access(path, R_OK)) ? puts(path) : 0;
}

CASE(files) {
  const char *names[] = {"self/smaps", "self/smaps_rollup", "self/limits", "self/mounts", "self/mountinfo", "self/cgroup", "self/fdinfo/0", "thread-self/stat",
    "thread-self/maps", "stat", "uptime", "loadavg", "version", "mounts", "sys/vm/overcommit_memory", "sys/vm/max_map_count", "sys/kernel/pid_max"};
  for (int i = 0; i < sizeof names / sizeof *names; i++) REQUIRE(read(openat(open("/proc", O_PATH), names[i], O_RDONLY), text, 99) > 0);
  REQUIRE(nftw("/proc", visit, 9, FTW_PHYS) == 0 && nftw("/sys", visit, 9, FTW_PHYS) == 0);
  struct statfs system;
  REQUIRE(statfs("/proc/self", &system) == 0 && system.f_type == 0x9fa0 && statfs("/dev/shm", &system) == 0 && system.f_type == 0x01021994);
}

static long field(const char *path, const char *name, int base) { return strtol(strstr(get_file(path), name) + strlen(name), 0, base); }

static void *name_itself(void *unused) {
  pthread_setname_np(pthread_self(), "other"), sprintf(text, "%d/task/%d", getpid(), gettid());
  REQUIRE(!strcmp(link_target("/proc/thread-self"), text) && !strcmp(get_file("/proc/thread-self/comm"), "other\n"));
  REQUIRE(atoi(get_file("/proc/thread-self/stat")) == gettid() && field("/proc/self/status", "Threads:", 10) == 2);
  return NULL;
}

CASE(itself) {
  pthread_t thread;
  pthread_create(&thread, 0, name_itself, 0), pthread_join(thread, 0);
  signal(SIGUSR2, SIG_IGN), sigprocmask(SIG_BLOCK, only(SIGUSR1), 0), setrlimit(RLIMIT_NOFILE, &(struct rlimit){77, 88}), nice(19);
  REQUIRE(field("/proc/self/status", "SigIgn:", 16) >> (SIGUSR2 - 1) & 1 && field("/proc/self/status", "SigBlk:", 16) == 1 << (SIGUSR1 - 1));
  REQUIRE(field("/proc/self/limits", "Max open files", 10) == 77);
  long values[53], count = 4;
  for (char *word = strtok(strrchr(get_file("/proc/self/stat"), ')') + 3, " \n"); word && count < 99; word = strtok(0, " \n")) values[count++ % 53] = atol(word);
  REQUIRE(count == 53 && values[4] == getppid() && values[19] == 19 && values[28] > (long)&count && values[32] == 1 << (SIGUSR1 - 1));
  char *area = mmap(0, 9 * PAGE, PROT_NONE, ANONYMOUS, -1, 0) + PAGE, *line = 0;
  mprotect(area, 7 * PAGE, RW), memset(area, 1, 7 * PAGE), sprintf(text, "%lx-%lx rw-p", (long)area, (long)area + 7 * PAGE);
  FILE *smaps = fopen("/proc/self/smaps", "r");
  while (getline(&line, &(size_t){0}, smaps) > 0 && !strstr(line, text)) continue;
  REQUIRE(fscanf(smaps, "Size: %ld kB KernelPageSize: 4 kB MMUPageSize: 4 kB Rss: %ld", values, values + 1) == 2 && values[0] == 28 && values[1] == 28);
  while (getline(&line, &(size_t){0}, smaps) > 0 && !strstr(line, " ---p ")) continue;
  while (getline(&line, &(size_t){0}, smaps) > 0 && !strstr(line, "VmFlags:")) continue;
  REQUIRE(strstr(line, "VmFlags: mr mw me "));
  int status = open("/proc/self/comm", O_RDONLY);
  read(status, text, 99), pthread_setname_np(pthread_self(), "renamed");
  REQUIRE(pread(status, text, 99, 0) == 8 && !memcmp(text, "renamed\n", 8));
}

CASE(agreement) {
  struct utsname name;
  struct sysinfo machine;
  cpu_set_t set;
  uname(&name), sysinfo(&machine), sched_getaffinity(0, sizeof set, &set), sprintf(text, "Linux version %s ", name.release);
  REQUIRE(!strncmp(get_file("/proc/version"), text, strlen(text)));
  REQUIRE(get_nprocs() == CPU_COUNT(&set) && get_nprocs_conf() == 1 && !strcmp(get_file("/sys/devices/system/cpu/present"), "0\n"));
  REQUIRE(field("/proc/meminfo", "MemTotal:", 10) == machine.totalram / 1024);
  REQUIRE(atoi(get_file("/sys/devices/system/cpu/cpu0/cache/index0/coherency_line_size")) == sysconf(_SC_LEVEL1_DCACHE_LINESIZE));
  REQUIRE(labs(field("/proc/stat", "btime", 10) + atol(get_file("/proc/uptime")) - time(0)) < 60);
}

CASE(mounts) {
  FILE *table = setmntent("/proc/mounts", "r");
  for (struct mntent *entry; (entry = getmntent(table));) printf("%s %s\n", entry->mnt_dir, entry->mnt_opts);
}

CASE(shared_memory) {
  int file = shm_open(arguments[0], O_RDWR | O_CREAT | O_EXCL, 0600);
  REQUIRE(file >= 0 && ftruncate(file, PAGE) == 0);
  strcpy(mmap(0, PAGE, RW, MAP_SHARED, file, 0), "shared");
  REQUIRE(!strcmp(mmap(0, PAGE, PROT_READ, MAP_SHARED, shm_open(arguments[0], O_RDONLY, 0), 0), "shared"));
  sem_t *semaphore = sem_open(arguments[0], O_CREAT | O_EXCL, 0600, 1);
  REQUIRE(semaphore != SEM_FAILED && sem_trywait(semaphore) == 0 && sem_trywait(sem_open(arguments[0], 0)) == -1 && sem_unlink(arguments[0]) == 0);
}

// The working directory is the host's temporary folder, and so holds what is behind /dev/shm.
static int try_to_move(const char *path, const struct stat *status, int kind, struct FTW *place) {
  if (place->level > 0) FAILS(EBUSY, rename(path, "moved"));
  return 0;
}

CASE(shared_memory_stays) { access("/dev/shm", W_OK), nftw(".", try_to_move, 9, FTW_PHYS); }

CASE(memory_model) {
  long value;
  __asm__("mrs %0, ID_AA64MMFR0_EL1" : "=r"(value));
  printf("%lx\n", value);
}
