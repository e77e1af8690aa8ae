// The standard streams, as pipes, files and terminals.
#include "cases.h"
#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>

static char buffer[1 << 20];

CASE(copy) {
  for (long size; (size = read(0, buffer, sizeof buffer)) > 0;)
    if (write(1, buffer, size) != size) exit(1);
}

CASE(endless) {
  if (arguments[0]) signal(SIGPIPE, SIG_IGN);
  while (write(1, buffer, 5000) > 0) continue;
  fputs(strerrorname_np(errno), stderr), exit(3);
}

CASE(alternating) {
  for (int i = 0; i < 4; i++) dprintf(1 + i % 2, "%d\n", i);
}

CASE(by_name) { put_file("/dev/stdout", get_file("/dev/stdin")); }

CASE(one_line) { fputs(fgets(buffer, 99, stdin), stdout); }

CASE(polled_line) {
  poll(&(struct pollfd){0, POLLIN}, 1, -1);
  while (read(0, buffer, 1) == 1 && putchar(*buffer) != '\n') continue;
}

CASE(at_the_end) {
  struct pollfd input = {0, POLLIN};
  SHOW(poll(&input, 1, -1)), SHOW(input.revents), SHOW(read(0, buffer, 1));
}

// A redirected file can be sized, sought, mapped and opened again.
CASE(redirected) {
  struct stat status;
  fstat(0, &status), SHOW(S_ISREG(status.st_mode)), SHOW(status.st_size), SHOW(lseek(0, 4, SEEK_SET)), SHOW(getchar());
  TEXT((char *)mmap(0, 1, PROT_READ, MAP_PRIVATE, 0, 0)), TEXT(get_file("/dev/stdin"));
}

CASE(password) {
  TEXT(getpass("type a password: ")), TEXT(fgets(buffer, 99, stdin));
}

// It dies with the terminal raw.
CASE(left_raw) {
  struct termios raw;
  tcgetattr(0, &raw), raw.c_lflag &= ~(ICANON | ECHO), tcsetattr(0, TCSANOW, &raw), puts("raw");
  for (;;) continue;
}

CASE(terminal) {
  struct termios cooked, raw;
  struct winsize size;
  SHOW(isatty(0)), SHOW(isatty(1)), SHOW(ioctl(1, TIOCGWINSZ, &size)), SHOW(size.ws_row), SHOW(size.ws_col), SHOW(lseek(0, 0, SEEK_CUR));
  SHOW(tcgetattr(0, &cooked)), SHOW(cooked.c_lflag & (ICANON | ECHO | ISIG)), SHOW(cooked.c_cc[VEOF]), SHOW(cooked.c_cc[VINTR]);
  SHOW(ttyname(0) && isatty(open(ttyname(0), O_RDWR))), put_file("/dev/tty", "through /dev/tty\n");
  puts("type a line"), TEXT(fgets(buffer, 99, stdin));
  raw = cooked, raw.c_lflag &= ~(ICANON | ECHO), SHOW(tcsetattr(0, TCSANOW, &raw)), tcgetattr(0, &raw), SHOW(raw.c_lflag & (ICANON | ECHO | ISIG));
  puts("type a key"), SHOW(getchar());
  raw.c_lflag |= ICANON, tcsetattr(0, TCSANOW, &raw);
  puts("type a secret"), TEXT(fgets(buffer, 99, stdin));
  raw.c_lflag &= ~ICANON, raw.c_cc[VMIN] = 0, raw.c_cc[VTIME] = 1, tcsetattr(0, TCSANOW, &raw), SHOW(read(0, buffer, 1));
  tcsetattr(0, TCSANOW, &cooked), puts("type the end"), SHOW(getchar() == EOF);
}

// As a decompressor writes a sparse file: it stops appending, and seeks over the zeros.
CASE(sparse) {
  int flags = fcntl(1, F_GETFL);
  if (flags & O_APPEND) lseek(1, 0, SEEK_END), fcntl(1, F_SETFL, flags & ~O_APPEND);
  write(1, "a", 1), lseek(1, 3, SEEK_CUR), write(1, "b", 1), write(2, "c", 1), lseek(1, 2, SEEK_CUR), fcntl(1, F_SETFL, flags);
}

CASE(patching) { write(1, "?body", 5), lseek(1, -5, SEEK_CUR), write(1, "!", 1), lseek(1, 2, SEEK_CUR); }

CASE(rewinding) { read(0, buffer, 99), lseek(0, atoi(arguments[0]), SEEK_SET); }

CASE(mapped_output) {
  write(1, "abc", 3), *(char *)mmap(0, PAGE, RW, MAP_SHARED, 1, 0) = 'A', write(1, "d", 1), read(1, buffer, 2), write(1, buffer, 2);
}

// The reader drains the pipe once the file `full` appears, and closes it once `drained` does.
CASE(polled_output) {
  struct pollfd output = {1, POLLOUT};
  int size = 0, count;
  fcntl(1, F_SETFL, O_NONBLOCK), dprintf(2, "%d", poll(&output, 1, 0));
  while ((count = write(1, buffer, PAGE)) > 0) size += count;
  dprintf(2, " %d", poll(&output, 1, 0)), sprintf(buffer, "%d", size), put_file("size", buffer), rename("size", "full");
  poll(&output, 1, -1), dprintf(2, " %d", output.revents), put_file("drained", "");
  output.events = 0, poll(&output, 1, -1), dprintf(2, " %d", output.revents);
}

CASE(until_closed) {
  struct pollfd output = {1, 0};
  puts("ready"), poll(&output, 1, -1), exit(output.revents & POLLHUP ? 0 : 1);
}

CASE(nonblocking_by_name) {
  int again = open("/dev/stdin", O_RDONLY | O_NONBLOCK);
  SHOW(fcntl(again, F_GETFL) & O_NONBLOCK), SHOW(fcntl(0, F_GETFL) & O_NONBLOCK);
}
