// A shared library.
#include <stdio.h>
#include <sys/auxv.h>

static __thread int counter = 10;
int plugin_count(void) { return ++counter; }

static const char *with_sve(void) { return "sve"; }
static const char *with_simd(void) { return "simd"; }
static void *choose(unsigned long hwcap) { return hwcap & HWCAP_SVE ? with_sve : with_simd; }
const char *plugin_variant(void) __attribute__((ifunc("choose")));

void plugin_crash(volatile int *pointer) { *pointer = 1; }

unsigned plugin_loop(unsigned rounds) {
  unsigned hash = 1;
  while (rounds--) hash = hash * 31 + (hash >> 7);
  return hash;
}

__attribute__((constructor)) static void loaded(void) { puts("loaded"); }
__attribute__((destructor)) static void unloaded(void) { puts("unloaded"); }
