// Finding a sync word that has been damaged, by Myers's bit-parallel edit distance.
#pragma once

#include <span>
#include <vector>

#include "parallel.hpp"

namespace elision {

// Sets `distances[i]` to the least edit distance between `pattern` and a stretch of `text` that
// ends with unit i.
inline void distances_to_pattern(std::span<const u8> text, std::span<const u8> pattern,
                                 std::span<std::int16_t> distances, Pulse& pulse) {
  // Each word holds 64 rows of a column of the table, as steps up and down from the row above.
  struct Steps {
    u64 up = ~u64{0};
    u64 down = 0;
  };
  const std::size_t words = (pattern.size() + 63) / 64;
  std::vector<u64> matches(256 * words);
  for (std::size_t row = 0; row < pattern.size(); ++row) {
    matches[pattern[row] * words + row / 64] |= u64{1} << (row % 64);
  }

  std::vector<Steps> column(words);
  const std::size_t last_row = (pattern.size() - 1) % 64;
  auto distance = static_cast<i64>(pattern.size());
  for (std::size_t place = 0; place < text.size(); ++place) {
    Steps across{0, 0};  // from the column before, in the rows of the word above
    for (std::size_t word = 0; word < words; ++word) {
      const Steps carry{across.up >> 63, across.down >> 63};
      const Steps old = column[word];
      const u64 equal = matches[text[place] * words + word] | carry.down;
      const u64 level = (((equal & old.up) + old.up) ^ old.up) | equal | old.down;
      across.up = old.down | ~(level | old.up);
      across.down = old.up & level;
      const u64 up_above = (across.up << 1) | carry.up;
      const u64 down_above = (across.down << 1) | carry.down;
      column[word].up = down_above | ~(level | up_above);
      column[word].down = up_above & level;
    }
    distance += static_cast<i64>((across.up >> last_row) & 1);
    distance -= static_cast<i64>((across.down >> last_row) & 1);
    distances[place] = static_cast<std::int16_t>(distance);
    pulse.tick(static_cast<i64>(words));
  }
}

}  // namespace elision
