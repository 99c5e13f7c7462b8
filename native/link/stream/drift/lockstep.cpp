#include "link/stream/drift/lockstep.hpp"

#include <cmath>
#include <memory>

#include "link/stream/drift/lockstep_steps.hpp"

namespace elision::drift {

#if ELISION_X86
namespace lockstep {
namespace {

// The limits of the usual case: the drifts in a band, the units between two rows, and the changes
// of drift over those.
constexpr int kWidest = 128;
constexpr i64 kLongestGap = 511;
constexpr int kLowestChange = -24;
constexpr int kChanges = 32;
// The steps stored before the backward pass runs, and the last ones, over which it settles.
constexpr i64 kStoredSteps = 512;
constexpr i64 kOverlapSteps = 64;
// A part that is lost is aligned again by the other kernel, so this one can prune more. A long run
// of deletions that it leaves out is taken up by the next rows.
constexpr float kThreshold = 1e-6f;
constexpr float kRarestDeletions = 1e-4f;
// A window allows for this many standard deviations of the change in drift, or for the second.
constexpr float kLikelyDeviations = 2.5f;
constexpr float kRareDeviations = 5;
constexpr int kMantissaBits = 23;
constexpr int kExponentBias = 127;
constexpr i64 kRowsInACacheLine = 8;

// Neighbouring steps that share one window.
struct Stored {
  i64 first_step;
  i64 end_step;
  StepLayout layout;
  Lanes low;  // the lowest drift of each part
  i64 longest_gap;
  i64 offset;
};

// Masses with room for zeros on both sides, and for a shift.
struct Scratch {
  std::array<Lanes, 4 * kWidest + 2 * kChanges> lanes{};

  Lanes* masses() { return lanes.data() + kChanges; }
};

ELISION_INLINE_AVX2 __m256 total_mass(const Lanes* masses, int width) {
  __m256 total = _mm256_set1_ps(kTiny);
  for (int drift = 0; drift < width; ++drift) total += masses[drift].floats;
  return total;
}

ELISION_INLINE_AVX2 __m256 look_up(const float* table, __m256i indices, i64 largest_index) {
  if (largest_index >= 16) return _mm256_i32gather_ps(table, indices, sizeof(float));
  const __m256 low = _mm256_permutevar8x32_ps(_mm256_loadu_ps(table), indices);
  if (largest_index < 8) return low;
  const __m256 high = _mm256_permutevar8x32_ps(_mm256_loadu_ps(table + 8), indices);
  return _mm256_blendv_ps(low, high, _mm256_castsi256_ps(_mm256_slli_epi32(indices, 28)));
}

// Copies masses into a window that starts `shifts` drifts higher, times `factor`.
ELISION_INLINE_AVX2 void move_masses(const Lanes* from, int from_width, const Lanes& shifts,
                                     __m256 factor, Lanes* to, int width) {
  const auto [least, most] = std::ranges::minmax(shifts.int_of);
  const int range = most - least;
  for (int drift = 0; drift < width + range; ++drift) {
    const bool is_held = drift + least >= 0 && drift + least < from_width;
    to[drift].floats = is_held ? factor * from[drift + least].floats : __m256{};
  }
  // The rest of each shift is made one binary digit at a time.
  const __m256i rest = _mm256_sub_epi32(shifts.ints, _mm256_set1_epi32(least));
  for (int digit = 0; range >> digit != 0; ++digit) {
    const __m256 has_digit = _mm256_castsi256_ps(_mm256_slli_epi32(rest, 31 - digit));
    for (int drift = 0; drift + (1 << digit) < width + range; ++drift) {
      to[drift].floats =
          _mm256_blendv_ps(to[drift].floats, to[drift + (1 << digit)].floats, has_digit);
    }
  }
}

class ForwardBackward {
 public:
  ForwardBackward(const LockstepProblem& problem, const Fits& fits)
      : problem_(problem),
        fits_(fits),
        transitions_(problem.model, kThreshold),
        usual_transitions_(problem.model, kRarestDeletions) {
    const Model& model = problem.model;
    const float arrives = model.transmission() * fits.scale();
    const float* emissions = problem.observation.emissions;
    outcomes_ = {model.deletion * fits.scale(), arrives * emissions[0], arrives * emissions[1]};
    most_inserted_ = transitions_.over(kLanes).highest;
    for (int part = 0; part < kLockstepParts; ++part) {
      const Part& one = problem.parts[part];
      lengths_.int_of[part] = static_cast<int>(one.end_row - one.first_row);
      steps_ = std::max(steps_, one.end_row - one.first_row);
      width_ = std::max(width_, one.start.width);
      low_.int_of[part] = one.start.low;
    }
    const auto rows = static_cast<float>(problem.rows.size());
    const float units_per_row =
        static_cast<float>(problem.rows.back() - problem.rows.front() + 1) / rows;
    const auto rows_for_the_drift =
        static_cast<i64>(kSegmentDrift / model.drift_speed() / units_per_row);
    segment_steps_ = std::clamp<i64>(rows_for_the_drift, 1, fits.most_segment_rows());
  }

