// Bytes that lie in memory, or that are fetched a piece at a time.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "basics.hpp"

namespace elision {

// Each copy has a buffer of its own, so that several places can be read side by side.
class Reader {
 public:
  using Fetch = std::function<void(i64 offset, std::span<u8> into)>;

  explicit Reader(std::span<const u8> bytes) : size_(std::ssize(bytes)), in_memory_(bytes.data()) {}
  Reader(i64 size, Fetch fetch) : size_(size), fetch_(std::move(fetch)) {}

  i64 size() const { return size_; }

  // The result lasts until the next call. The length should be some kilobytes at most.
  std::span<const u8> read(i64 offset, i64 length) {
    if (offset < 0 || length < 0 || length > size_ - offset) {
      throw std::invalid_argument("outside the file");
    }
    const auto count = static_cast<std::size_t>(length);
    if (!fetch_) return {in_memory_ + offset, count};
    if (offset < start_ || offset + length > start_ + std::ssize(buffer_)) {
      start_ = offset;
      buffer_.resize(std::min(std::max(length, kLeastFetch), size_ - offset));
      fetch_(start_, buffer_);
    }
    return {buffer_.data() + (offset - start_), count};
  }

 private:
  static constexpr i64 kLeastFetch = 1 << 16;

  i64 size_;
  const u8* in_memory_ = nullptr;
  Fetch fetch_;
  i64 start_ = 0;
  std::vector<u8> buffer_;
};

}  // namespace elision
