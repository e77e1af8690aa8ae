// Loads the library that its argument names.
#include "cases.h"
#include <dlfcn.h>
#include <iconv.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>

static void *library;

static void *symbol(const char *name) {
  library = library ?: dlopen(arguments[0], RTLD_LAZY);
  if (!library) fputs(dlerror(), stderr), fputc('\n', stderr), exit(1);
  return dlsym(library, name);
}

static void *count(void *unused) { return SHOW(((int (*)(void))symbol("plugin_count"))()), NULL; }

CASE(loading) {
  pthread_t thread;
  count(0), count(0), pthread_create(&thread, 0, count, 0), pthread_join(thread, 0), count(0);
  Dl_info info;
  SHOW(dladdr(symbol("plugin_loop"), &info)), TEXT(info.dli_sname), SHOW(symbol("nothing"));
  SHOW(dlclose(library)), library = 0, count(0), SHOW(dlopen("libnothing.so", RTLD_NOW)), TEXT(dlerror());
  printf("%a\n", tgamma(strlen(arguments[0]) * 0.1));
}

// The C library finds these in the sysroot by itself.
CASE(conversion) {
  char out[16] = "", *from = "\xa4", *to = out;
  size_t left = 1, room = 15;
  SHOW(iconv(iconv_open("UTF-8", "ISO-8859-15"), &from, &left, &to, &room)), TEXT(out);
}

CASE(variant) { puts(((const char *(*)(void))symbol("plugin_variant"))()); }
CASE(crash) { ((void (*)(long))symbol("plugin_crash"))(0x123); }
CASE(loop) { SHOW(((unsigned (*)(unsigned))symbol("plugin_loop"))(500000)), dlclose(library); }
