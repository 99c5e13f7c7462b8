#include "beam/prefixes.hpp"

#include <algorithm>
#include <bit>

namespace elision {
namespace {

// The band leaves the diagonal only when the leader is aligned this far from its middle, since
// the leader may be wrong. Every few symbols is often enough to look.
constexpr float kMostOffCentre = 3;
constexpr int kSteerEvery = 2;
// A read that fits gives the leader's four children far more than the foreign weight.
constexpr float kFitsFactor = 8;

// A power of two near the reciprocal, so that scaling loses nothing.
int reciprocal_bits(float value) {
  const int exponent = static_cast<int>(std::bit_cast<u32>(value) >> 23 & 0xFF) - 127;
  return std::clamp(-exponent, -100, 100);
}

float power_of_two(int bits) { return std::bit_cast<float>(static_cast<u32>(bits + 127) << 23); }

}  // namespace

float* Prefixes::Bands::resize(i64 floats) {
  const i64 lines = floats / kBand + 2;
  if (std::ssize(lines_) < lines) lines_.resize(lines + lines / 4);
  lines_[lines - 1] = {};
  return lines_[1].lanes.data();
}

Prefixes::Prefixes(const Rates& rates, const Lookahead& lookahead)
    : rates_(rates),
      lookahead_(lookahead),
      kernels_(band_kernels(rates.has_bursts())),
      state_(rates.has_bursts() ? 2 * kBand : kBand) {}

void Prefixes::start(std::span<const Read> reads, bool backward) {
  reads_ = std::ssize(reads);
  size_ = 1;
  scale_bits_ = place_ = 0;
  if (std::ssize(tracks_) < reads_) tracks_.resize(reads_);
  std::array<float, kBand> strays{};
  for (int count = 0; count < kBand; ++count) strays[count] = rates_.stray(count);

  float* bands = bands_.resize(reads_ * state_);
  for (i64 r = 0; r < reads_; ++r) {
    Track& track = tracks_[r];
    track.weights.assign(rates_, reads[r].bytes, reads[r].flipped != backward);
    track.first = track.detour = 0;
    track.foreign = rates_.foreign;
    for (i64 i = 0; i < state_; ++i) {
      bands[r * state_ + i] = i % kBand <= track.weights.size() ? strays[i % kBand] : 0;
    }
  }
}

const double* Prefixes::score(i64 leader) {
  leader_ = leader;
  if (std::ssize(scores_) < 4 * size_) scores_.resize(5 * size_);
  constexpr std::array<double, 4> kOnes{1, 1, 1, 1};
  Scores scores{kOnes.data(), 0, scores_.data()};
  for (i64 r = 0; r < reads_; ++r) {
    Track& track = tracks_[r];
    const float* ahead = lookahead_.at(track.weights, place_ + 1, track.first);
    const float* bands = bands_.data() + r * size_ * state_;
    track.leading = kernels_.score({rates_, track.weights, place_, track.first}, ahead,
                                   track.foreign, bands, size_, leader, scores);
    scores = {scores_.data(), 4, scores_.data()};
    track.fits = track.leading > kFitsFactor * track.foreign;
  }
  return scores_.data();
}

int Prefixes::next_shift(Track& track, const float* leader_band) const {
  const int size = track.weights.size();
  if (place_ % kSteerEvery == 0 && place_ >= kBand / 2 && track.fits) {
    const float* ahead = lookahead_.at(track.weights, place_, track.first);
    std::array<float, kBand> chances{};
    for (int lane = 0; lane < kBand; ++lane) chances[lane] = leader_band[lane] * ahead[lane];
    const auto likeliest = std::ranges::max_element(chances) - chances.begin();
    const float off_centre = static_cast<float>(likeliest) - (kBand - 1) / 2.F;
    if (off_centre > kMostOffCentre) ++track.detour;
    if (off_centre < -kMostOffCentre) --track.detour;
  }
  const int diagonal = rates_.open_end ? place_ + 1 : (place_ + 1) * size / rates_.length;
  const int wanted = std::min(diagonal + track.detour - (kBand - 1) / 2, size + 1 - kBand);
  return std::clamp(wanted - track.first, 0, 2);
}

void Prefixes::grow(std::span<const Child> children) {
  const i64 count = std::ssize(children);
  float* next = next_bands_.resize(reads_ * count * state_);
  for (i64 r = 0; r < reads_; ++r) {
    Track& track = tracks_[r];
    const float* parents = bands_.data() + r * size_ * state_;
    const int shift = next_shift(track, parents + leader_ * state_);
    const int bits = reciprocal_bits(track.leading);
    kernels_.grow({rates_, track.weights, place_, track.first}, shift, power_of_two(bits), parents,
                  children, next + r * count * state_);
    track.first += shift;
    track.foreign *= power_of_two(bits);
    scale_bits_ += bits;
  }
  std::swap(bands_, next_bands_);
  size_ = count;
  ++place_;
}

}  // namespace elision
