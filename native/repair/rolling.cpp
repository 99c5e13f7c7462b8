#include "repair/rolling.hpp"

#include <algorithm>
#include <stdexcept>
#include <unordered_map>
#include <utility>
#include <vector>

#include "repair/field.hpp"

namespace elision {
namespace {

constexpr i64 kBatchLeaves = 1024;

#if ELISION_X86
template <i64 kSize>
ELISION_AVX2 void hash_leaves_avx2(const std::int16_t (&digits)[4][kLeafBytes], const u8* bytes,
                                   i64 count, u64* hashes) {
  for (i64 leaf = 0; leaf < count; ++leaf, bytes += kSize) {
    // The processor does not fetch ahead across pages by itself.
    __builtin_prefetch(bytes + (std::min(leaf + 2048 / kSize, count - 1) - leaf) * kSize);
    __m256i sums[4] = {};
    for (i64 at = 0; at < kSize; at += 16) {
      const __m256i wide =
          _mm256_cvtepu8_epi16(_mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + at)));
      for (int place = 0; place < 4; ++place) {
        const auto* factors = reinterpret_cast<const __m256i*>(&digits[place][at]);
        sums[place] = _mm256_add_epi32(sums[place], _mm256_madd_epi16(wide, *factors));
      }
    }
    const __m256i halves =
        _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(sums[2], sums[3]));
    const __m128i total =
        _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
    const i64 low = _mm_extract_epi32(total, 0) + i64{_mm_extract_epi32(total, 1)} * 65536;
    const i64 high = _mm_extract_epi32(total, 2) + i64{_mm_extract_epi32(total, 3)} * 65536;
    // A multiple of the prime makes the signed sum positive.
    hashes[leaf] = field::reduce((static_cast<u128>(field::kPrime) << 20) + low +
                                 (static_cast<u128>(high) << 32));
  }
}
#endif

// The hashes still looked for, behind a bitmap that turns nearly every window away.
class Wanted {
 public:
  Wanted(std::span<const u64> targets, std::span<i64> positions)
      : positions_(positions), cells_(std::bit_ceil(std::max<u64>(targets.size() * 4, 512))) {
    std::fill(positions.begin(), positions.end(), -1);
    for (i64 i = 0; i < std::ssize(targets); ++i) {
      slots_.emplace(targets[i], i);
      cells_[(targets[i] >> 6) & (cells_.size() - 1)] |= u64{1} << (targets[i] & 63);
    }
  }

  bool empty() const { return slots_.empty(); }
  std::span<const u64> cells() const { return cells_; }

  [[gnu::noinline]] void offer(u64 hash, i64 position) {
    const auto slot = slots_.find(hash);
    if (slot == slots_.end()) return;
    positions_[slot->second] = position;
    slots_.erase(slot);
  }

 private:
  std::span<i64> positions_;
  std::vector<u64> cells_;
  std::unordered_map<u64, i64> slots_;
};

// Moves a window on by one byte.
struct Roller {
  Roller(u64 point, i64 window) : shrink(field::inverse(point)), window(window) {
    const u64 beyond = field::power(point, window);
    for (u64 byte = 0; byte < 256; ++byte) {
      entering[byte] = field::mul(byte, beyond);
      if (entering[byte] < 256) entering[byte] += field::kPrime;  // so that no byte exceeds it
    }
  }

  u64 next(u64 hash, u8 out, u8 in) const {
    return field::mul(field::add_loosely(hash, entering[in] - out), shrink);
  }

  u64 shrink;
  i64 window;
  u64 entering[256] = {};
};

