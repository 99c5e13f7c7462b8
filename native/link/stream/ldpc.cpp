#include "link/stream/ldpc.hpp"

#include <bit>
#include <numeric>

#include "vectors.hpp"

namespace elision {
namespace ldpc {
namespace {

using Ints8 = std::int32_t __attribute__((vector_size(32)));

constexpr int kLift = 8;
// Log-likelihood ratios are held in fixed point, with this many bits after it. The bits of a float
// are a piecewise linear log2 with 23, so a shift turns one into the other, within 0.09.
constexpr int kFractionBits = 20;
constexpr int kToMantissa = 23 - kFractionBits;
constexpr float kFixedOne = 1 << kFractionBits;
// No message is surer than 2^30 to 1, which keeps every probability a normal float.
constexpr std::int32_t kLargestLlr = 30 << kFractionBits;

// Reading from kLaneCycle + r gives the lanes rotated by r.
constexpr std::array<std::int32_t, 2 * kLift> kLaneCycle{0, 1, 2, 3, 4, 5, 6, 7,
                                                         0, 1, 2, 3, 4, 5, 6, 7};

ELISION_INLINE Ints8 bits_of(const Floats8& floats) { return vector_at<Ints8>(&floats); }
ELISION_INLINE Floats8 floats_of(const Ints8& bits) { return vector_at<Floats8>(&bits); }

// The channel's ratios are capped too, so that no sum overflows. One that is no number counts as 0.
constexpr auto to_fixed_point = [](float llr) {
  const float fixed = llr == llr ? llr * kFixedOne : 0;  // NOLINT(misc-redundant-expression)
  constexpr auto kLargest = static_cast<float>(kLargestLlr);
  return static_cast<std::int32_t>(std::min(std::max(fixed, -kLargest), kLargest));
};
constexpr auto to_float = [](std::int32_t llr) { return static_cast<float>(llr) / kFixedOne; };

#if ELISION_X86
// The result is a reference, since a caller without AVX could not take it by value.
ELISION_AVX2_FMA inline void permute(const Ints8& values, const Ints8& lanes, Ints8& result) {
  result = Ints8(_mm256_permutevar8x32_epi32(__m256i(values), __m256i(lanes)));
}
#else
inline void permute(const Ints8& values, const Ints8& lanes, Ints8& result) {
  for (int lane = 0; lane < kLift; ++lane) result[lane] = values[lanes[lane]];
}
#endif

// Lane i of the result is lane i + `by`, modulo 8.
template <bool HasPermute>
ELISION_INLINE Ints8 rotated(const Ints8& values, u32 by) {
  if constexpr (HasPermute) {
    const auto lanes = vector_at<Ints8>(kLaneCycle.data() + by);
    Ints8 result;
    permute(values, lanes, result);
    return result;
  } else {
    std::int32_t twice[2 * kLift];
    store_vector(twice, values);
    store_vector(twice + kLift, values);
    return vector_at<Ints8>(twice + by);
  }
}

// The sizes of the ratios, up to the largest.
template <bool HasMinimum>
ELISION_INLINE Ints8 capped_sizes(const Ints8& llrs) {
  if constexpr (HasMinimum) {
    const Ints8 sizes = llrs < 0 ? -llrs : llrs;
    const Ints8 largest = Ints8{} + kLargestLlr;
    return sizes < largest ? sizes : largest;
  } else {
    // Compilers compare vectors that are wider than the machine's lane by lane.
    const Ints8 excess = (llrs ^ (llrs >> 31)) - kLargestLlr;
    return kLargestLlr + (excess & (excess >> 31));
  }
}

// The chance t / (1 + t) that a sign is wrong, where t is 2^-size. The cubic is exact at 0 and 1,
// and its slopes there make `llr_size` its inverse.
ELISION_INLINE Floats8 error_probability(const Ints8& sizes) {
  const Floats8 t = floats_of(bits_of(Floats8{} + 1.0f) - (sizes << kToMantissa));
  return t * (1.0f - t * (5.0f / 6 - t * (1.0f / 3)));
}

// log2((1 - p) / p).
ELISION_INLINE Ints8 llr_size(const Floats8& probability) {
  return (bits_of(1.0f - probability) - bits_of(probability)) >> kToMantissa;
}

// The chance that exactly one of two independent signs is wrong.
ELISION_INLINE Floats8 either_wrong(const Floats8& one, const Floats8& other) {
  return one * (1.0f - (other + other)) + other;
}

// What the update of a check remembers of each edge between its two passes.
struct EdgeState {
  std::int32_t incoming[kLift];
  float wrong[kLift];         // the chance that its sign is wrong
  float wrong_before[kLift];  // the same for the sum of the edges before it
};

// One iteration of layered sum-product. Returns the parity checks that it found failing.
template <bool HasAvx2>
ELISION_INLINE i64 iterate(const LdpcGraph& graph, std::int32_t* posteriors, std::int32_t* messages,
                           EdgeState* states) {
  Ints8 failures{};
  for (i64 check = 0; check < graph.checks(); ++check) {
    const std::span<const u32> edges = graph.edges_of(check);
    Ints8 posterior_signs{};
    Ints8 incoming_signs{};
    // Starting above zero keeps the message of a check with one edge finite.
    Floats8 wrong_before = Floats8{} + 1e-12f;
    for (std::size_t i = 0; i < edges.size(); ++i) {
      const u32 rotation = edges[i] % kLift;
      __builtin_prefetch(posteriors + edges.data()[i + LdpcGraph::kSpareEdges]);
      const std::int32_t* variable = posteriors + (edges[i] - rotation);
      const Ints8 posterior = rotated<HasAvx2>(vector_at<Ints8>(variable), rotation);
      const Ints8 incoming = posterior - vector_at<Ints8>(messages + kLift * i);
      const Floats8 wrong = error_probability(capped_sizes<HasAvx2>(incoming));
      store_vector(states[i].incoming, incoming);
      store_vector(states[i].wrong, wrong);
      store_vector(states[i].wrong_before, wrong_before);
      posterior_signs ^= posterior;
      incoming_signs ^= incoming;
      wrong_before = either_wrong(wrong_before, wrong);
    }
    failures -= posterior_signs >> 31;

    Floats8 wrong_after{};
    for (std::size_t i = edges.size(); i-- > 0;) {
      const auto incoming = vector_at<Ints8>(states[i].incoming);
      const Floats8 others = either_wrong(vector_at<Floats8>(states[i].wrong_before), wrong_after);
      // The complement is the negative, but for the last bit.
      const Ints8 message = llr_size(others) ^ ((incoming_signs ^ incoming) >> 31);
      store_vector(messages + kLift * i, message);
      const u32 rotation = edges[i] % kLift;
      const Ints8 posterior = rotated<HasAvx2>(incoming + message, kLift - rotation);
      store_vector(posteriors + (edges[i] - rotation), posterior);
      wrong_after = either_wrong(wrong_after, vector_at<Floats8>(states[i].wrong));
    }
    messages += kLift * edges.size();
  }

  i64 failing = 0;
  for (int lane = 0; lane < kLift; ++lane) failing += failures[lane];
  return failing;
}

i64 iterate_portably(const LdpcGraph& graph, std::int32_t* posteriors, std::int32_t* messages,
                     EdgeState* states) {
  return iterate<false>(graph, posteriors, messages, states);
}

#if ELISION_X86
ELISION_AVX2_FMA i64 iterate_with_avx2(const LdpcGraph& graph, std::int32_t* posteriors,
                                       std::int32_t* messages, EdgeState* states) {
  return iterate<true>(graph, posteriors, messages, states);
}
#endif

// The check of each edge. Checks are dealt like cards, from a deck that is made whole again when
// too few are left for a byte, so that all get nearly the same degree.
std::vector<u32> deal_checks(std::span<const u8> degrees, i64 checks, std::span<const u32> draws) {
  std::vector<u32> deck(checks);
  std::iota(deck.begin(), deck.end(), 0);
  std::vector<u32> dealt;
  dealt.reserve(draws.size());
  u64 top = 0;
  for (const u8 degree : degrees) {
    if (top + degree > deck.size()) top = 0;
    for (int edge = 0; edge < degree; ++edge) {
      const u64 left = deck.size() - top;
      const u64 chosen = top + ((draws[dealt.size()] * left) >> 32);
      std::swap(deck[top], deck[chosen]);
      dealt.push_back(deck[top]);
      ++top;
    }
  }
  return dealt;
}

// Chooses the rotations of a short code's edges so that its bytes of low degree, and its
// accumulator, close few cycles of length 4. Those would make an error floor.
class CycleAvoider {
 public:
  static constexpr i64 kMostChecks = 1024;
  static constexpr u8 kMostDegree = 4;

