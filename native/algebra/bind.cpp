// Python entry points of the algebraic codes. src/elision/_native.pyi describes them.
#include <bit>

#include "algebra/crc.hpp"
#include "algebra/transform.hpp"
#include "binding.hpp"

namespace elision {
namespace {

outer::Rows rows_of(const Out<u8, 2>& array) {
  require(extent(array, 1) % outer::kGroupBytes == 0, "rows are not whole groups");
  return {array.data(), extent(array), extent(array, 1)};
}

void transform_rows(const Out<u8, 2>& array, int levels, i64 first, bool inverse,
                    const In<bool>& wanted) {
  const outer::Rows rows = rows_of(array);
  require(levels >= 0 && levels <= 16 && first >= 0 && first <= outer::kElements - rows.count &&
              (first | rows.count) % (i64{1} << levels) == 0 && extent(wanted) == rows.count,
          "runs do not fit");
  run_once([&](Pulse& pulse) { transform(rows, levels, first, inverse, view(wanted), pulse); });
}

void scale_rows(const Out<u8, 2>& array, const In<i64>& factors) {
  require(extent(factors) == extent(array), "factors do not fit");
  run_once([&, rows = rows_of(array)](Pulse& pulse) { scale(rows, view(factors), pulse); });
}

void walsh(const Out<i64>& values) {
  require(std::has_single_bit(values.size()), "not a power of two");
  run_once([&](Pulse&) { outer::walsh(view(values)); });
}

void divide_by_generator(const In<u8>& data, const In<u64>& generator, const Out<u64>& remainder) {
  CrcRegister words{};
  require(generator.size() == words.size() && remainder.size() == words.size(), "not 256 bits");
  std::ranges::copy(view(generator), words.begin());
  run_once([&](Pulse&) { words = crc_remainder(view(data), words); });
  std::ranges::copy(words, remainder.data());
}

}  // namespace

void bind_algebra(nb::module_& module) {
  module.def("transform_rows", transform_rows);
  module.def("scale_rows", scale_rows);
  module.def("walsh", walsh);
  module.def("crc_remainder", divide_by_generator);
}

}  // namespace elision
