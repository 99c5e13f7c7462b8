// The hash of file repair: a block's bytes as a polynomial, at a random point
// (docs/repair/repair.md).
#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "parallel.hpp"
#include "repair/reader.hpp"

namespace elision {

inline constexpr i64 kLeafBytes = 64;

// Window positions from `first` to `last`, both included.
struct Stretch {
  i64 first;
  i64 last;
};

class Hasher {
 public:
  explicit Hasher(u64 point);

  u64 hash(Reader& bytes, i64 offset, i64 length, Pulse& pulse) const;

  // The hash of a block of 2^level leaves, which have kLeafBytes or half as many. The block is
  // `node` of a heap that starts as zeros, and each block under it gets the hash of its left half.
  u64 fill(u64* heap, i64 node, int level, i64 leaf_bytes, Reader& bytes, i64 offset, i64 length,
           Pulse& pulse) const;

  u64 point() const { return point_; }

 private:
  void hash_leaves(std::span<const u8> bytes, i64 size, u64* hashes) const;

  u64 point_;
  std::array<u64, kLeafBytes> powers_{};
  std::array<u64, 40> squares_{};  // the point to the powers 1, 2, 4, ...
  // Each power as four signed 16-bit digits, which vector instructions multiply by bytes.
  alignas(32) std::int16_t digits_[4][kLeafBytes] = {};
};

// Bytes in which windows are looked for by their hashes. One pass over them, when it is first
// needed, makes the hash of any long window cheap.
class Haystack {
 public:
  Haystack(const Hasher& hasher, Reader bytes) : hasher_(hasher), bytes_(std::move(bytes)) {}

  const Reader& bytes() const { return bytes_; }

  u64 hash(i64 first, i64 length, Pulse& pulse);

  // For each of the distinct `targets`, finds a window with that hash, or leaves -1.
  void scan(i64 window, std::span<const Stretch> stretches, std::span<const u64> targets,
            std::span<i64> positions, Pulse& pulse);

 private:
  static constexpr i64 kStride = 1 << 14;
  void hash_suffixes(Pulse& pulse);

  Hasher hasher_;
  Reader bytes_;
  std::vector<u64> suffixes_;  // from each multiple of the stride to the last one
};

}  // namespace elision
