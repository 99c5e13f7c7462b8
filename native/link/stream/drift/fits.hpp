// How well a sent unit explains each of some neighbouring received units.
#pragma once

#include <array>
#include <span>

#include "link/stream/drift/band.hpp"

namespace elision::drift {

inline constexpr i64 kMostSegmentRows = 32;

struct Observation {
  std::span<const u8> received;  // beyond its ends, every unit fits equally well
  int plane;
  // For each of the 256 differences between a sent and a received unit, the chance of its bits up
  // to `plane`, over their chance in noise.
  const float* emissions;
  // By position: the known lower planes with the likelier value of this plane's bit, and the
  // chance that this bit is the other value.
  std::span<const u8> guesses;
  std::span<const float> doubts;
  // By position, or empty: a received unit is first multiplied by this, in GF(256).
  std::span<const u8> multipliers;
};

inline constexpr u32 kFieldPolynomial = 0x11D;

// The products of one element of GF(256) with each low half of a byte, and with each high half.
struct Products {
  std::array<u8, 16> low;
  std::array<u8, 16> high;

  u8 times(u8 unit) const { return low[unit & 15] ^ high[unit >> 4]; }
};

constexpr u8 field_product(u32 one, u32 other) {
  u32 product = 0;
  for (; other != 0; other >>= 1) {
    product ^= (other & 1) * one;
    one = (one << 1) ^ ((one >> 7) * kFieldPolynomial);
  }
  return static_cast<u8>(product);
}

inline constexpr std::array<Products, 256> kProducts = [] {
  std::array<Products, 256> products{};
  for (u32 element = 0; element < 256; ++element) {
    for (u32 half = 0; half < 16; ++half) {
      products[element].low[half] = field_product(element, half);
      products[element].high[half] = field_product(element, half << 4);
    }
  }
  return products;
}();

#if ELISION_X86
// A bit for each of 32 drifts: whether the planes of the guess arrived there, or the other value's.
struct Matches {
  int guess;
  int other;
};

class Comparison {
 public:
  ELISION_INLINE_AVX2 explicit Comparison(const Observation& observation)
      : observation_(observation),
        bit_(_mm256_set1_epi8(static_cast<char>(1 << observation.plane))),
        planes_(_mm256_set1_epi8(static_cast<char>((2 << observation.plane) - 1))) {}

  // Each received unit from a drift on, XOR the guess, up to the plane. Absent units are zeros.
  ELISION_INLINE_AVX2 __m256i differences(i64 position, int drift) const {
    __m256i units = units_at(position + drift);
    if (!observation_.multipliers.empty()) {
      const Products& products = kProducts[observation_.multipliers[position]];
      const __m256i low = _mm256_broadcastsi128_si256(vector_at<__m128i>(&products.low));
      const __m256i high = _mm256_broadcastsi128_si256(vector_at<__m128i>(&products.high));
      const __m256i half = _mm256_set1_epi8(15);
      units = _mm256_shuffle_epi8(low, units & half) ^
              _mm256_shuffle_epi8(high, _mm256_srli_epi16(units, 4) & half);
    }
    return (units ^ _mm256_set1_epi8(static_cast<char>(observation_.guesses[position]))) & planes_;
  }

  ELISION_INLINE_AVX2 Matches at(i64 position, int drift) const {
    const __m256i all = differences(position, drift);
    return {_mm256_movemask_epi8(_mm256_cmpeq_epi8(all, __m256i{})),
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(all, bit_))};
  }

 private:
  ELISION_INLINE_AVX2 __m256i units_at(i64 place) const {
    const std::span<const u8> received = observation_.received;
    if (place >= 0 && place + 32 <= std::ssize(received)) [[likely]] {
      return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(received.data() + place));
    }
    u8 units[32]{};
    for (i64 at = std::max<i64>(place, 0); at < std::min<i64>(place + 32, std::ssize(received));
         ++at) {
      units[at - place] = received[at];
    }
    return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(units));
  }

  Observation observation_;
  __m256i bit_;
  __m256i planes_;
};
#endif

class Fits {
 public:
  explicit Fits(const Observation& observation);

  // Every outcome of a row is scaled by this, so that a long run of rows stays within a float.
  float scale() const { return scale_; }

  // The most rows between two normalizations. Their bits bound how far the masses can grow.
  i64 most_segment_rows() const {
    return std::min<i64>(kMostSegmentRows, 128 / (observation_.plane + 1));
  }

  // Whether all that counts of a difference is if it is zero, as with uniform substitutions.
  bool has_two_levels() const { return has_two_levels_; }

  int bit() const { return 1 << observation_.plane; }

  // Writes two runs of the window's width for each position: the scaled emissions of its guess,
  // and those of the other value.
  void fill(std::span<const i64> positions, Window window, float* fits) const;

  // The XOR of a position's guess and the unit at this drift, or kAbsent.
  int difference(i64 position, int drift) const;
  static constexpr int kAbsent = 256;

 private:
  struct Pair {
    float guess;
    float other;
  };

  void fill_from_table(std::span<const i64> positions, Window window, float* fits) const;
  void fill_by_comparing(std::span<const i64> positions, Window window, float* fits) const;

  Observation observation_;
  float scale_;
  std::array<Pair, kAbsent + 1> pairs_{};
  bool has_two_levels_ = true;
};

}  // namespace elision::drift
