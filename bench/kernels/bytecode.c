// A stack machine's dispatch through a jump table. Its program counts the steps of Collatz sequences.
#include "kernel.h"

enum { PUSH, LOAD, STORE, ADD, MULTIPLY, HALVE, ODD, EQUAL, JUMP, JUMP_IF, HALT };

static uint8_t program[] = {
    LOAD, 0, PUSH, 1, EQUAL, JUMP_IF, 38,                  // 0: until n is 1
    LOAD, 1, PUSH, 1, ADD, STORE, 1,                       // 7: count a step
    LOAD, 0, ODD, JUMP_IF, 26,                             // 14
    LOAD, 0, HALVE, STORE, 0, JUMP, 0,                     // 19
    LOAD, 0, PUSH, 3, MULTIPLY, PUSH, 1, ADD, STORE, 0, JUMP, 0, // 26
    HALT,                                                  // 38
};

KERNEL static uint64_t interpret(const uint8_t *code, uint64_t n) {
  uint64_t variables[2] = {n, 0}, stack[8], *top = stack;
  for (const uint8_t *at = code;;) {
    switch (*at++) {
    case PUSH: *++top = *at++; break;
    case LOAD: *++top = variables[*at++]; break;
    case STORE: variables[*at++] = *top--; break;
    case ADD: top--, top[0] += top[1]; break;
    case MULTIPLY: top--, top[0] *= top[1]; break;
    case HALVE: *top >>= 1; break;
    case ODD: *top &= 1; break;
    case EQUAL: top--, top[0] = top[0] == top[1]; break;
    case JUMP: at = code + *at; break;
    case JUMP_IF: at = *top-- ? code + *at : at + 1; break;
    default: return variables[1];
    }
  }
}

static void run(long rounds) {
  const uint8_t *volatile code = program;
  while (rounds--)
    for (int i = 0; i < 50; i++) checksum = checksum * 31 + interpret(code, next_random() % 1000000 + 1);
}
