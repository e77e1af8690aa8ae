// Ways for a guest to end badly.
#include "cases.h"
#include <sys/socket.h>

// As curl does, it reads optional files and then fails for want of a network.
CASE(connecting) { open("/etc/os-release", O_RDONLY), open(*arguments, O_RDONLY), syscall(SYS_ptrace, -1), socket(AF_INET, SOCK_STREAM, 0), exit(1); }
CASE(probing) { socket(AF_UNIX, SOCK_STREAM, 0), syscall(SYS_getxattr, ".", "user.a", 0, 0), exit(1); }
CASE(reading) { open(*arguments, O_RDONLY), exit(1); }
CASE(creating) { creat(*arguments, 0600), exit(1); }

static void die(int number, siginfo_t *info, void *context) { signal(number, SIG_DFL), raise(number); }
static void leave(int number, siginfo_t *info, void *context) { _exit(130); }

CASE(waiting) {
  if (!strcmp(*arguments, "raises")) handle(SIGINT, die, 0);
  if (!strcmp(*arguments, "exits")) handle(SIGINT, leave, 0);
  puts("waiting"), sleep(100);
}

CASE(interrupting) { raise(SIGINT); }

// A name as Swift mangles them, around mapping symbols with suffixes.
asm(".text; .type \"$s4main5crashyyF\", %function; \"$s4main5crashyyF\": nop; \"$x.1\": nop; \"$d.1\": udf #0");
CASE(mangled) { asm volatile("bl \"$s4main5crashyyF\""); }
