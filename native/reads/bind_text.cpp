// Lines of text to symbols. src/elision/_native.pyi describes the calls.
#include <cstring>

#include "binding.hpp"

namespace elision {
namespace {

constexpr u8 kSkip = 0x80;

// Translates a line of nothing but 0 and 1, in a form that compilers vectorize.
bool translate_bits(const u8* line, i64 length, u8* __restrict symbols) {
  u8 seen = 0;
  for (i64 i = 0; i < length; ++i) seen |= symbols[i] = line[i] ^ '0';
  return seen < 2;
}

i64 translate(const u8* table, const u8* line, i64 length, u8* __restrict symbols) {
  i64 kept = 0;
#pragma GCC unroll 4
  for (i64 i = 0; i < length; ++i) {
    const u8 symbol = table[line[i]];
    symbols[kept] = symbol;
    kept += symbol < kSkip ? 1 : 0;
  }
  return kept;
}

const u8* end_of_line(const u8* line, const u8* end) {
  const void* newline = std::memchr(line, '\n', end - line);
  return newline != nullptr ? static_cast<const u8*>(newline) : end;
}

// Calls visit(line, length) for each line, and for whatever follows the last newline.
template <class Visit>
void for_each_line(const nb::bytes& text, const Visit& visit) {
  const auto* line = static_cast<const u8*>(text.data());
  const u8* const end = line + text.size();
  const nb::gil_scoped_release unlocked;
  while (line < end) {
    const u8* stop = end_of_line(line, end);
    visit(line, stop - line);
    line = stop < end ? stop + 1 : end;
  }
}

i64 count_lines(const nb::bytes& text) {
  i64 count = 0;
  for_each_line(text, [&](const u8*, i64) { ++count; });
  return count;
}

i64 translate_lines(const nb::bytes& text, const In<u8>& translation, const Out<u8>& symbols,
                    const Out<i64>& lengths) {
  require(translation.size() == 256 && symbols.size() >= text.size(), "buffers do not fit");
  const u8* table = translation.data();
  const bool has_bits = table['0'] == 0 && table['1'] == 1;
  u8* out = symbols.data();
  i64 count = 0;
  for_each_line(text, [&](const u8* line, i64 length) {
    if (!has_bits || !translate_bits(line, length, out))
      length = translate(table, line, length, out);
    if (length == 0) return;
    require(count < extent(lengths), "too many lines");
    lengths(count++) = length;
    out += length;
  });
  return count;
}

}  // namespace

void bind_text(nb::module_& module) {
  module.def("count_lines", count_lines);
  module.def("translate_lines", translate_lines);
}

}  // namespace elision
