// The remainder of a long binary polynomial, as a CRC or a cyclic code's encoder computes it.
#pragma once

#include <array>
#include <span>

#include "basics.hpp"

namespace elision {

// 256 coefficients, the highest in the top bit of the first word.
using CrcRegister = std::array<u64, 4>;

// For a generator of degree r, returns data(x) x^r modulo the generator. The generator comes
// without its leading term, and both it and the result start at the top of the register.
inline CrcRegister crc_remainder(std::span<const u8> data, const CrcRegister& generator) {
  const auto shifted = [](const CrcRegister& words, int bits) {
    CrcRegister result{};
    for (std::size_t i = 0; i < words.size(); ++i) {
      const u64 next = i + 1 < words.size() ? words[i + 1] : 0;
      result[i] = (words[i] << bits) | (next >> (64 - bits));
    }
    return result;
  };
  const auto add = [](CrcRegister& sum, const CrcRegister& term) {
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] ^= term[i];
  };

  std::array<CrcRegister, 256> of_byte{};
  for (u64 byte = 0; byte < of_byte.size(); ++byte) {
    CrcRegister entry{byte << 56};
    for (int bit = 0; bit < 8; ++bit) {
      const bool overflows = (entry[0] >> 63) != 0;
      entry = shifted(entry, 1);
      if (overflows) add(entry, generator);
    }
    of_byte[byte] = entry;
  }

  CrcRegister remainder{};
  for (const u8 byte : data) {
    const u64 top = (remainder[0] >> 56) ^ byte;
    remainder = shifted(remainder, 8);
    add(remainder, of_byte[top]);
  }
  return remainder;
}

}  // namespace elision
