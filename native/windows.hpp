// A batch of words as windows on one buffer: `Words` of src/elision/words.py.
#pragma once

#include <nanobind/stl/tuple.h>

#include "binding.hpp"

namespace elision {

using WindowArrays = std::tuple<In<u8>, In<i64>, In<i64>>;

class Windows {
 public:
  explicit Windows(const WindowArrays& arrays)
      : symbols_(view(std::get<0>(arrays))),
        starts_(view(std::get<1>(arrays))),
        lengths_(view(std::get<2>(arrays))) {
    require(starts_.size() == lengths_.size(), "arrays of different lengths");
  }

  i64 size() const { return std::ssize(starts_); }

  std::span<const u8> operator[](i64 item) const {
    require(item >= 0 && item < size(), "no such word");
    const i64 start = starts_[item];
    const i64 length = lengths_[item];
    require(start >= 0 && length >= 0 && length <= std::ssize(symbols_) - start, "word outside");
    return symbols_.subspan(start, length);
  }

 private:
  std::span<const u8> symbols_;
  std::span<const i64> starts_;
  std::span<const i64> lengths_;
};

}  // namespace elision
