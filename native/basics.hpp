// Integer names, and the choice of instruction path.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#if defined(__x86_64__)
#include <cpuid.h>
#include <immintrin.h>
#define ELISION_X86 1
#define ELISION_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#else
#define ELISION_X86 0
#endif

namespace elision {

using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i64 = std::int64_t;
using u128 = unsigned __int128;

#if ELISION_X86
ELISION_AVX2 inline __m256i load(const void* from) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}

ELISION_AVX2 inline void store(void* to, __m256i lanes) {
  _mm256_storeu_si256(static_cast<__m256i*>(to), lanes);
}
#endif

#if ELISION_X86
// Whether the processor has FMA and these features of CPUID's leaf 7, and the system saves these
// registers. Some compilers' own detection needs a runtime library that not every system has.
__attribute__((target("xsave"))) inline bool has_features(u32 features, u64 registers) noexcept {
  constexpr u32 kBasics = bit_OSXSAVE | bit_AVX | bit_FMA;
  u32 eax = 0;
  u32 ebx = 0;
  u32 ecx = 0;
  u32 edx = 0;
  if (__get_cpuid(1, &eax, &ebx, &ecx, &edx) == 0 || (ecx & kBasics) != kBasics) return false;
  if (__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) == 0) return false;
  return (ebx & features) == features && (_xgetbv(0) & registers) == registers;
}
#endif

inline bool has_avx2() noexcept {
#if ELISION_X86
  constexpr u64 kYmmRegisters = 0x06;
  return has_features(bit_AVX2 | bit_BMI | bit_BMI2, kYmmRegisters);
#else
  return false;
#endif
}

inline bool has_avx512() noexcept {
#if ELISION_X86
  constexpr u64 kZmmRegisters = 0xE6;
  return has_avx2() && has_features(bit_AVX512F | bit_AVX512VL | bit_AVX512DQ, kZmmRegisters);
#else
  return false;
#endif
}

// All paths give the same answers, but for the beam's rounding. Only tests and benchmarks ever
// turn these off. AVX-512 is used only along with AVX2.
inline std::atomic<bool> use_avx2{has_avx2()};
inline std::atomic<bool> use_avx512{has_avx512()};

}  // namespace elision
