// Formatting, searching and parsing text with glibc.
#include "kernel.h"
#include <ctype.h>

static const char *const words[] = {"vector", "lane", "round", "fused", "page", "branch", "denormal", "trap"};
static char text[16384];

static void run(long rounds) {
  while (rounds--) {
    char *end = text;
    for (int i = 0; i < 200; i++) end += sprintf(end, "%s %u,", words[next_random() % COUNT(words)], next_random() % 100000);
    for (char *at = text; (at = strchr(at, ' ')) != NULL;) checksum = checksum * 31 + strtoul(at, &at, 10);
    for (char *at = text; (at = strstr(at, "fused")) != NULL; at++) checksum += at - text;
    for (char *at = text; *at; at++) checksum += isalpha(*at) ? toupper(*at) : 0;
  }
}
