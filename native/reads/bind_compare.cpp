// Python entry points for comparing reads. src/elision/_native.pyi describes them.
#include <bit>

#include "reads/compare.hpp"
#include "windows.hpp"

namespace elision {
namespace {

void distances(const WindowArrays& one_arrays, const WindowArrays& other_arrays,
               const In<bool>& flipped, const Out<i64>& edits) {
  const Windows ones(one_arrays);
  const Windows others(other_arrays);
  require(others.size() == ones.size() && extent(flipped) == ones.size() &&
              extent(edits) == ones.size(),
          "arrays of different lengths");
  run_unlocked(ones.size(), 1, [&](Pulse& pulse) {
    return [&](i64 pair) {
      pulse.tick(2 * std::ssize(others[pair]));
      edits(pair) = distance(ones[pair], others[pair], flipped(pair), edits(pair));
    };
  });
}

nb::bytes seeds(const WindowArrays& arrays, u64 first, int k, u32 share, u32 round, int place_step,
                int read_bits) {
  const Windows reads(arrays);
  require(k >= 4 && k <= 31 && std::has_single_bit(share) && share <= 256 && place_step > 0 &&
              read_bits >= 0 && read_bits < 64,
          "sampling out of range");
  std::vector<u64> found;
  run_unlocked(reads.size(), 1, [&](Pulse& pulse) {
    return [&](i64 item) {
      pulse.tick(std::ssize(reads[item]));
      add_seeds(reads[item], first + item, {k, share, round, place_step, read_bits}, found);
    };
  });
  return nb::bytes(found.data(), found.size() * sizeof(u64));
}

}  // namespace

void bind_compare(nb::module_& module) {
  module.def("distances", distances);
  module.def("seeds", seeds);
}

}  // namespace elision