// Rolls several windows side by side, since each step waits for the one before it. Lane i takes
// `steps` steps from first + i * steps.
template <int Lanes>
void roll(Haystack& haystack, const Roller& roller, i64 first, i64 steps, Wanted& wanted,
          Pulse& pulse) {
  u64 hashes[Lanes];
  for (int lane = 0; lane < Lanes; ++lane) {
    hashes[lane] = haystack.hash(first + lane * steps, roller.window, pulse);
    wanted.offer(hashes[lane], first + lane * steps);
  }
  const u64* cells = wanted.cells().data();
  const u64 mask = wanted.cells().size() - 1;
  std::vector<Reader> readers(std::size_t{2} * Lanes, haystack.bytes());
  for (i64 done = 0; done < steps && !wanted.empty();) {
    const i64 count = std::min<i64>(1 << 14, steps - done);
    pulse.tick(Lanes * count);
    const u8* leaving[Lanes];
    const u8* entering[Lanes];
    for (int lane = 0; lane < Lanes; ++lane) {
      const i64 at = first + lane * steps + done;
      leaving[lane] = readers[lane].read(at, count).data();
      entering[lane] = readers[Lanes + lane].read(at + roller.window, count).data();
    }
    for (i64 i = 0; i < count; ++i) {
#pragma GCC unroll 4
      for (int lane = 0; lane < Lanes; ++lane) {
        const u64 hash = hashes[lane] =
            roller.next(hashes[lane], leaving[lane][i], entering[lane][i]);
        if (((cells[(hash >> 6) & mask] >> (hash & 63)) & 1) != 0) [[unlikely]] {
          wanted.offer(hash, first + lane * steps + done + i + 1);
        }
      }
    }
    done += count;
  }
}

}  // namespace

Hasher::Hasher(u64 point) : point_(point) {
  for (u64& square : squares_) square = std::exchange(point, field::mul(point, point));
  for (i64 i = 0; i < kLeafBytes; ++i) {
    powers_[i] = field::power(point_, i);
    // The power, or the power less the prime, lies within the reach of four signed digits.
    __int128 rest = powers_[i];
    if (powers_[i] > 0x7FFF7FFF7FFF7FFF) rest -= field::kPrime;
    for (auto& place : digits_) {
      place[i] = static_cast<std::int16_t>(rest);
      rest = (rest - place[i]) >> 16;
    }
  }
}

void Hasher::hash_leaves(std::span<const u8> bytes, i64 size, u64* hashes) const {
  i64 leaf = 0;
#if ELISION_X86
  if (use_avx2) {
    leaf = std::ssize(bytes) / size;
    const auto run =
        size == kLeafBytes ? hash_leaves_avx2<kLeafBytes> : hash_leaves_avx2<kLeafBytes / 2>;
    run(digits_, bytes.data(), leaf, hashes);
  }
#endif
  for (; leaf * size < std::ssize(bytes); ++leaf) {
    const auto rest = bytes.subspan(leaf * size);
    u128 sum = 0;
    for (i64 i = 0; i < std::min<i64>(std::ssize(rest), size); ++i) {
      sum += static_cast<u128>(powers_[i]) * rest[i];
    }
    hashes[leaf] = field::reduce(sum);
  }
}

u64 Hasher::hash(Reader& bytes, i64 offset, i64 length, Pulse& pulse) const {
  constexpr i64 kBatchBytes = kBatchLeaves * kLeafBytes;
  const u64 step = field::mul(powers_.back(), point_);
  const u64 batch_step = length > kBatchBytes ? field::power(step, kBatchLeaves) : 0;
  u64 leaves[kBatchLeaves];
  u64 total = 0;
  u64 scale = 1;
  for (i64 first = 0; first < length; first += kBatchBytes) {
    const i64 size = std::min(length - first, kBatchBytes);
    pulse.tick(size / 8);
    hash_leaves(bytes.read(offset + first, size), kLeafBytes, leaves);
    u64 batch = 0;
    for (i64 leaf = (size - 1) / kLeafBytes; leaf >= 0; --leaf) {
      batch = field::mul_add(batch, step, leaves[leaf]);
    }
    total = field::mul_add(batch, scale, total);
    scale = field::mul(scale, batch_step);
  }
  return total;
}

