#include "dna/reads/patterns.hpp"

#include <algorithm>
#include <cstdlib>

#include "vectors.hpp"

namespace elision {
namespace {

// A match is ranked by one number: its edits, then how unusual its end is, and then that end.
constexpr int kEditsShift = 24;
constexpr int kPenaltyShift = 16;

struct Matching {
  std::span<const u8> read;
  bool anchored;
  int usual_end;

  int rank_of_end(int end) const {
    const int penalty = anchored ? std::min(std::abs(end - usual_end), 0xFF) : 0;
    return (penalty << kPenaltyShift) | end;
  }
};

// Myers's bit-parallel recurrence. Bit i of a lane stands for the pattern's first i + 1 symbols.
template <class Bits, class Ranks>
ELISION_INLINE void match_group(const PatternSet::Group& group, const Matching& matching,
                                int* best_ranks) {
  constexpr int kWidth = sizeof(Bits) / sizeof(u32);
  constexpr int kVectors = PatternSet::kGroupSize / kWidth;
  Bits rises[kVectors];
  Bits falls[kVectors];
  Ranks edits[kVectors];
  Ranks best[kVectors];
  for (int part = 0; part < kVectors; ++part) {
    rises[part] = ~Bits{};
    falls[part] = Bits{};
    edits[part] = vector_at<Ranks>(&group.length[part * kWidth]);
    best[part] = (edits[part] << kEditsShift) | matching.rank_of_end(0);
  }

  // An anchored pattern pays for every symbol of the read that it skips.
  const u32 rise_in_first_row = matching.anchored ? 1 : 0;
  int end = 0;
  for (const u8 byte : matching.read) {
    const int rank_of_end = matching.rank_of_end(++end);
#pragma GCC unroll 4
    for (int part = 0; part < kVectors; ++part) {
      const Bits equal = vector_at<Bits>(&group.equal[byte & 3][part * kWidth]);
      const Bits last_bit = vector_at<Bits>(&group.last_bit[part * kWidth]);
      const Bits carries = ((equal & rises[part]) + rises[part]) ^ rises[part];
      const Bits level = carries | equal | falls[part];
      const Bits rises_across = falls[part] | ~(level | rises[part]);
      const Bits falls_across = level & rises[part];
      // A comparison gives -1 where it holds.
      edits[part] += ((rises_across & last_bit) == 0) - ((falls_across & last_bit) == 0);
      const Ranks rank = (edits[part] << kEditsShift) | rank_of_end;
      best[part] = rank < best[part] ? rank : best[part];

      const Bits rises_from_above = (rises_across << 1) | rise_in_first_row;
      falls[part] = level & rises_from_above;
      rises[part] = (falls_across << 1) | ~(level | rises_from_above);
    }
  }
  for (int part = 0; part < kVectors; ++part) store_vector(best_ranks + part * kWidth, best[part]);
}

void match_group_portably(const PatternSet::Group& group, const Matching& matching, int* ranks) {
  using Bits = u32 __attribute__((vector_size(16)));
  using Ranks = int __attribute__((vector_size(16)));
  match_group<Bits, Ranks>(group, matching, ranks);
}

#if ELISION_X86
ELISION_AVX2 void match_group_with_avx2(const PatternSet::Group& group, const Matching& matching,
                                        int* ranks) {
  using Bits = u32 __attribute__((vector_size(32)));
  using Ranks = int __attribute__((vector_size(32)));
  match_group<Bits, Ranks>(group, matching, ranks);
}
#endif

}  // namespace

PatternSet::PatternSet(std::span<const std::span<const u8>> patterns, bool anchored)
    : groups_((patterns.size() + kGroupSize - 1) / kGroupSize),
      count_(std::ssize(patterns)),
      anchored_(anchored) {
  if (count_ > 0) usual_end_ = static_cast<int>(patterns[0].size());
  for (i64 number = 0; number < count_; ++number) {
    const auto pattern = patterns[number];
    Group& group = groups_[number / kGroupSize];
    const i64 lane = number % kGroupSize;
    for (i64 place = 0; place < std::ssize(pattern); ++place) {
      group.equal[pattern[place] & 3][lane] |= u32{1} << place;
    }
    group.last_bit[lane] = u32{1} << (pattern.size() - 1);
    group.length[lane] = static_cast<u32>(pattern.size());
  }
}

void PatternSet::match(std::span<const u8> read, u8* edits, std::uint16_t* ends) const {
  auto match_one_group = match_group_portably;
#if ELISION_X86
  if (use_avx2) match_one_group = match_group_with_avx2;
#endif
  // Past twice its length, an anchored match has more edits than the empty one.
  const i64 most_symbols = anchored_ ? 2 * kLongestPattern : kMatchedSymbols;
  const Matching matching{read.first(std::min<i64>(std::ssize(read), most_symbols)), anchored_,
                          usual_end_};
  std::array<int, kGroupSize> ranks{};
  for (i64 first = 0; first < count_; first += kGroupSize) {
    match_one_group(groups_[first / kGroupSize], matching, ranks.data());
    const i64 lanes = std::min<i64>(kGroupSize, count_ - first);
    for (i64 lane = 0; lane < lanes; ++lane) {
      edits[first + lane] = static_cast<u8>(ranks[lane] >> kEditsShift);
      ends[first + lane] = static_cast<std::uint16_t>(ranks[lane]);
    }
  }
}

}  // namespace elision
