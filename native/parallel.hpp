// Spreads a loop over threads, and keeps it interruptible.
#pragma once

#include <algorithm>
#include <chrono>
#include <exception>
#include <functional>
#include <future>
#include <system_error>
#include <vector>

#include "basics.hpp"

namespace elision {

// Thrown through a hot loop to end it early.
struct Cancelled : std::exception {};

// Returns true when the caller wants the work to end. Only the calling thread may run it.
using Interrupted = std::function<bool()>;

inline constexpr std::chrono::milliseconds kPollInterval{50};

// One thread's link to the outside. Hot loops report their work to it.
class Pulse {
 public:
  Pulse(std::atomic<bool>& stop, const Interrupted* interrupted)
      : stop_(stop), interrupted_(interrupted) {}

  void tick(i64 work) {
    credit_ -= work;
    if (credit_ < 0) look_outside();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr i64 kWorkBetweenLooks = 1 << 19;  // about a millisecond

  void look_outside() {
    credit_ = kWorkBetweenLooks;
    if (interrupted_ != nullptr && Clock::now() - polled_ > kPollInterval) {
      if ((*interrupted_)()) stop_ = true;
      polled_ = Clock::now();
    }
    if (stop_) throw Cancelled{};
  }

  std::atomic<bool>& stop_;
  const Interrupted* interrupted_;
  i64 credit_ = kWorkBetweenLooks;
  Clock::time_point polled_ = Clock::now();
};

// Calls make_worker(pulse) once on each thread, and the worker that it returns on every item
// below `count`. Throws Cancelled after an interrupt, or whatever a worker threw.
template <class MakeWorker>
void parallel_for(i64 count, i64 threads, const Interrupted& interrupted, MakeWorker make_worker) {
  threads = std::clamp<i64>(threads, 1, std::max<i64>(count, 1));
  const i64 grain = std::clamp<i64>(count / (threads * 64), 1, 256);
  std::atomic<i64> next{0};
  std::atomic<bool> stop{false};
  const auto run = [&](const Interrupted* poll) {
    try {
      Pulse pulse(stop, poll);
      auto worker = make_worker(pulse);
      for (i64 first = 0; (first = next.fetch_add(grain)) < count;) {
        for (i64 item = first; item < std::min(first + grain, count); ++item) worker(item);
      }
    } catch (const Cancelled&) {
      stop = true;
    } catch (...) {
      stop = true;
      throw;
    }
  };

  std::vector<std::future<void>> helpers;
  for (i64 i = 1; i < threads; ++i) {
    try {
      helpers.push_back(std::async(std::launch::async, run, nullptr));
    } catch (const std::system_error&) {
      break;  // The system has no more threads; the others do the work.
    }
  }
  run(&interrupted);
  for (auto& helper : helpers) {
    while (helper.wait_for(kPollInterval) != std::future_status::ready) {
      if (!stop && interrupted()) stop = true;
    }
    helper.get();
  }
  if (stop) throw Cancelled{};
}

}  // namespace elision
