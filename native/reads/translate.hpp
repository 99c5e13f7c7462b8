// A line of text to symbols.
#pragma once

#include "basics.hpp"

namespace elision {

inline constexpr u8 kSkip = 0x80;

// Translates a line of nothing but 0 and 1, in a form that compilers vectorize.
inline bool translate_bits(const u8* line, i64 length, u8* __restrict symbols) {
  u8 seen = 0;
  for (i64 i = 0; i < length; ++i) seen |= symbols[i] = line[i] ^ '0';
  return seen < 2;
}

inline i64 translate(const u8* table, const u8* line, i64 length, u8* __restrict symbols) {
  i64 kept = 0;
#pragma GCC unroll 4
  for (i64 i = 0; i < length; ++i) {
    const u8 symbol = table[line[i]];
    symbols[kept] = symbol;
    kept += symbol < kSkip ? 1 : 0;
  }
  return kept;
}

}  // namespace elision
