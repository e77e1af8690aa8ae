// Templates whose loops end up inside their callers. The tests find each loop by the comment on its line.
#include <cstddef>
#include <vector>

namespace geometry {

template <typename T> T dot(const std::vector<T> &a, const std::vector<T> &b) {
  T sum = 0;
  for (std::size_t i = 0; i < a.size(); i++) // loop: dot
    sum += a[i] * b[i];
  return sum;
}

template <typename T, int N> struct Filter {
  T state = 1;

  void decay(std::vector<T> &out) {
    for (T &sample : out) { // loop: decay
      state = state * T(0.5) + sample * T(1e-40);
      sample = state < 0 ? 1 : sample; // "</td><script>window.hacked = 1</script>" stays text
    }
  }
};

} // namespace geometry
