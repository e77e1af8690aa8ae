// A program as a tuner would bring it: its hot loops are in templates, lambdas and the standard library.
#include "geometry.h"
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <map>
#include <string>

using geometry::dot;

volatile int size = 1000, width = 3;

static unsigned next(unsigned &seed) { return seed = seed * 1664525 + 1013904223; }

__attribute__((noinline)) int compare_rows(const std::vector<char> &text, int length) {
  int equal = 0;
  for (std::size_t at = 0; at + 2 * length < text.size(); at++) // loop: compare_rows
    equal += std::memcmp(&text[at], &text[at + length], length) < 0;
  return equal;
}

int main() {
  unsigned seed = 1;
  std::vector<float> a(size, 1.5f), b(size, 0.25f);
  float total = 0;
  for (int round = 0; round < 200; round++) { // loop: rounds
    a[round] = total / 4096;
    total += dot(a, b); // call: dot
  }

  std::vector<double> p(width, 2.0), q(width, 0.5);
  for (int round = 0; round < 20 * size; round++) { // loop: points
    p[round % 3] = round;
    total += dot(p, q);
  }

  geometry::Filter<float, 4> filter;
  for (int round = 0; round < 40; round++) filter.decay(b);

  std::vector<unsigned> keys(2 * size);
  std::generate(keys.begin(), keys.end(), [&] { return next(seed) >> 8; });
  std::sort(keys.begin(), keys.end(), [](unsigned x, unsigned y) { return x % 1000 < y % 1000; });
  std::map<std::string, int> counts;
  for (unsigned key : keys) counts[std::to_string(key % 97)]++;

  int equal = compare_rows(std::vector<char>(5 * size, 'x'), 64 * width);
  std::printf("%g %g %zu %d\n", total, filter.state, counts.size(), equal);
}
