#include "dna/reads/assembler.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>

#include "dna/reads/mates.hpp"

namespace elision {
namespace {

// A voter's trust rises by one with each base that it gets right, and falls with each wrong one.
constexpr i64 kMostTrust = 13, kTrustLost = 8;
// With this much it may join though it disagrees further back. With the most, it is taken.
constexpr i64 kForgiven = 5;
// The weight of a base, over its voter's trust. It is 1 if its quality is in the doubtful classes.
constexpr i64 kSureWeight = 16;
constexpr int kLastDoubtfulClass = 8;
// These bound the work at a repeat, and in a very deep run.
constexpr i64 kMostVoters = 64, kMostEntries = 64;
constexpr i64 kMostRivals = 3;
// The excess of voters from other contigs over free ones at which a seed is given up.
constexpr i64 kMostStale = 4;
// Strands may start alike: the longest barcode, a manifest word's opening, and its nonce.
constexpr i64 kSharedStart = 56;
// The bases compared beside a k-mer, and the mismatches that show a fragment of another strand.
constexpr i64 kBasesBehind = 32, kForeignMissesBehind = 3;
constexpr i64 kBasesAhead = 24, kForeignMissesAhead = 4;
// A k-mer is a repeat if its foreign fragments reach this count, and one in this many of all.
constexpr i64 kFewestForeign = 2, kForeignShare = 4;
constexpr i64 kLastEnd = (1 << 12) - 1;

bool is_doubtful(u8 byte) {
  const int quality = byte >> 2;
  return (quality > 0 && quality <= kLastDoubtfulClass) || quality == kUncalledClass;
}

// From 1 for a tie, by four classes for each doubling of the lead.
u8 with_quality(u8 symbol, i64 winner, i64 loser) {
  const auto lead = static_cast<u64>(4 * winner / (4 * loser + kSureWeight));
  return static_cast<u8>(symbol | (1 + 4 * std::min(static_cast<int>(std::bit_width(lead)), 10))
                                      << 2);
}

Bytes turned(const Bytes& bytes) {
  Bytes other(bytes.size());
  std::transform(bytes.rbegin(), bytes.rend(), other.begin(), [](u8 byte) { return byte ^ 3; });
  return other;
}

}  // namespace

// A fragment can join at its start, just past a stray base or two, and then every eighth base.
template <class Visit>
void Assembler::for_each_kmer(const Visit& visit) const {
  for (i64 fragment = 0; fragment < std::ssize(fragments_); ++fragment) {
    const auto bytes = fragments_[fragment];
    u64 kmer = 0;
    for (i64 end = 1; end < std::min<i64>(std::ssize(bytes), kLastEnd); ++end) {
      kmer = ((kmer << 2) | (bytes[end - 1] & 3)) & ((u64{1} << (2 * k_)) - 1);
      if (end >= k_ && (end - k_ == 2 || (end - k_) % 8 == 0)) {
        visit(kmer & ((u64{1} << bucket_bits_) - 1),
              Entry{static_cast<u32>(fragment), static_cast<u32>(kmer >> bucket_bits_),
                    static_cast<u32>(end)});
      }
    }
  }
}

Assembler::Assembler(std::vector<std::span<const u8>> fragments, int k, i64 longest)
    : fragments_(std::move(fragments)),
      k_(k),
      bucket_bits_(
          std::clamp(static_cast<int>(std::bit_width(fragments_.size())) + 2, 2 * k - 20, 2 * k)),
      longest_(longest),
      bucket_ends_((u64{1} << bucket_bits_) + 2),
      taken_by_(fragments_.size() / 2, -1) {
  for_each_kmer([&](u64 bucket, Entry) { ++bucket_ends_[bucket + 2]; });
  std::partial_sum(bucket_ends_.begin(), bucket_ends_.end(), bucket_ends_.begin());
  entries_.resize(bucket_ends_.back());
  for_each_kmer([&](u64 bucket, Entry entry) { entries_[bucket_ends_[bucket + 1]++] = entry; });
}

// What a fragment has before its k-mer must agree too, unless much of it does.
i64 Assembler::trust(const Bytes& contig, const Entry& entry) const {
  const auto bytes = fragments_[entry.fragment];
  const i64 end = entry.end;
  i64 trust = 1;
  for (i64 back = k_ + 1; back <= std::min<i64>(end, std::ssize(contig)) && trust < kMostTrust;
       ++back) {
    const u8 own = bytes[end - back];
    const u8 held = contig[contig.size() - back];
    if (((own ^ held) & 3) == 0) {
      ++trust;
    } else if (!is_doubtful(own) && !is_doubtful(held)) {
      return trust >= kForgiven ? trust : 0;
    }
  }
  return trust;
}

// Strands may start alike, as manifest words do. There a fragment must go on as the guide does.
bool Assembler::leaves_guide(const Bytes& guide, i64 at, const Entry& entry) const {
  if (at > kSharedStart) return false;
  const auto ahead = fragments_[entry.fragment].subspan(entry.end);
  i64 misses = 0;
  for (i64 i = 0; i < std::min<i64>({std::ssize(ahead), std::ssize(guide) - at, kBasesAhead});
       ++i) {
    misses += ((ahead[i] ^ guide[at + i]) & 3) != 0 ? 1 : 0;
  }
  return misses >= kForeignMissesAhead;
}

bool Assembler::came_another_way(const Bytes& contig, const Entry& entry) const {
  const auto bytes = fragments_[entry.fragment];
  const i64 end = entry.end;
  const i64 furthest = std::min<i64>({end, std::ssize(contig), k_ + kBasesBehind});
  i64 misses = 0;
  for (i64 back = k_ + 1; back <= furthest; ++back) {
    const u8 own = bytes[end - back];
    const u8 held = contig[contig.size() - back];
    if (((own ^ held) & 3) != 0 && !is_doubtful(own) && !is_doubtful(held)) ++misses;
  }
  return misses >= kForeignMissesBehind;
}

// At a repeat no fragment joins, since those that start inside it may be of any of its strands.
// The voters that joined before it, or the guide, carry the contig across.
void Assembler::recruit(const Bytes& contig, const Bytes& guide, u64 kmer) {
  const u64 bucket = kmer & ((u64{1} << bucket_bits_) - 1);
  const std::size_t earlier_voters = voters_.size();
  i64 seen = 0;
  i64 foreign = 0;
  for (u32 i = bucket_ends_[bucket]; i < bucket_ends_[bucket + 1] && seen < kMostEntries; ++i) {
    const Entry entry = entries_[i];
    if (entry.check != kmer >> bucket_bits_) continue;
    ++seen;
    if (std::ranges::find(voters_, i64{entry.fragment}, &Voter::fragment) != voters_.end()) {
      continue;
    }
    if (leaves_guide(guide, std::ssize(contig), entry) || came_another_way(contig, entry)) {
      ++foreign;
      continue;
    }
    const i64 trusted = trust(contig, entry);
    if (trusted > 0 && std::ssize(voters_) < kMostVoters) {
      voters_.push_back({entry.fragment, entry.end, trusted});
    }
  }
  const bool is_repeat = foreign >= kFewestForeign && kForeignShare * foreign >= seen;
  if (is_repeat) voters_.resize(earlier_voters);
}

void Assembler::settle(u8 symbol) {
  for (Voter& voter : voters_) {
    const bool is_right = (fragments_[voter.fragment][voter.at++] & 3) == symbol;
    voter.trust = is_right ? std::min(voter.trust + 1, kMostTrust) : voter.trust - kTrustLost;
    i64& owner = taken_by_[voter.fragment / 2];
    if (voter.trust == kMostTrust && owner != seed_) {
      ++(owner < 0 ? fresh_ : stale_);
      owner = seed_;
    }
  }
  std::erase_if(voters_, [&](const Voter& voter) {
    return voter.trust <= 0 || voter.at == std::ssize(fragments_[voter.fragment]);
  });
}

// The guide gives the first k symbols, and any on which no fragment votes.
Assembler::Walk Assembler::walk(const Bytes& guide, const Fork* turn) {
  Walk walk;
  voters_.clear();
  u64 kmer = 0;
  for (i64 at = 0; at < longest_ && stale_ < fresh_ + kMostStale; ++at) {
    if (at >= k_) recruit(walk.bytes, guide, kmer);
    if (voters_.empty() && at >= std::ssize(guide)) break;
    std::array<i64, 4> votes{};
    for (const Voter& voter : voters_) {
      const u8 byte = fragments_[voter.fragment][voter.at];
      votes[byte & 3] += is_doubtful(byte) ? 1 : kSureWeight * voter.trust;
    }
    auto symbol = static_cast<u8>(std::ranges::max_element(votes) - votes.begin());
    const i64 winner = std::exchange(votes[symbol], 0);
    const auto second = static_cast<u8>(std::ranges::max_element(votes) - votes.begin());
    if (votes[second] >= kSureWeight && 4 * votes[second] >= winner) {
      walk.forks.push_back({256 * votes[second] / winner, at, second});
    }
    if (turn != nullptr && turn->at == at) symbol = turn->symbol;
    walk.bytes.push_back(voters_.empty() ? guide[at] : with_quality(symbol, winner, votes[second]));
    settle(walk.bytes.back() & 3);
    kmer = ((kmer << 2) | (walk.bytes.back() & 3)) & ((u64{1} << (2 * k_)) - 1);
  }
  return walk;
}

// The first walk finds one end, and the second goes from there to the other.
void Assembler::grow(i64 seed, std::vector<Contig>& contigs) {
  if (taken_by_[seed] >= 0) return;
  seed_ = seed;
  taken_by_[seed] = seed;
  fresh_ = 1;
  stale_ = 0;
  const auto own = fragments_[2 * seed];
  const Bytes guide = turned(walk(Bytes(own.begin(), own.end()), nullptr).bytes);
  Walk best = walk(guide, nullptr);
  if (stale_ >= fresh_ + kMostStale) return;
  contigs.push_back({std::move(best.bytes), fresh_});
  std::ranges::sort(best.forks, std::greater{},
                    [](const Fork& fork) { return std::pair(fork.closeness, -fork.at); });
  for (i64 i = 0; i < std::min<i64>(std::ssize(best.forks), kMostRivals); ++i) {
    stale_ = 0;
    contigs.push_back({walk(guide, &best.forks[i]).bytes, 0});
  }
}

}  // namespace elision
