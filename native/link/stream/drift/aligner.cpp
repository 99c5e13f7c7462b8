#include "link/stream/drift/aligner.hpp"

#include <cmath>

namespace elision::drift {
namespace {

// Inside a burst, every unit changes the drift.
constexpr i64 kSegmentUnitsWithBursts = 12;
// A transition leaves out the changes that are rarer than this many times the pruning threshold.
constexpr float kRarestChange = 30;
// A segment's window allows for the changes in drift that are at least this likely. The rarer
// ones fall within the tails that the band has already.
constexpr float kLikelyChange = 3e-3f;
// It also allows for a burst of this many times the mean length.
constexpr float kLongestDeletionBurst = 12;
constexpr float kLongestInsertionBurst = 3;
// Drifts with this share of the forward mass are likely.
constexpr float kLikelyDrift = 1e-3f;
// The band has room for all possible starts until the likelihood has this many bits, or else for
// this many rows.
constexpr double kBitsToSettle = 48;
constexpr i64 kRowsToSettle = 1 << 13;
// The floats stored before the backward pass runs. That pass forgets its arbitrary start over the
// last rows, which stay for the next time.
constexpr i64 kStoredFloats = 1 << 17;
constexpr i64 kOverlapRows = 256;

// Where a segment's rows are, and its forward masses and fits.
struct Stored {
  i64 first_row;
  i64 end_row;
  Window window;
  i64 offset;
};

float mass_at(const Band& band, int lane) {
  float mass = band.of(kOutside)[lane];
  for (int state = 1; state < band.states; ++state) mass += band.of(state)[lane];
  return mass;
}

// Returns the band's mass. One without any starts afresh.
float total_mass(const Band& band) {
  Floats4 sums{};
  for (const float* values = band.of(0); values < band.of(band.states); values += 4) {
    sums += vector_at<Floats4>(values);
  }
  const float mass = sum_of_lanes(sums);
  if (mass > kTiny) [[likely]] {
    return mass;
  }
  std::fill_n(band.of(kOutside), band.width, kTiny);
  return kTiny * static_cast<float>(band.width);
}

// The least window that holds the drifts with a mass above `least`.
Window drifts_above(const Band& band, float least) {
  int first = 0;
  int last = band.width - 1;
  while (first < last && mass_at(band, first) <= least) ++first;
  while (first < last && mass_at(band, last) <= least) --last;
  return {band.low + first, last - first + 1};
}

double mean_drift(const Band& band) {
  double moment = 0;
  for (int lane = 0; lane < band.width; ++lane) moment += double{mass_at(band, lane)} * lane;
  return band.low + moment / total_mass(band);
}

// Copies the masses into another window, times `factor`.
void move_masses(const Band& from, float factor, const Band& to) {
  const int shift = to.low - from.low;
  to.clear_margins();
  for (int state = 0; state < to.states; ++state) {
    for (int lane = 0; lane < to.width; lane += 4) {
      const bool overlaps = lane + shift > -4 && lane + shift < from.width;
      const Floats4 masses =
          overlaps ? vector_at<Floats4>(from.of(state) + lane + shift) : Floats4{};
      store_vector(to.of(state) + lane, factor * masses);
    }
  }
}

class ForwardBackward {
 public:
  ForwardBackward(const Problem& problem, Odds odds, EventCounts* counts)
      : problem_(problem),
        model_(problem.model),
        odds_(odds),
        counts_(counts),
        fits_(problem.observation),
        transitions_(model_, problem.threshold * kRarestChange),
        likely_transitions_(model_, kLikelyChange),
        widest_(problem.widest + problem.start.width) {
    for (std::vector<float>& scratch : scratch_) {
      scratch.resize(Band::floats(model_.states(), whole_lanes(widest_)));
    }
    most_rows_ = std::min(problem.segment_rows, fits_.most_segment_rows());
    longest_span_ = static_cast<i64>(kSegmentDrift / model_.drift_speed());
    if (model_.deletion_burst > 0) longest_span_ = kSegmentUnitsWithBursts;
    // The band has no upper tail to speak of: the unit after an insertion refutes it at once.
    most_inserted_ = Transitions(model_, problem.threshold).over(kLanes).highest;
  }

