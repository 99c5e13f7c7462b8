// Integer names, and the choice of instruction path.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#if defined(__x86_64__)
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

inline bool has_avx2() noexcept {
#if ELISION_X86
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
         __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

inline bool has_avx512() noexcept {
#if ELISION_X86
  return has_avx2() && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq");
#else
  return false;
#endif
}

// All paths give the same answers, but for the beam's rounding. Only tests and benchmarks ever
// turn these off. AVX-512 is used only along with AVX2.
inline std::atomic<bool> use_avx2{has_avx2()};
inline std::atomic<bool> use_avx512{has_avx512()};

}  // namespace elision
