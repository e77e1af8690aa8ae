// The terminal calls of glibc 2.42 and later, which QEMU 10 lacks.
#include "cases.h"
#include <asm/termbits.h>
#include <sys/ioctl.h>

CASE(settings) {
  struct termios2 new = {0};
  struct termios old;
  REQUIRE(ioctl(0, TCGETS2, &new) == 0 && new.c_lflag & ECHO && new.c_cc[VEOF] == 4);
  REQUIRE((new.c_cflag & CBAUD) == B38400 && new.c_ispeed == 38400 && new.c_ospeed == 38400);
  unsigned requests[] = {TCSETS2, TCSETSW2, TCSETSF2};
  for (int i = 0; i < 3; i++) REQUIRE((new.c_cc[VMIN] = 5 + i, ioctl(0, requests[i], &new)) == 0 && ioctl(0, TCGETS, &old) == 0 && old.c_cc[VMIN] == 5 + i);
  FAILS(ENOTTY, ioctl(1, TCGETS2, &new));
}
