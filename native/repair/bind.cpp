// Python entry points of file repair. src/elision/_native.pyi describes them.
#include <cstring>

#include "binding.hpp"
#include "repair/field.hpp"
#include "repair/power_sums.hpp"
#include "repair/rolling.hpp"

namespace elision {
namespace {

std::span<const u8> part(const In<u8>& bytes, i64 offset, i64 length) {
  require(offset >= 0 && length >= 0 && length <= extent(bytes) - offset, "outside the file");
  return view(bytes).subspan(offset, length);
}

u64 hash(const Hasher& hasher, const In<u8>& bytes, i64 offset, i64 length) {
  u64 result = 0;
  run_once([&](Pulse& pulse) { result = hasher.hash(part(bytes, offset, length), pulse); });
  return result;
}

void fill(const Hasher& hasher, const Out<u64>& tree, i64 leaves, int level, i64 index,
          const In<u8>& bytes, i64 offset, i64 length) {
  require(level >= 0 && level <= 32 && index >= 0 && index < (i64{1} << (32 - level)), "no block");
  run_once([&](Pulse& pulse) {
    hasher.fill(view(tree), leaves, level, index, part(bytes, offset, length), pulse);
  });
}

void scan(const Hasher& hasher, const In<u8>& bytes, i64 window, const In<i64, 2>& ranges,
          const In<u64>& targets, const Out<i64>& positions) {
  require(window > 0 && ranges.shape(1) == 2 && targets.size() == positions.size(), "bad scan");
  std::vector<Stretch> stretches(ranges.shape(0));
  for (i64 i = 0; i < extent(ranges); ++i) stretches[i] = {ranges(i, 0), ranges(i, 1)};
  run_once([&](Pulse& pulse) {
    hasher.scan(view(bytes), window, stretches, view(targets), view(positions), pulse);
  });
}

void leaf_sums(const In<u8>& bytes, const In<i64, 2>& pieces, u64 mask, const Out<u64, 2>& result) {
  require(pieces.shape(1) == 3 && result.shape(1) == kLanes, "bad shapes");
  std::vector<Row> rows(result.shape(0));
  run_once([&](Pulse& pulse) {
    PowerSums sums(rows, pulse);
    i64 leaf = 0;
    for (i64 piece = 0; piece < extent(pieces); ++piece) {
      require(pieces(piece, 0) >= leaf * kLeafBytes, "pieces out of order");
      leaf = pieces(piece, 0) / kLeafBytes;
      const auto source = part(bytes, pieces(piece, 1), pieces(piece, 2));
      for (i64 at = 0; at < std::ssize(source); at += kLeafBytes) {
        Row& row = sums.row(leaf++);
        if (std::ssize(source) - at >= kLeafBytes) {
          std::memcpy(row.data(), &source[at], kLeafBytes);
        } else {
          std::memcpy(row.data(), &source[at], source.size() - at);
        }
        for (u64& word : row) word = field::canonical(word ^ mask);
      }
    }
    sums.finish();
  });
  for (i64 j = 0; j < extent(result); ++j) std::copy(rows[j].begin(), rows[j].end(), &result(j, 0));
}

// Left child i is lane i % 8 of row i / 8. Each lane has its own coset of the points.
void left_child_sums(const In<u64>& children, const Out<u64>& result) {
  std::vector<Row> rows(result.size());
  run_once([&](Pulse& pulse) {
    PowerSums sums(rows, pulse);
    for (i64 i = 0; 2 * i < extent(children); ++i)
      sums.row(i / kLanes)[i % kLanes] = children(2 * i);
    sums.finish();
  });
  u64 coset = 1;
  for (i64 j = 0; j < extent(result); ++j, coset = field::mul(coset, field::kGenerator)) {
    u64 total = 0;
    for (int lane = kLanes - 1; lane >= 0; --lane)
      total = field::mul_add(total, coset, rows[j][lane]);
    result(j) = total;
  }
}

void solve_missing(const In<i64>& indices, const In<u64, 2>& sent, const In<u64, 2>& known,
                   const Out<u64, 2>& rows) {
  const int lanes = static_cast<int>(rows.shape(1));
  require((lanes == 1 || lanes == kLanes) && extent(rows) == extent(indices), "bad shapes");
  require(sent.size() == rows.size() && known.size() == rows.size(), "bad shapes");
  std::vector<u64> points;
  for (const u64 i : view(indices)) {
    points.push_back(lanes == kLanes ? row_point(i)
                                     : field::mul(row_point(i / kLanes),
                                                  field::power(field::kGenerator, i % kLanes)));
  }
  std::vector<u64> sums(rows.size());
  for (std::size_t j = 0; j < sums.size(); ++j) {
    sums[j] = field::sub(field::canonical(sent.data()[j]), known.data()[j]);
  }
  run_once([&](Pulse& pulse) { solve(points, sums.data(), lanes, rows.data(), pulse); });
}

}  // namespace

void bind_repair(nb::module_& module) {
  nb::class_<Hasher>(module, "Hasher")
      .def(nb::init<u64>())
      .def("hash", hash)
      .def("fill", fill)
      .def("scan", scan);
  module.def("leaf_sums", leaf_sums);
  module.def("left_child_sums", left_child_sums);
  module.def("solve_missing", solve_missing);
}

}  // namespace elision