u64 Hasher::fill(u64* heap, i64 node, int level, i64 leaf_bytes, Reader& bytes, i64 offset,
                 i64 length, Pulse& pulse) const {
  const int leaf_bits = std::countr_zero(static_cast<u64>(leaf_bytes));
  if (i64{1} << level > kBatchLeaves) {
    const i64 half = std::min(leaf_bytes << (level - 1), length);
    if (half == 0) return 0;
    const u64 left = fill(heap, 2 * node, level - 1, leaf_bytes, bytes, offset, half, pulse);
    const u64 right =
        fill(heap, 2 * node + 1, level - 1, leaf_bytes, bytes, offset + half, length - half, pulse);
    heap[node] = left;
    return field::mul_add(right, squares_[leaf_bits + level - 1], left);
  }
  u64 hashes[kBatchLeaves + 1] = {};
  i64 count = (length + leaf_bytes - 1) / leaf_bytes;
  pulse.tick(8 * count + 8);
  hash_leaves(bytes.read(offset, length), leaf_bytes, hashes);
  // Nothing is written for zeros, so a sparse file takes no memory.
  if (std::all_of(hashes, hashes + count, [](u64 hash) { return hash == 0; })) return 0;
  for (int above = 1; above <= level; ++above) {
    u64* const lefts = heap + (node << (level - above));
    hashes[count] = 0;
    count = (count + 1) / 2;
    for (i64 i = 0; i < count; ++i) {
      lefts[i] = hashes[2 * i];
      hashes[i] = field::mul_add(hashes[2 * i + 1], squares_[leaf_bits + above - 1], lefts[i]);
    }
  }
  return hashes[0];
}

void Haystack::hash_suffixes(Pulse& pulse) {
  const u64 step = field::power(hasher_.point(), kStride);
  std::vector<u64> hashes(bytes_.size() / kStride + 1);
  for (i64 i = 0; i + 1 < std::ssize(hashes); ++i) {
    hashes[i] = hasher_.hash(bytes_, i * kStride, kStride, pulse);
  }
  for (i64 i = std::ssize(hashes) - 2; i >= 0; --i) {
    hashes[i] = field::mul_add(hashes[i + 1], step, hashes[i]);
  }
  suffixes_ = std::move(hashes);
}

u64 Haystack::hash(i64 first, i64 length, Pulse& pulse) {
  if (first < 0 || length < 0 || length > bytes_.size() - first) {
    throw std::invalid_argument("window outside the file");
  }
  const auto between = [&](i64 from, i64 to) {
    return hasher_.hash(bytes_, from, to - from, pulse);
  };
  if (length < 4 * kStride) return between(first, first + length);
  if (suffixes_.empty()) hash_suffixes(pulse);
  // The window is a head, the whole strides from `low` to `high`, and a tail.
  const i64 low = first / kStride + 1;
  const i64 high = (first + length) / kStride;
  const u64 tail = field::sub(between(high * kStride, first + length), suffixes_[high]);
  const u64 rest =
      field::mul_add(tail, field::power(hasher_.point(), (high - low) * kStride), suffixes_[low]);
  return field::mul_add(rest, field::power(hasher_.point(), low * kStride - first),
                        between(first, low * kStride));
}

void Haystack::scan(i64 window, std::span<const Stretch> stretches, std::span<const u64> targets,
                    std::span<i64> positions, Pulse& pulse) {
  constexpr int kLanes = 4;
  Wanted wanted(targets, positions);
  const Roller roller(hasher_.point(), window);
  for (auto [first, last] : stretches) {
    if (first < 0 || last < first || last + window > bytes_.size()) {
      throw std::invalid_argument("stretch outside the file");
    }
    if (wanted.empty()) return;
    // Each lane starts by hashing a window, which is about ten times as fast as rolling.
    const i64 steps = (last - first) / kLanes;
    if (steps * 16 > std::min(window, 4 * kStride)) {
      roll<kLanes>(*this, roller, first, steps, wanted, pulse);
      first += kLanes * steps;
      if (first == last) continue;
    }
    roll<1>(*this, roller, first, last - first, wanted, pulse);
  }
}

}  // namespace elision
