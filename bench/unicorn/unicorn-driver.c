// Unicorn's side of the comparison. It mirrors a64jit-driver.ts, and protocol.ts describes both.
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unicorn/unicorn.h>

enum { CODE = 0x10000, DATA = 0x1000000, PAGE = 0x1000, HOOKED = CODE + 16, DEVICE = 0x9000000, DIRTY_PAGES = 3 };
enum { PROCESSORS_TO_CREATE = 500, RESTORES = 30000 };

static uint64_t callbacks;

struct code {
  void *bytes;
  size_t size;
};

struct moment {
  double wall, cpu;
};

static void check(uc_err error) {
  if (error != UC_ERR_OK) errx(1, "%s", uc_strerror(error));
}

static struct code read_code(const char *path) {
  FILE *file = fopen(path, "rb");
  if (!file || fseek(file, 0, SEEK_END) != 0) err(1, "%s", path);
  struct code code = {.size = ftell(file)};
  rewind(file);
  code.bytes = malloc(code.size);
  if (!code.bytes || fread(code.bytes, 1, code.size, file) != code.size) err(1, "%s", path);
  fclose(file);
  return code;
}

static double seconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static struct moment now(void) { return (struct moment){seconds(CLOCK_MONOTONIC), seconds(CLOCK_PROCESS_CPUTIME_ID)}; }

static uc_engine *create(struct code code) {
  uc_engine *cpu;
  check(uc_open(UC_ARCH_ARM64, UC_MODE_ARM, &cpu));
  check(uc_mem_map(cpu, CODE, (code.size / PAGE + 1) * PAGE, UC_PROT_READ | UC_PROT_EXEC));
  check(uc_mem_map(cpu, DATA, PAGE, UC_PROT_READ | UC_PROT_WRITE));
  check(uc_mem_write(cpu, CODE, code.bytes, code.size));
  check(uc_reg_write(cpu, UC_ARM64_REG_X28, &(uint64_t){DATA}));
  return cpu;
}

static uc_engine *run(uc_engine *cpu, struct code code) {
  check(uc_emu_start(cpu, CODE, CODE + code.size, 0, 0));
  return cpu;
}

/** Prints the mean time of the repeats since `started`, and the processor's state. */
static void print_outcome(struct moment started, int repeats, uc_engine *cpu) {
  struct moment ended = now();
  printf("{\"wallSeconds\": %.9e, \"cpuSeconds\": %.9e, \"state\": \"", (ended.wall - started.wall) / repeats,
         (ended.cpu - started.cpu) / repeats);
  uint64_t value;
  for (int n = 0; n < 31; n++) {
    // Unicorn numbers X29 and X30 apart from the rest.
    check(uc_reg_read(cpu, n < 29 ? UC_ARM64_REG_X0 + n : UC_ARM64_REG_X29 + n - 29, &value));
    printf("%" PRIx64 " ", value);
  }
  check(uc_mem_read(cpu, DATA, &value, sizeof value));
  printf("%" PRIx64 " %" PRIx64 "\"}\n", value, callbacks);
}

static void time_run(struct code code) {
  uc_engine *cpu = create(code);
  struct moment started = now();
  print_outcome(started, 1, run(cpu, code));
}

/** Closing a processor is part of the time, as collecting one is on a64jit's side. */
static void time_create(struct code code) {
  struct moment started = now();
  for (int done = 1; done < PROCESSORS_TO_CREATE; done++) check(uc_close(run(create(code), code)));
  print_outcome(started, PROCESSORS_TO_CREATE, run(create(code), code));
}

static void restore_and_run(uc_engine *cpu, uc_context *registers, struct code code) {
  static const char zeros[DIRTY_PAGES * PAGE];
  for (int done = 0; done < RESTORES; done++) {
    check(uc_context_restore(cpu, registers));
    check(uc_mem_write(cpu, DATA, zeros, sizeof zeros));
    run(cpu, code);
  }
}

static void time_restore(struct code code) {
  uc_engine *cpu = create(code);
  uc_context *registers;
  check(uc_mem_map(cpu, DATA + PAGE, (DIRTY_PAGES - 1) * PAGE, UC_PROT_READ | UC_PROT_WRITE));
  check(uc_context_alloc(cpu, &registers));
  check(uc_context_save(cpu, registers));
  restore_and_run(cpu, registers, code);
  struct moment started = now();
  restore_and_run(cpu, registers, code);
  print_outcome(started, RESTORES, cpu);
}

/** It serves as every kind of callback, and ignores their arguments. */
static uint64_t count(void) { return ++callbacks; }

static void time_second_run(uc_engine *cpu, struct code code) {
  run(cpu, code);
  struct moment started = now();
  print_outcome(started, 1, run(cpu, code));
}

/** Unicorn's ranges include their last address. */
static void time_hook(struct code code, int type, uint64_t first, uint64_t last) {
  uc_engine *cpu = create(code);
  check(uc_hook_add(cpu, &(uc_hook){0}, type, count, NULL, first, last));
  time_second_run(cpu, code);
}

static void time_code_hook(struct code code) { time_hook(code, UC_HOOK_CODE, 0, DATA - 1); }
static void time_address_hook(struct code code) { time_hook(code, UC_HOOK_CODE, HOOKED, HOOKED); }
static void time_memory_hook(struct code code) { time_hook(code, UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE, DATA, DATA + PAGE - 1); }
static void time_svc(struct code code) { time_hook(code, UC_HOOK_INTR, 0, DATA - 1); }

static void time_device(struct code code) {
  uc_engine *cpu = create(code);
  check(uc_mmio_map(cpu, DEVICE, PAGE, (void *)count, NULL, NULL, NULL));
  time_second_run(cpu, code);
}

static const struct {
  const char *name;
  void (*time)(struct code);
} SCENARIOS[] = {
    {"run", time_run},
    {"create", time_create},
    {"restore", time_restore},
    {"code-hook", time_code_hook},
    {"address-hook", time_address_hook},
    {"memory-hook", time_memory_hook},
    {"device", time_device},
    {"svc-stop", time_svc},
    {"svc-hook", time_svc},
};

int main(int argc, char **argv) {
  if (argc != 3) errx(2, "usage: %s SCENARIO CODE_FILE", argv[0]);
  for (size_t i = 0; i < sizeof SCENARIOS / sizeof SCENARIOS[0]; i++) {
    if (strcmp(argv[1], SCENARIOS[i].name) != 0) continue;
    SCENARIOS[i].time(read_code(argv[2]));
    return 0;
  }
  errx(2, "there is no scenario \"%s\"", argv[1]);
}
