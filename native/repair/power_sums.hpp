// The parity of sketch format 1, of which every prefix is itself a full code: S_j = sum of row_i *
// x_i^j.
//
// x_i is the product, over the set bits b of i, of the root of unity of order 2^(b+1). With those
// points, the sums over an aligned run of rows are one fast Fourier transform.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "parallel.hpp"

namespace elision {

inline constexpr int kLanes = 8;
using Row = std::array<u64, kLanes>;

u64 row_point(u64 index);

// `first` times the powers of `base`.
void fill_powers(u64 base, std::span<u64> powers, u64 first);

// Takes rows in rising order of index. Rows that are never given count as zero.
class PowerSums {
 public:
  PowerSums(std::span<Row> sums, Pulse& pulse);

  Row& row(i64 index) {
    if (index >= first_ + std::ssize(run_)) start_run(index);
    return run_[index - first_];
  }

  void finish();

 private:
  void start_run(i64 index);

  std::span<Row> sums_;
  Pulse& pulse_;
  std::vector<Row> run_;
  std::vector<u64> twiddles_;
  std::vector<u64> scales_;
  i64 first_;
};

// Solves for the rows at distinct `points`, given as many sums. Each row has `lanes` elements.
void solve(std::span<const u64> points, const u64* sums, int lanes, u64* rows, Pulse& pulse);

}  // namespace elision