  explicit CycleAvoider(i64 checks) : checks_(checks), taken_(checks * checks) {
    for (u32 check = 0; check < checks; ++check) {
      for (u32 other = check + 1; other <= check + 2 && other < checks; ++other) {
        take(check, other, 0);
      }
    }
  }

  // Moves each rotation on to the first that closes no cycle, if there is one.
  void adjust(std::span<const u32> checks, std::span<u8> rotations) {
    for (std::size_t edge = 1; edge < checks.size(); ++edge) {
      u32 closing = 0;  // a bit for each rotation
      for (std::size_t earlier = 0; earlier < edge; ++earlier) {
        closing |= std::rotl(taken_[checks[earlier] * checks_ + checks[edge]], rotations[earlier]);
      }
      const u8 from_drawn = std::rotr(static_cast<u8>(closing), rotations[edge]);
      rotations[edge] = (rotations[edge] + std::countr_one(from_drawn)) % kLift;
      for (std::size_t earlier = 0; earlier < edge; ++earlier) {
        take(checks[earlier], checks[edge], (rotations[edge] + kLift - rotations[earlier]) % kLift);
      }
    }
  }

 private:
  void take(u32 one, u32 other, int difference) {
    taken_[one * checks_ + other] |= 1 << difference;
    taken_[other * checks_ + one] |= 1 << ((kLift - difference) % kLift);
  }

