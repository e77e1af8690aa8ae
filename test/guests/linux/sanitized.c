// With an argument, it reads beyond a block of the heap.
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  volatile int *block = calloc(6, sizeof *block);
  block[1] = 4;
  int value = block[argc > 1 ? 8 : 1];
  free((void *)block);
  printf("read %d\n", value);
}
