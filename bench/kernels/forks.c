// Fills some megabytes of memory, and then forks 200 children, each of which reads and writes a little of it.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv) {
  size_t size = (size_t)atoi(argv[1]) << 20;
  volatile char *data = memset(malloc(size), 1, size);
  long sum = 0;
  for (int n = 0; n < 200; n++) {
    size_t at = n * 2654435761u % size;
    int status;
    if (fork() == 0) _exit(data[at] += n % 100);
    wait(&status);
    sum += WEXITSTATUS(status) + data[at]++;
  }
  printf("%ld\n", sum);
}