  i64 checks_;
  // For two checks, a bit for each difference of rotations by which some byte joins them.
  std::vector<u8> taken_;
};

std::vector<u8> choose_rotations(std::span<const u8> degrees, i64 checks,
                                 std::span<const u32> dealt, std::span<const u32> draws) {
  std::vector<u8> rotations(draws.size());
  std::ranges::transform(draws, rotations.begin(), [](u32 draw) { return draw % kLift; });
  if (checks > CycleAvoider::kMostChecks) return rotations;

  CycleAvoider avoider(checks);
  std::size_t first = 0;
  for (const u8 degree : degrees) {
    if (degree <= CycleAvoider::kMostDegree) {
      avoider.adjust(dealt.subspan(first, degree), std::span(rotations).subspan(first, degree));
    }
    first += degree;
  }
  return rotations;
}

}  // namespace
}  // namespace ldpc

LdpcGraph::LdpcGraph(std::span<const u8> degrees, i64 checks, std::span<const u32> draws)
    : message_bytes_(std::ssize(degrees)), first_edges_(checks + 1) {
  using ldpc::kLift;
  const std::vector<u32> dealt = ldpc::deal_checks(degrees, checks, draws);
  const std::vector<u8> rotations = ldpc::choose_rotations(degrees, checks, dealt, draws);
  std::vector<u32> message_edges(checks);
  for (const u32 check : dealt) ++message_edges[check];
  for (i64 check = 0; check < checks; ++check) {
    const u32 degree = message_edges[check] + (check == 0 ? 1 : 2);
    first_edges_[check + 1] = first_edges_[check] + degree;
    largest_degree_ = std::max<i64>(largest_degree_, degree);
  }

  edges_.resize(first_edges_.back() + kSpareEdges);
  std::vector<u32> next_edges = first_edges_;
  std::size_t edge = 0;
  for (u32 byte = 0; byte < degrees.size(); ++byte) {
    for (const std::size_t end = edge + degrees[byte]; edge < end; ++edge) {
      edges_[next_edges[dealt[edge]]++] = kLift * byte + rotations[edge];
    }
  }
  // The accumulator: a check ends with the parity byte before its own, and then its own.
  for (i64 check = 0; check < checks; ++check) {
    const auto own = static_cast<u32>(kLift * (message_bytes_ + check));
    if (check > 0) edges_[next_edges[check]++] = own - kLift;
    edges_[next_edges[check]] = own;
  }
}

void LdpcGraph::encode(std::span<u8> codeword) const {
  for (i64 check = 0; check < checks(); ++check) {
    const std::span<const u32> edges = edges_of(check);
    u8 sum = 0;
    for (const u32 edge : edges.first(edges.size() - 1)) {
      sum ^= std::rotl(codeword[edge / ldpc::kLift], static_cast<int>(edge % ldpc::kLift));
    }
    codeword[message_bytes_ + check] = sum;
  }
}

i64 LdpcGraph::decode(std::span<float> llrs, int iterations, int patience, Pulse& pulse) const {
  auto* iterate = ldpc::iterate_portably;
#if ELISION_X86
  if (use_avx2) iterate = ldpc::iterate_with_avx2;
#endif
  [[maybe_unused]] const FlushToZero flush;
  // Some allocators give large blocks back at once, and fresh pages cost as much as the decoding.
  thread_local std::vector<std::int32_t> posteriors;
  thread_local std::vector<std::int32_t> messages;
  posteriors.resize(llrs.size());
  std::ranges::transform(llrs, posteriors.begin(), ldpc::to_fixed_point);
  messages.assign(ldpc::kLift * edge_count(), 0);
  std::vector<ldpc::EdgeState> states(largest_degree_);

  i64 failing = 0;
  i64 fewest = INT64_MAX;
  int last_progress = 0;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    failing = iterate(*this, posteriors.data(), messages.data(), states.data());
    pulse.tick(ldpc::kLift * edge_count());
    // A fall of under one part in 128 is noise around a fixed point.
    if (failing < fewest - fewest / 128) {
      fewest = failing;
      last_progress = iteration;
    }
    if (failing == 0 || iteration - last_progress >= patience) break;
  }
  std::ranges::transform(posteriors, llrs.begin(), ldpc::to_float);
  return failing;
}

}  // namespace elision