  ELISION_AVX2_FMA std::optional<float> run(Pulse& pulse) {
    if (width_ > kWidest) return std::nullopt;
    for (int drift = 0; drift < width_; ++drift)
      forward_.masses()[drift].floats = _mm256_set1_ps(1);
    for (i64 step = 0; step < steps_; step = segments_.back().end_step) {
      if (!segments_.empty() && step - segments_.front().first_step > kStoredSteps) {
        run_backward(step - kOverlapSteps);
        forget_segments(step - kOverlapSteps);
      }
      if (!add_segment(step)) return std::nullopt;
      run_forward(segments_.back());
      pulse.tick(kLockstepParts * segment_steps_ * width_);
    }
    run_backward(steps_);
    return std::ranges::max(fall_.float_of);
  }

 private:
  // A part that is shorter than others goes on into the next, or stays at the last row.
  i64 position_of(int part, i64 step) const {
    return problem_
        .rows[std::min<i64>(problem_.parts[part].first_row + step, std::ssize(problem_.rows) - 1)];
  }

  // Follows the likelihoods, and returns the powers of two that bring the masses back near 1.
  ELISION_INLINE_AVX2 __m256 rescaling(__m256 total, i64 step) {
    const __m256i exponents = _mm256_srli_epi32(_mm256_castps_si256(total), kMantissaBits);
    if (step > 0) {
      const float row_bits = -std::log2(fits_.scale());
      const float gained = row_bits * static_cast<float>(segment_steps_) - kExponentBias;
      const __m256 fall =
          _mm256_max_ps(fall_.floats - _mm256_cvtepi32_ps(exponents) - gained, __m256{});
      const __m256i is_within =
          _mm256_cmpgt_epi32(lengths_.ints, _mm256_set1_epi32(static_cast<int>(step)));
      fall_.floats = _mm256_blendv_ps(fall_.floats, fall, _mm256_castsi256_ps(is_within));
    }
    const __m256i inverse = _mm256_sub_epi32(_mm256_set1_epi32(2 * kExponentBias), exponents);
    return _mm256_castsi256_ps(_mm256_slli_epi32(inverse, kMantissaBits));
  }

  // Finds the first and the last drift of each part with a mass above `least`.
  ELISION_INLINE_AVX2 void drifts_above(__m256 least, Lanes& first, Lanes& last) {
    first.floats = _mm256_set1_ps(static_cast<float>(width_ - 1));
    last.floats = __m256{};
    for (int drift = 0; drift < width_; ++drift) {
      const __m256 is_above = _mm256_cmp_ps(forward_.masses()[drift].floats, least, _CMP_GT_OQ);
      const __m256 here = _mm256_set1_ps(static_cast<float>(drift));
      first.floats =
          _mm256_min_ps(first.floats, _mm256_blendv_ps(_mm256_set1_ps(kWidest), here, is_above));
      last.floats = _mm256_max_ps(last.floats, _mm256_and_ps(here, is_above));
    }
    first.ints = _mm256_cvtps_epi32(first.floats);
    last.ints = _mm256_cvtps_epi32(last.floats);
  }

