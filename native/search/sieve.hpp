// A bitmap over the top bits of 32-bit keys. The search spends nearly all of its time here.
#pragma once

#include <vector>

#include "basics.hpp"

namespace elision {

class Sieve {
 public:
  // A row may be read this many keys past its end.
  static constexpr int kOverread = 8;
  static constexpr int kMinBits = 8;
  static constexpr int kMaxBits = 28;

  // Empties the sieve and gives it 2^bits cells.
  void reset(int bits);

  // Marks the key row[i] + offset for every i below count.
  void mark(const u32* row, int count, u32 offset);

  void mark_one(u32 key);

  // Lists every i for which row[i] + offset may cancel a marked key, and returns how many.
  int sift(const u32* row, int count, u32 offset, u32* passed) const;

 private:
  std::vector<u32> cells_;
  int shift_ = 0;
  bool avx2_ = false;
};

}  // namespace elision
