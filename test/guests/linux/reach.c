// Carries out the operations that its arguments spell, such as `symlink TARGET NAME read NAME`, and prints how each went.
#include "cases.h"
#include <dirent.h>

static int put(int file) { return file < 0 ? -1 : write(file, "changed", 7); }

CASE(steps) {
  // What `at` opened: the paths that follow are relative to it.
  int at = AT_FDCWD, result = 0;
  struct stat status;
  for (char **word = arguments; *word;) {
    char *verb = *word++, *path = *word++, text[4096] = "ok";
#define IS(name) !strcmp(verb, name)
    if (IS("read")) result = openat(at, path, O_RDONLY), result = result < 0 ? -1 : read(result, memset(text, 0, 99), 98);
    else if (IS("write")) result = put(openat(at, path, O_WRONLY | O_CREAT, 0644));
    else if (IS("empty")) result = openat(at, path, O_RDONLY | O_TRUNC);
    else if (IS("stat")) result = fstatat(at, path, &status, 0);
    else if (IS("chmod")) result = fchmodat(at, path, 0, 0);
    else if (IS("fchmod")) result = fchmod(openat(at, path, O_RDONLY), 0);
    else if (IS("touch")) result = utimensat(at, path, 0, 0);
    else if (IS("truncate")) result = truncate(path, 0);
    else if (IS("mkdir")) result = mkdirat(at, path, 0755);
    else if (IS("unlink")) result = unlinkat(at, path, 0);
    else if (IS("rmdir")) result = unlinkat(at, path, AT_REMOVEDIR);
    else if (IS("symlink")) result = symlinkat(path, at, *word++);
    else if (IS("link")) result = linkat(at, path, at, *word++, AT_SYMLINK_FOLLOW);
    else if (IS("rename")) result = renameat(at, path, at, *word++);
    else if (IS("chdir")) result = chdir(path);
    else if (IS("at")) result = at = openat(at, path, O_PATH | O_DIRECTORY);
    else if (IS("list")) {
      struct dirent **entries;
      result = scandirat(at, path, &entries, 0, alphasort), *text = 0;
      for (int i = 2; i < result; i++) strcat(strcat(text, i > 2 ? " " : ""), entries[i]->d_name);
    } else abort();
    puts(result < 0 ? strerrorname_np(errno) : text);
  }
  exit(result < 0);
}