  Course run(Pulse& pulse) {
    Band masses = scratch(0, {problem_.start.low, whole_lanes(problem_.start.width)});
    std::fill_n(masses.of(kOutside), problem_.start.width, 1);
    float mass = total_mass(masses);
    Course course{.peak_drifts = problem_.start};
    const double row_bits = -std::log2(fits_.scale());
    const i64 row_count = std::ssize(problem_.rows);
    for (i64 row = 0, turn = 1; row < row_count; ++turn) {
      if (course.log_likelihood > kBitsToSettle || row > kRowsToSettle) widest_ = problem_.widest;
      const Stored stored = add_segment(row, masses, mass);
      const Band moved = scratch(turn % 2, stored.window);
      move_masses(masses, 1 / mass, moved);
      masses = moved;
      const auto forward = model_.has_bursts() ? forward_with_bursts : forward_without_bursts;
      const Segment segment = segment_of(stored, masses, pulse);
      fits_.fill(segment.positions, stored.window, segment.fits);
      forward(model_, transitions_, segment);
      mass = total_mass(masses);
      course.log_likelihood +=
          std::log2(mass) + row_bits * static_cast<double>(stored.end_row - row);
      row = stored.end_row;

      if (course.log_likelihood >= problem_.enough) return course;
      if (course.log_likelihood < course.peak - problem_.patience) return course;
      if (course.log_likelihood > course.peak) {
        course.peak = course.log_likelihood;
        course.peak_rows = row;
        if (odds_.values.empty()) course.peak_drifts = drifts_above(masses, kLikelyDrift * mass);
      }
      use_stored(row, pulse);
    }
    if (counts_ != nullptr) counts_->drift += mean_drift(masses);
    return course;
  }

 private:
  Band scratch(i64 which, const Window window) {
    return {window, model_.states(), scratch_[which].data()};
  }

  i64 position_of(i64 row) const {
    return row < std::ssize(problem_.rows) ? problem_.rows[row] : problem_.rows.back() + 1;
  }

  Segment segment_of(const Stored& stored, const Band& masses, Pulse& pulse) {
    const auto positions =
        problem_.rows.subspan(stored.first_row, stored.end_row - stored.first_row);
    float* forward = store_.data() + stored.offset;
    const Band spare = scratch(4, stored.window);
    spare.clear_margins();
    const i64 next_position = position_of(stored.end_row);
    pulse.tick(masses.width * (next_position - positions.front()));
    return {
        .positions = positions,
        .next_position = next_position,
        .doubts = problem_.observation.doubts.data(),
        .fits = forward + positions.size() * masses.states * masses.width,
        .scale = fits_.scale(),
        .forward = forward,
        .masses = masses,
        .spare = spare,
    };
  }

  // The changes of drift that a window allows for over `span` units.
  Reach reach_over(i64 span) {
    const Transition& likely = likely_transitions_.over(span);
    Reach reach{std::min(likely.lowest, -1), std::max(likely.highest, most_inserted_)};
    const auto units = static_cast<float>(span);
    const float length = model_.burst_length();
    if (model_.deletion_burst > 0) {
      const float bursts = kLongestDeletionBurst + 2 * units * model_.deletion_burst;
      reach.lowest -= static_cast<int>(std::min(units, bursts * length));
    }
    reach.highest += static_cast<int>(2 * units * model_.insertion_burst * length);
    return reach;
  }

  // The window that holds the drifts that are not pruned, and wherever `span` units take them.
  // Past the widest, the lighter end is pruned further.
  Window window_after(const Band& band, float mass, i64 span) {
    Reach reach = reach_over(span);
    const Window held = drifts_above(band, problem_.threshold * mass);
    int first = held.low - band.low;
    int last = first + held.width - 1;
    if (model_.insertion_burst > 0) {
      const Window likely = drifts_above(band, kLikelyDrift * mass);
      const int tail = held.low + held.width - likely.low - likely.width;
      const auto longest = static_cast<int>(kLongestInsertionBurst * model_.burst_length());
      reach.highest += std::max(longest + kLanes - tail, 0);
    }
    const int spread = reach.highest - reach.lowest + 1;
    while (first < last && last - first + spread > widest_) {
      if (mass_at(band, first) < mass_at(band, last)) {
        ++first;
      } else {
        --last;
      }
    }
    const int needed = last - first + spread;
    const int width = whole_lanes(std::min(needed, widest_));
    const int spare = width - needed;
    return {band.low + first + reach.lowest - (spare + 1) / 2, width};
  }

