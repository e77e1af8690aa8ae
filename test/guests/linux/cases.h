// A guest is a set of named cases, of which its first argument picks one. Each prints what the system answers.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define PAGE 4096L
#define RW (PROT_READ | PROT_WRITE)
#define ANONYMOUS (MAP_PRIVATE | MAP_ANONYMOUS)

static inline long show(const char *what, long result, int hides_value) {
  if (result == -1) printf("%s: %s\n", what, strerrorname_np(errno));
  else if (hides_value) printf("%s: ok\n", what);
  else printf("%s: %ld\n", what, result);
  return result;
}

// SHOW prints a value or the errno. TRY is for values that differ between runs, such as addresses.
#define SHOW(...) show(#__VA_ARGS__, (long)(__VA_ARGS__), 0)
#define TRY(...) show(#__VA_ARGS__, (long)(__VA_ARGS__), 1)
#define TEXT(...) printf("%s: %s\n", #__VA_ARGS__, __VA_ARGS__)

// For where QEMU is no oracle. These state what Linux's manual or POSIX requires, and end the guest if it is not so.
#define REQUIRE(...) ((__VA_ARGS__) ? (void)puts(#__VA_ARGS__) : (fprintf(stderr, "line %d: not %s (errno %d)\n", __LINE__, #__VA_ARGS__, errno), exit(1)))
#define FAILS(code, ...) REQUIRE((long)(__VA_ARGS__) == -1 && errno == code)

static struct { const char *name; void (*run)(void); } cases[64];
static int case_count;
// Those after the case's name.
static char **arguments;

#define CASE(id) \
  static void case_##id(void); \
  __attribute__((constructor)) static void add_##id(void) { cases[case_count].name = #id, cases[case_count++].run = case_##id; } \
  static void case_##id(void)

static inline void put_file(const char *path, const char *text) {
  int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
  if (write(file, text, strlen(text)) < 0) perror(path), exit(1);
  close(file);
}

static inline const char *get_file(const char *path) {
  static char text[16384];
  int file = open(path, O_RDONLY);
  if (file < 0) return strerrorname_np(errno);
  long size = 0;
  for (long count; (count = read(file, text + size, sizeof text - 1 - size)) > 0;) size += count;
  text[size] = 0, close(file);
  return text;
}

static inline const char *link_target(const char *path) {
  static char text[4096];
  long size = readlink(path, text, sizeof text - 1);
  return size < 0 ? strerrorname_np(errno) : (text[size] = 0, text);
}

static inline void handle(int number, void (*handler)(int, siginfo_t *, void *), int flags) {
  sigaction(number, &(struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags}, 0);
}

static inline sigset_t *only(int number) {
  static sigset_t set;
  sigemptyset(&set), sigaddset(&set, number);
  return &set;
}

int main(int argc, char **argv) {
  setvbuf(stdout, 0, _IOLBF, 0);
  arguments = argv + 2;
  for (int i = 0; i < case_count; i++)
    if (argc > 1 && !strcmp(argv[1], cases[i].name)) return cases[i].run(), 0;
  fputs("there is no such case\n", stderr);
  return 99;
}