  // Makes the table of transitions reach to this gap, unless it is too long.
  bool tabulate(i64 longest_gap) {
    for (; tabulated_gaps_ <= longest_gap; ++tabulated_gaps_) {
      const i64 gap = tabulated_gaps_;
      if (gap > kLongestGap) return false;
      const Taps& taps = transitions_.over(gap).forward;
      if (taps.lowest < kLowestChange || taps.highest() >= kLowestChange + kChanges) return false;
      for (int change = taps.lowest; change <= taps.highest(); ++change) {
        taps_[change - kLowestChange][gap] = taps.chances[change - taps.lowest];
      }
    }
    return true;
  }

  // The changes of drift that a window allows for over `span` units.
  ELISION_INLINE_AVX2 Reach reach_over(float span) const {
    const Model& model = problem_.model;
    const float mean = span * (model.insertion - model.deletion);
    const float deviation = std::sqrt(span * (model.insertion + model.deletion));
    // The band of a higher plane has no tails that would hold the rarer changes.
    const bool has_tails = problem_.observation.plane == 0;
    const float spread =
        has_tails ? kLikelyDeviations * deviation : kRareDeviations * deviation + 2;
    return {
        std::min(static_cast<int>(mean - spread) - 1, -1),
        std::max(static_cast<int>(
                     mean + std::min(spread, kRareDeviations * std::sqrt(span * model.insertion))),
                 0) +
            most_inserted_};
  }

  // Notes the positions of a segment's rows and the gaps after them, and returns the longest.
  ELISION_INLINE_AVX2 i64 list_rows(i64 first_step, i64 end_step) {
    const i64* rows = problem_.rows.data();
    const i64 last_row = std::ssize(problem_.rows) - 1;
    const i64 steps = end_step - first_step;
    for (int part = 0; part < kLockstepParts; ++part) {
      const i64 first_row = problem_.parts[part].first_row + first_step;
      for (i64 step = 0; step <= steps; ++step) {
        positions_[step].int_of[part] =
            static_cast<int>(rows[std::min(first_row + step, last_row)]);
      }
      // The processor does not foresee the reads of this many parts.
      for (i64 ahead = steps; ahead <= 2 * steps; ahead += kRowsInACacheLine) {
        __builtin_prefetch(rows + std::min(first_row + ahead, last_row));
      }
    }
    Lanes longest{};
    for (i64 step = 0; step < steps; ++step)
      longest.ints = _mm256_max_epi32(longest.ints, gaps_after(step));
    return std::ranges::max(longest.int_of);
  }

  ELISION_INLINE_AVX2 __m256i gaps_after(i64 step) const {
    const __m256i distances = _mm256_sub_epi32(positions_[step + 1].ints, positions_[step].ints);
    return _mm256_max_epi32(_mm256_sub_epi32(distances, _mm256_set1_epi32(1)), __m256i{});
  }

  // Starts a segment with a window around the masses so far, and stores those in its first step.
  ELISION_INLINE_AVX2 bool add_segment(i64 first_step) {
    const i64 end_step = std::min(first_step + segment_steps_, steps_);
    const __m256 total = total_mass(forward_.masses(), width_);
    const __m256 factor = rescaling(total, first_step);
    if (std::ranges::max(fall_.float_of) > problem_.patience) return false;

    Lanes first;
    Lanes last;
    drifts_above(kThreshold * total, first, last);
    Lanes shifts;
    int width = 1;
    for (int part = 0; part < kLockstepParts; ++part) {
      const i64 span = position_of(part, end_step) - position_of(part, first_step);
      if (span > segment_steps_ * kLongestGap) return false;
      const Reach reach = reach_over(static_cast<float>(span));
      shifts.int_of[part] = first.int_of[part] + reach.lowest;
      low_.int_of[part] += shifts.int_of[part];
      width = std::max(width, last.int_of[part] + reach.highest - shifts.int_of[part] + 1);
    }
    const i64 longest_gap = list_rows(first_step, end_step);
    if (width > kWidest || !tabulate(longest_gap)) return false;

    const int lowest_change = std::min(usual_transitions_.over(longest_gap).lowest, 0);
    const StepLayout layout{
        width, lowest_change,
        std::max(transitions_.over(longest_gap).highest, 1) - lowest_change + 1};
    segments_.push_back({first_step, end_step, layout, low_, longest_gap, used_});
    used_ += (end_step - first_step) * layout.size();
    if (used_ > std::ssize(store_)) store_.resize(used_ + used_ / 2);
    move_masses(forward_.masses(), width_, shifts, factor, spare_.masses(), width);
    std::copy_n(spare_.masses(), width,
                step_of(segments_.back(), first_step) + layout.first_mass());
    width_ = width;
    return true;
  }

