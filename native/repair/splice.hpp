// Undoing one change to a file, given its hash and its interleaved parity
// (docs/repair/repair.md, "The catalogue").
#pragma once

#include <algorithm>
#include <array>

#include "parallel.hpp"
#include "repair/field.hpp"
#include "repair/reader.hpp"

namespace elision::splice {

inline constexpr i64 kWidth = 16;
inline constexpr i64 kStep = 1 << 14;
using Bytes = std::array<u8, kWidth>;

// Byte j of the result is the XOR of the bytes whose index is j modulo the width.
inline Bytes parity(Reader& bytes, i64 offset, i64 length, Pulse& pulse) {
  Bytes sums{};
  for (i64 done = 0; done < length; done += kStep) {
    const auto piece = bytes.read(offset + done, std::min(kStep, length - done));
    pulse.tick(kStep / kWidth);
    i64 at = 0;
    for (; at + kWidth <= std::ssize(piece); at += kWidth) {
      for (i64 j = 0; j < kWidth; ++j) sums[j] ^= piece[at + j];
    }
    for (; at < std::ssize(piece); ++at) sums[at % kWidth] ^= piece[at];
  }
  return sums;
}

// A candidate is i bytes from `head`, a window that the parity fixes, and the last `count` - i
// bytes from `tail`. Given the first candidate's window and the excess of its hash, this returns
// the first i whose hash is right, or -1. The window is then rotated by i.
inline i64 find(const Reader& bytes, i64 head, i64 tail, i64 count, u64 point, u64 excess,
                u8* window, Pulse& pulse) {
  const u64 shrink = field::inverse(point);
  const u64 beyond = field::power(point, kWidth);
  Reader heads = bytes;
  Reader tails = bytes;
  for (i64 done = 0; done < count; done += kStep) {
    const i64 size = std::min(kStep, count - done);
    const auto gained = heads.read(head + done, size);
    const auto lost = tails.read(tail + done, size);
    pulse.tick(size);
    for (i64 i = 0; i < size; ++i) {
      if (excess == 0) return done + i;
      const u8 leaving = window[i % kWidth];
      const u8 entering = window[i % kWidth] = leaving ^ gained[i] ^ lost[i];
      const u64 change =
          field::mul_add(field::sub(entering, lost[i]), beyond, field::sub(gained[i], leaving));
      excess = field::mul(field::add(excess, change), shrink);
    }
  }
  return excess == 0 ? count : -1;
}

}  // namespace elision::splice
