#include "search/sieve.hpp"

#include <algorithm>

namespace elision {
namespace {

// A key is the top half of a 64-bit value. Four truncated values that sum to within the slack of
// zero have keys that sum to between -4 and 0, so a mark covers five neighbouring keys.
constexpr u32 kSpread = 4;

inline void set_cell(u32* cells, u32 cell) { cells[cell >> 5] |= 1U << (cell & 31); }

inline u32 test_cell(const u32* cells, u32 cell) { return cells[cell >> 5] >> (cell & 31); }

void mark_portable(u32* cells, int shift, const u32* row, int count, u32 offset) {
  for (int i = 0; i < count; ++i) {
    const u32 key = row[i] + offset;
    const u32 first = key >> shift;
    const u32 last = (key + kSpread) >> shift;
    set_cell(cells, first);
    if (first != last) [[unlikely]] {
      set_cell(cells, last);
    }
  }
}

int sift_portable(const u32* cells, int shift, const u32* row, int count, u32 offset, u32* passed) {
  int found = 0;
  for (int i = 0; i < count; ++i) {
    passed[found] = i;
    found += static_cast<int>(test_cell(cells, (-offset - row[i]) >> shift) & 1);
  }
  return found;
}

#if ELISION_X86
constexpr int kBatch = 64;

ELISION_AVX2 inline __m256i load(const u32* keys) {
  return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(keys));
}

ELISION_AVX2 inline void store(u32* keys, __m256i lanes) {
  _mm256_store_si256(reinterpret_cast<__m256i*>(keys), lanes);
}

ELISION_AVX2 inline __m256i bit_of(__m256i cell) {
  return _mm256_sllv_epi32(_mm256_set1_epi32(1), _mm256_and_si256(cell, _mm256_set1_epi32(31)));
}

ELISION_AVX2 void mark_avx2(u32* cells, int shift, const u32* row, int count, u32 offset) {
  const __m256i origin = _mm256_set1_epi32(static_cast<int>(offset));
  const __m256i spread = _mm256_set1_epi32(kSpread);
  const __m256i by = _mm256_set1_epi32(shift);
  alignas(32) u32 words[kBatch];
  alignas(32) u32 bits[kBatch];
  for (int first = 0; first < count; first += kBatch) {
    const int size = std::min(count - first, kBatch);
    __m256i changed = _mm256_setzero_si256();
    for (int i = 0; i < size; i += 8) {
      const __m256i key = _mm256_add_epi32(origin, load(row + first + i));
      const __m256i low = _mm256_srlv_epi32(key, by);
      const __m256i high = _mm256_srlv_epi32(_mm256_add_epi32(key, spread), by);
      changed = _mm256_or_si256(changed, _mm256_xor_si256(low, high));
      store(words + i, _mm256_srli_epi32(low, 5));
      store(bits + i, _mm256_or_si256(bit_of(low), bit_of(high)));
    }
    if (_mm256_testz_si256(changed, _mm256_set1_epi32(~31)) == 0) [[unlikely]] {
      mark_portable(cells, shift, row + first, size, offset);  // a mark spans two words
      continue;
    }
#pragma GCC unroll 8
    for (int i = 0; i < size; ++i) cells[words[i]] |= bits[i];
  }
}

// Plain loads beat the gather instruction on most processors, and lose little on the rest.
ELISION_AVX2 inline __m256i fetch(const u32* cells, const u32* at) {
  const auto one = [&](int i)
                       ELISION_AVX2 { return _mm256_set1_epi32(static_cast<int>(cells[at[i]])); };
  const __m256i low = _mm256_blend_epi32(_mm256_blend_epi32(one(0), one(1), 0x02),
                                         _mm256_blend_epi32(one(2), one(3), 0x08), 0x0C);
  const __m256i high = _mm256_blend_epi32(_mm256_blend_epi32(one(4), one(5), 0x20),
                                          _mm256_blend_epi32(one(6), one(7), 0x80), 0xC0);
  return _mm256_blend_epi32(low, high, 0xF0);
}

ELISION_AVX2 int sift_avx2(const u32* cells, int shift, const u32* row, int count, u32 offset,
                           u32* passed) {
  const __m256i origin = _mm256_set1_epi32(static_cast<int>(-offset));
  const __m256i by = _mm256_set1_epi32(shift);
  const __m256i five_bits = _mm256_set1_epi32(31);
  alignas(32) u32 words[kBatch];
  __m256i to_sign[kBatch / 8];
  int found = 0;
  for (int first = 0; first < count; first += kBatch) {
    const int size = std::min(count - first, kBatch);
    for (int i = 0; i < size; i += 8) {
      const __m256i cell = _mm256_srlv_epi32(_mm256_sub_epi32(origin, load(row + first + i)), by);
      store(words + i, _mm256_srli_epi32(cell, 5));
      to_sign[i / 8] = _mm256_andnot_si256(cell, five_bits);
    }
    u64 hits = 0;
    for (int i = 0; i < size; i += 8) {
      const __m256i signs = _mm256_sllv_epi32(fetch(cells, words + i), to_sign[i / 8]);
      hits |= static_cast<u64>(_mm256_movemask_ps(_mm256_castsi256_ps(signs))) << i;
    }
    for (hits = _bzhi_u64(hits, size); hits != 0; hits &= hits - 1) {
      passed[found++] = first + __builtin_ctzll(hits);
    }
  }
  return found;
}
#endif

}  // namespace

void Sieve::reset(int bits) {
  cells_.assign(std::size_t{1} << (bits - 5), 0);
  shift_ = 32 - bits;
  avx2_ = use_avx2;
}

void Sieve::mark(const u32* row, int count, u32 offset) {
#if ELISION_X86
  if (avx2_) return mark_avx2(cells_.data(), shift_, row, count, offset);
#endif
  mark_portable(cells_.data(), shift_, row, count, offset);
}

void Sieve::mark_one(u32 key) { mark_portable(cells_.data(), shift_, &key, 1, 0); }

int Sieve::sift(const u32* row, int count, u32 offset, u32* passed) const {
#if ELISION_X86
  if (avx2_) return sift_avx2(cells_.data(), shift_, row, count, offset, passed);
#endif
  return sift_portable(cells_.data(), shift_, row, count, offset, passed);
}

}  // namespace elision