  Lanes* step_of(const Stored& stored, i64 step) {
    return store_.data() + stored.offset + (step - stored.first_step) * stored.layout.size();
  }

  // Writes the doubts of the rows, and how their guesses compare with the received units.
  ELISION_INLINE_AVX2 void describe_rows(const Stored& stored, int part) {
    const int size = stored.layout.size();
    const Comparison comparison(problem_.observation);
    const float* doubts = problem_.observation.doubts.data();
    const i64 steps = stored.end_step - stored.first_step;
    const i64 rows_left =
        std::ssize(problem_.rows) - problem_.parts[part].first_row - stored.first_step;
    const i64 real_steps = std::clamp<i64>(rows_left, 0, steps);
    Lanes* const first = step_of(stored, stored.first_step);
    for (int word = 0; word < stored.layout.mask_words(); ++word) {
      const int drift = stored.low.int_of[part] + word * kMaskBits;
      Lanes* masks = first + (StepLayout::kMasks + 2 * word);
      for (i64 step = 0; step < steps; ++step, masks += size) {
        const Matches matches = step < real_steps
                                    ? comparison.at(positions_[step].int_of[part], drift)
                                    : Matches{-1, 0};
        masks[0].int_of[part] = matches.guess;
        masks[1].int_of[part] = matches.other;
      }
    }
    // Beyond the last row every drift matches, with the weight that leaves the likelihood as it is.
    const float neutral_doubt = 1 - 0.5f / static_cast<float>(fits_.bit());
    for (i64 step = 0; step < steps; ++step) {
      const float doubt = step < real_steps ? doubts[positions_[step].int_of[part]] : neutral_doubt;
      first[step * size + StepLayout::kDoubts].float_of[part] = doubt;
    }
  }

  ELISION_INLINE_AVX2 static void clear_above(Lanes* masses, const StepLayout layout) {
    for (int tap = 0; tap < layout.taps; ++tap) masses[layout.width + tap].floats = __m256{};
  }

  ELISION_INLINE_AVX2 void run_forward(const Stored& stored) {
    for (int part = 0; part < kLockstepParts; ++part) describe_rows(stored, part);
    const StepLayout layout = stored.layout;
    clear_above(spare_.masses(), layout);
    Lanes* step = step_of(stored, stored.first_step);
    const i64 steps = stored.end_step - stored.first_step;
    for (i64 number = 0; number < steps; ++number, step += layout.size()) {
      step[StepLayout::kPositions] = positions_[number];
      for (int tap = 0; tap < layout.taps; ++tap) {
        const float* chances = taps_[layout.lowest_change - kLowestChange + tap].data();
        step[layout.first_tap() + tap].floats =
            look_up(chances, gaps_after(number), stored.longest_gap);
      }
      Lanes* masses = step + layout.first_mass();
      Send send{masses, spare_.masses(), _mm256_set1_ps(outcomes_.deleted), {}};
      for_each_drift(layout, step, outcomes_, send);
      cross<1>(layout, step, spare_.masses(),
               number + 1 < steps ? masses + layout.size() : forward_.masses());
    }
  }

