// Exceptions that pass through frames whose return addresses are signed, with either key.
#include <cstdio>
#include <stdexcept>

static long destroyed;
struct Guard { ~Guard() { destroyed++; } };

__attribute__((noipa)) static int with_key_a(int depth);

__attribute__((noipa, target("branch-protection=pac-ret+b-key"))) static int with_key_b(int depth) {
  Guard guard;
  return with_key_a(depth - 1) + 1;
}

static int with_key_a(int depth) {
  Guard guard;
  if (depth == 0) throw std::runtime_error("the bottom");
  return with_key_b(depth) + 1;
}

int main() {
  for (int depth = 0; depth < 20; depth++) {
    try {
      with_key_a(depth);
    } catch (const std::exception &error) {
      std::printf("%s, after %ld destructors\n", error.what(), destroyed);
    }
  }
}
