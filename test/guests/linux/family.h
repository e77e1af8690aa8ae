// What the cases that start processes have in common.
#include "cases.h"
#include <sys/wait.h>

// Runs statements in a child, which then exits with 0.
#define CHILD(...) ({ pid_t child_ = fork(); if (child_ == 0) { __VA_ARGS__; _exit(0); } child_; })

static inline int status_of(pid_t child, int flags) {
  int status = -1;
  return waitpid(child, &status, flags) == child ? status : -2;
}

// Without the bit for a core dump, which depends on the host's settings.
static inline int ending_of(pid_t child) { return status_of(child, 0) & ~0x80; }

// A pipe by which one process lets another go on.
typedef struct { int ends[2]; } Gate;
static inline Gate gate(void) { Gate made; return pipe(made.ends), made; }
static inline void let_go(Gate gate) { write(gate.ends[1], "", 1); }
static inline void await(Gate gate) { read(gate.ends[0], &(char){0}, 1); }