  // Goes back over the stored segments, and writes the odds of those that end by `end_step`.
  ELISION_AVX2_FMA void run_backward(i64 end_step) {
    Lanes* masses = backward_[0].masses();
    Lanes* moved = backward_[1].masses();
    const Stored* later = &segments_.back();
    for (int drift = 0; drift < later->layout.width; ++drift)
      masses[drift].floats = _mm256_set1_ps(1);
    for (i64 index = std::ssize(segments_) - 1; index >= 0; --index) {
      const Stored& stored = segments_[index];
      const StepLayout layout = stored.layout;
      const Lanes shifts{.ints = _mm256_sub_epi32(stored.low.ints, later->low.ints)};
      const __m256 factor = 1 / total_mass(masses, later->layout.width);
      move_masses(masses, later->layout.width, shifts, factor, moved, layout.width);
      std::swap(masses, moved);
      clear_above(masses, layout);
      for (i64 number = stored.end_step - 1; number >= stored.first_step; --number) {
        const Lanes* step = step_of(stored, number);
        cross<-1>(layout, step, masses, spare_.masses());
        const __m256 deleted = _mm256_set1_ps(outcomes_.deleted);
        Unsend unsend{step + layout.first_mass(), spare_.masses(), masses, deleted, {}, {}, {}, {}};
        for_each_drift(layout, step, outcomes_, unsend);
        // The doubts are not needed again once the odds are final.
        if (stored.end_step <= end_step)
          step_of(stored, number)[StepLayout::kDoubts].floats = unsend.odds(outcomes_, kTiny);
      }
      if (stored.end_step <= end_step) write_odds(stored);
      later = &stored;
    }
  }

  void write_odds(const Stored& stored) {
    const int size = stored.layout.size();
    for (int part = 0; part < kLockstepParts; ++part) {
      const Odds odds = problem_.parts[part].odds;
      const Lanes* step = step_of(stored, stored.first_step);
      const i64 rows_left = std::ssize(problem_.rows) - problem_.parts[part].first_row;
      for (i64 left = std::min(stored.end_step, rows_left) - stored.first_step; left > 0;
           --left, step += size) {
        odds.set(step[StepLayout::kPositions].int_of[part],
                 step[StepLayout::kDoubts].float_of[part]);
      }
    }
  }

  // Frees the segments that end at or before `step`.
  void forget_segments(i64 step) {
    const auto kept = std::ranges::upper_bound(segments_, step, {}, &Stored::end_step);
    const i64 freed = kept->offset;
    std::copy(store_.begin() + freed, store_.begin() + used_, store_.begin());
    used_ -= freed;
    segments_.erase(segments_.begin(), kept);
    for (Stored& stored : segments_) stored.offset -= freed;
  }

  const LockstepProblem& problem_;
  const Fits& fits_;
  Transitions transitions_;
  Transitions usual_transitions_;
  // For each change from kLowestChange up, its chance over each gap.
  std::array<std::array<float, kLongestGap + 1>, kChanges> taps_{};
  i64 tabulated_gaps_ = 0;
  Outcomes outcomes_{};
  int most_inserted_;
  i64 steps_ = 0;
  i64 segment_steps_;

  int width_ = 1;
  Lanes lengths_{};  // the rows of each part
  Lanes low_{};
  std::array<Lanes, kMostSegmentRows + 1> positions_{};  // those of the latest segment
  Lanes fall_{};  // of log2 of each part's likelihood, from its peak
  Scratch forward_;
  std::array<Scratch, 2> backward_;
  Scratch spare_;
  std::vector<Stored> segments_;
  std::vector<Lanes> store_;
  i64 used_ = 0;
};

}  // namespace
}  // namespace lockstep
#endif

std::optional<float> align_in_lockstep([[maybe_unused]] const LockstepProblem& problem,
                                       [[maybe_unused]] Pulse& pulse) {
#if ELISION_X86
  const Fits fits(problem.observation);
  if (use_avx2 && fits.has_two_levels() && !problem.model.has_bursts()) {
    const FlushToZero flush;
    return std::make_unique<lockstep::ForwardBackward>(problem, fits)->run(pulse);
  }
#endif
  return std::nullopt;
}

}  // namespace elision::drift