  // Starts a segment at `first_row`, with a window around the masses so far and room to store it.
  Stored add_segment(i64 first_row, const Band& masses, float mass) {
    const i64 origin = position_of(first_row);
    i64 end_row = std::min<i64>(first_row + most_rows_, std::ssize(problem_.rows));
    while (end_row > first_row + 1 && position_of(end_row) - origin > longest_span_) --end_row;
    const Window window = window_after(masses, mass, position_of(end_row) - origin);
    segments_.push_back({first_row, end_row, window, used_});
    used_ += (end_row - first_row) * (masses.states + 2) * window.width;
    if (used_ > std::ssize(store_)) store_.resize(used_ + used_ / 2);
    return segments_.back();
  }

  // Runs the backward pass if it is due, now that the forward one has reached `row`.
  void use_stored(i64 row, Pulse& pulse) {
    if (odds_.values.empty() && counts_ == nullptr) {
      forget_segments(row);
    } else if (row == std::ssize(problem_.rows)) {
      run_backward(row, pulse);
    } else if (used_ > kStoredFloats && row - segments_.front().first_row > 12 * kOverlapRows) {
      run_backward(row - kOverlapRows, pulse);
      forget_segments(row - kOverlapRows);
    }
  }

  // Frees the segments that end at or before `row`.
  void forget_segments(i64 row) {
    const auto kept = std::ranges::upper_bound(segments_, row, {}, &Stored::end_row);
    const i64 freed = kept == segments_.end() ? used_ : kept->offset;
    std::copy(store_.begin() + freed, store_.begin() + used_, store_.begin());
    used_ -= freed;
    segments_.erase(segments_.begin(), kept);
    for (Stored& stored : segments_) stored.offset -= freed;
  }

  // Goes back over the stored segments, and writes the results of those that end by `end_row`.
  void run_backward(i64 end_row, Pulse& pulse) {
    Band masses = scratch(2, segments_.back().window);
    masses.clear_margins();
    for (int state = 0; state < masses.states; ++state) {
      std::fill_n(masses.of(state), masses.width, 1);
    }
    const auto backward = model_.has_bursts() ? backward_with_bursts : backward_without_bursts;
    for (i64 index = std::ssize(segments_) - 1, turn = 1; index >= 0; --index, ++turn) {
      const Stored stored = segments_[index];
      const Band moved = scratch(2 + turn % 2, stored.window);
      move_masses(masses, 1 / total_mass(masses), moved);
      masses = moved;
      const Results results =
          stored.end_row <= end_row ? Results{odds_, counts_, &fits_} : Results{};
      backward(model_, transitions_, segment_of(stored, masses, pulse), results);
    }
    if (counts_ != nullptr && segments_.front().first_row == 0) count_first_drift(masses);
  }

  void count_first_drift(const Band& backward) {
    const float* forward = store_.data();
    for (int state = 0; state < backward.states; ++state) {
      for (int lane = 0; lane < backward.width; ++lane) backward.of(state)[lane] *= *forward++;
    }
    counts_->drift = -mean_drift(backward);
  }

  const Problem problem_;
  const Model model_;
  Odds odds_;
  EventCounts* counts_;
  Fits fits_;
  Transitions transitions_;
  Transitions likely_transitions_;
  int widest_;
  int most_inserted_;
  i64 most_rows_;
  i64 longest_span_;

  // Two bands that the forward pass uses in turn, two for the backward one, and a spare.
  std::array<std::vector<float>, 5> scratch_;
  std::vector<Stored> segments_;
  std::vector<float> store_;
  i64 used_ = 0;
};

}  // namespace

Course align(const Problem& problem, Odds odds, EventCounts* counts, Pulse& pulse) {
  [[maybe_unused]] const FlushToZero flush;
  return ForwardBackward(problem, odds, counts).run(pulse);
}

}  // namespace elision::drift
