// Python entry points of file repair. src/elision/_native.pyi describes them.
#include <cstring>

#include "binding.hpp"
#include "repair/cauchy.hpp"
#include "repair/field.hpp"
#include "repair/power_sums.hpp"
#include "repair/rolling.hpp"
#include "repair/splice.hpp"

namespace elision {
namespace {

// Takes an array, or else an object whose slices are arrays. That must outlive the result.
Reader reader_of(nb::handle data) {
  if (In<u8> array; nb::try_cast(data, array, false)) return Reader(view(array));
  const auto fetch = [data](i64 offset, std::span<u8> into) {
    const nb::gil_scoped_acquire locked;
    const auto piece = nb::cast<In<u8>>(data[nb::slice(offset, offset + std::ssize(into))]);
    require(piece.size() == into.size(), "a slice has the wrong size");
    std::ranges::copy(view(piece), into.data());
  };
  return {static_cast<i64>(nb::len(data)), fetch};
}

void hash(const Hasher& hasher, nb::handle data, const In<i64, 2>& windows,
          const Out<u64>& hashes) {
  require(extent(windows, 1) == 2 && extent(hashes) == extent(windows), "bad shapes");
  Reader bytes = reader_of(data);
  run_once([&](Pulse& pulse) {
    for (i64 i = 0; i < extent(hashes); ++i) {
      hashes(i) = hasher.hash(bytes, windows(i, 0), windows(i, 1), pulse);
    }
  });
}

void fill(const Hasher& hasher, nb::handle data, const In<i64, 2>& windows, int level,
          i64 leaf_bytes, const Out<u64, 2>& heaps) {
  require(level >= 0 && level <= 32 && (leaf_bytes == kLeafBytes || 2 * leaf_bytes == kLeafBytes) &&
              extent(windows, 1) == 2 && extent(heaps) == extent(windows) &&
              extent(heaps, 1) == i64{1} << level,
          "bad shapes");
  Reader bytes = reader_of(data);
  run_once([&](Pulse& pulse) {
    for (i64 i = 0; i < extent(heaps); ++i) {
      require(windows(i, 1) <= leaf_bytes << level, "no block");
      heaps(i, 0) = hasher.fill(&heaps(i, 0), 1, level, leaf_bytes, bytes, windows(i, 0),
                                windows(i, 1), pulse);
    }
  });
}

void make_haystack(Haystack* self, const Hasher& hasher, nb::handle data) {
  new (self) Haystack(hasher, reader_of(data));
}

void hash_in(Haystack& haystack, const In<i64, 2>& windows, const Out<u64>& hashes) {
  require(extent(windows, 1) == 2 && extent(hashes) == extent(windows), "bad shapes");
  run_once([&](Pulse& pulse) {
    for (i64 i = 0; i < extent(hashes); ++i) {
      hashes(i) = haystack.hash(windows(i, 0), windows(i, 1), pulse);
    }
  });
}

void scan(Haystack& haystack, i64 window, const In<i64, 2>& ranges, const In<u64>& targets,
          const Out<i64>& positions) {
  require(window > 0 && ranges.shape(1) == 2 && targets.size() == positions.size(), "bad scan");
  std::vector<Stretch> stretches(ranges.shape(0));
  for (i64 i = 0; i < extent(ranges); ++i) stretches[i] = {ranges(i, 0), ranges(i, 1)};
  run_once([&](Pulse& pulse) {
    haystack.scan(window, stretches, view(targets), view(positions), pulse);
  });
}

void interleaved_parity(nb::handle data, const In<i64, 2>& windows, const Out<u8, 2>& parities) {
  require(extent(windows, 1) == 2 && extent(parities) == extent(windows) &&
              extent(parities, 1) == splice::kWidth,
          "bad shapes");
  Reader bytes = reader_of(data);
  run_once([&](Pulse& pulse) {
    for (i64 i = 0; i < extent(windows); ++i) {
      std::ranges::copy(splice::parity(bytes, windows(i, 0), windows(i, 1), pulse),
                        &parities(i, 0));
    }
  });
}

i64 find_splice(nb::handle data, i64 head, i64 tail, i64 count, u64 point, u64 excess,
                const Out<u8>& window) {
  require(extent(window) == splice::kWidth, "bad shapes");
  const Reader bytes = reader_of(data);
  i64 place = -1;
  run_once([&](Pulse& pulse) {
    place = splice::find(bytes, head, tail, count, point, excess, window.data(), pulse);
  });
  return place;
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
      const auto source = Reader(view(bytes)).read(pieces(piece, 1), pieces(piece, 2));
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
    for (i64 i = 0; 2 * i < extent(children); ++i) {
      sums.row(i / kLanes)[i % kLanes] = children(2 * i);
    }
    sums.finish();
  });
  u64 coset = 1;
  for (i64 j = 0; j < extent(result); ++j, coset = field::mul(coset, field::kGenerator)) {
    u64 total = 0;
    for (int lane = kLanes - 1; lane >= 0; --lane) {
      total = field::mul_add(total, coset, rows[j][lane]);
    }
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

constexpr i64 kPoints = i64{1} << 32;
constexpr i64 kRowsRead = 512;
constexpr i64 kPrefetched = 2048;

// The first `count` bytes as elements, each times the multiplier. The last is padded with zeros.
void load_words(std::span<const u8> bytes, std::size_t count, u64 multiplier, u64* words) {
  // The processor does not fetch ahead across pages by itself.
  for (std::size_t at = kPrefetched; at < std::min<std::size_t>(kPrefetched + count, bytes.size());
       at += 64) {
    __builtin_prefetch(&bytes[at]);
  }
  const auto load = [&](std::size_t i, std::size_t size) {
    u64 word = 0;
    std::memcpy(&word, &bytes[8 * i], size);
    words[i] = field::canonical(word * multiplier);
  };
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count / 8; ++i) load(i, 8);
  if (count % 8 != 0) load(count / 8, count % 8);
}

void fold(nb::handle data, const In<i64, 2>& pieces, u64 multiplier, const In<u64>& targets,
          const Out<u64, 3>& sums) {
  const i64 run = extent(sums, 1);
  const i64 width = extent(sums, 2);
  require(extent(pieces, 1) == 3 && extent(sums) == extent(targets) && width > 0 &&
              std::has_single_bit(sums.shape(1)),
          "bad shapes");
  Reader bytes = reader_of(data);
  run_once([&](Pulse& pulse) {
    cauchy::Folder folder(run, width, view(targets), sums.data(), pulse);
    i64 row = 0;
    for (i64 piece = 0; piece < extent(pieces); ++piece) {
      require(pieces(piece, 0) >= row && pieces(piece, 0) < kPoints, "pieces out of order");
      row = pieces(piece, 0);
      for (i64 done = 0; done < pieces(piece, 2);) {
        const auto room = folder.from(row);
        const i64 left = pieces(piece, 2) - done;
        const i64 taken =
            std::min<i64>(left, 8 * std::min<i64>(std::ssize(room), kRowsRead * width));
        const auto ahead = bytes.read(pieces(piece, 1) + done, std::min(left, taken + kPrefetched));
        load_words(ahead, taken, multiplier, room.data());
        pulse.tick(taken / 8);
        row += (taken + 8 * width - 1) / (8 * width);
        done += taken;
      }
    }
    folder.finish();
  });
}

void evaluate(const In<u64, 2>& coefficients, u64 shift, const In<i64>& indices,
              const Out<u64, 2>& values) {
  require(coefficients.size() > 0 && extent(values) == extent(indices) &&
              extent(values, 1) == extent(coefficients, 1) &&
              std::ranges::all_of(view(indices), [](i64 i) { return i >= 0 && i < kPoints; }),
          "bad shapes");
  run_once([&](Pulse& pulse) {
    cauchy::evaluate(view(coefficients), extent(values, 1), shift, view(indices), values.data(),
                     pulse);
  });
}

void from_roots(const In<u64>& roots, const Out<u64>& coefficients) {
  require(extent(coefficients) == extent(roots) + 1, "bad shapes");
  run_once([&](Pulse& pulse) {
    std::ranges::copy(cauchy::from_roots(view(roots), pulse), coefficients.data());
  });
}

void multiply(const Out<u64, 2>& rows, const In<u64>& factors) {
  require(extent(factors) == extent(rows), "bad shapes");
  for (i64 i = 0; i < extent(rows); ++i) {
    for (i64 j = 0; j < extent(rows, 1); ++j) rows(i, j) = field::mul(rows(i, j), factors(i));
  }
}

void invert(const Out<u64>& elements) { cauchy::invert(view(elements)); }

void row_points(const In<i64>& indices, const Out<u64>& points) {
  require(extent(points) == extent(indices), "bad shapes");
  std::ranges::transform(view(indices), points.data(), row_point);
}

}  // namespace

void bind_repair(nb::module_& module) {
  nb::class_<Hasher>(module, "Hasher").def(nb::init<u64>()).def("hash", hash).def("fill", fill);
  nb::class_<Haystack>(module, "Haystack")
      .def("__init__", make_haystack, nb::keep_alive<1, 3>())
      .def("hash", hash_in)
      .def("scan", scan);
  module.def("fold", fold);
  module.def("interleaved_parity", interleaved_parity);
  module.def("find_splice", find_splice);
  module.def("evaluate", evaluate);
  module.def("from_roots", from_roots);
  module.def("multiply", multiply);
  module.def("invert", invert);
  module.def("row_points", row_points);
  module.def("leaf_sums", leaf_sums);
  module.def("left_child_sums", left_child_sums);
  module.def("solve_missing", solve_missing);
}

}  // namespace elision
