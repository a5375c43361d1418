// The link's books: what each flow holds, the buffers' limits, and the tallies behind the metrics.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "engine/histogram.hpp"
#include "engine/instant.hpp"
#include "engine/setup.hpp"

namespace fairq {

/// Deviations are summed from the first delay, which keeps the variance of long delays exact.
struct DelaySums {
  double first = 0;
  double deviations = 0;
  double squares = 0;
  double min = never;
  double max = 0;
  double waits = 0;
};

/// One flow since the last reset.
struct Tally {
  std::uint64_t offered = 0;
  double offered_bytes = 0;
  double area = 0;  ///< Under the count of packets held.
  std::uint64_t sent = 0;
  double sent_bytes = 0;
  DelaySums delays;
};

struct Losses {
  std::uint64_t by_buffer = 0;
  std::uint64_t by_channel = 0;
  std::uint64_t failed_attempts = 0;
};

class Ledger {
 public:
  explicit Ledger(const Setup& setup);

  bool greedy(FlowId flow) const { return accounts_[flow].greedy; }
  std::uint32_t held(FlowId flow) const { return accounts_[flow].held; }
  std::uint64_t held() const { return held_; }

  void prefetch(FlowId flow) const {
    __builtin_prefetch(&accounts_[flow]);
    __builtin_prefetch(&accounts_[flow].tally.delays);
  }

  /// Numbers the packet and counts it. Returns false if a buffer drops it.
  bool admit(Packet& packet) {
    Account& account = accounts_[packet.flow];
    packet.sequence = account.next_sequence++;
    ++account.tally.offered;
    account.tally.offered_bytes += packet.size;
    if (account.buffered && !take_room(packet)) return false;
    account.accrue(packet.arrival);
    ++account.held;
    account.checksum += static_cast<std::uint32_t>(packet.sequence);
    if (++held_ > max_backlog_) [[unlikely]]
      overflow(packet.arrival);
    return true;
  }

  void deliver(const Packet& packet, double start, double now) {
    Account& account = release(packet, now);
    Tally& tally = account.tally;
    tally.sent_bytes += packet.size;
    const bool first = tally.sent++ == 0;
    if (account.greedy) return;

    const double delay = now - packet.arrival;
    DelaySums& sums = tally.delays;
    if (first) [[unlikely]]
      sums.first = delay;
    const double deviation = delay - sums.first;
    sums.deviations += deviation;
    sums.squares += deviation * deviation;
    sums.min = std::min(sums.min, delay);
    sums.max = std::max(sums.max, delay);
    sums.waits += start - packet.arrival;
    uncounted_[uncounted_size_] = {packet.flow, Histogram::bucket_of(delay)};
    if (++uncounted_size_ == uncounted_.size()) [[unlikely]]
      count_delays();
  }

  void count_failure(FlowId flow) { ++losses_[flow].failed_attempts; }
  void give_up(const Packet& packet, double now);

  /// Brings the tallies up to `now`, and checks that no packet was lost or sent twice. O(flows).
  void settle(double now);
  /// Forgets all but the packets held.
  void reset(double now);

  const Tally& tally(FlowId flow) const { return accounts_[flow].tally; }
  const Losses& losses(FlowId flow) const { return losses_[flow]; }
  const Histogram& histogram(FlowId flow) const { return histograms_[flow]; }

 private:
  struct alignas(64) Account {
    std::uint64_t next_sequence = 0;
    double changed = 0;
    std::uint32_t held = 0;
    std::uint32_t checksum = 0;  // Of the sequence numbers held.
    bool greedy = false;
    bool buffered = false;
    Tally tally;

    void accrue(double now) {
      tally.area += held * (now - changed);
      changed = now;
    }
  };

  struct Buffer {
    BufferLimit limit;
    double packets = 0;
    double bytes = 0;

    bool fits(double size) const {
      return packets < limit.packets && bytes + size <= limit.bytes * (1 + 1e-12);
    }
    void add(double size) {
      ++packets;
      bytes += size;
    }
    void remove(double size) { bytes = --packets == 0 ? 0 : bytes - size; }
  };

  Account& release(const Packet& packet, double now) {
    Account& account = accounts_[packet.flow];
    account.accrue(now);
    --account.held;
    --held_;
    account.checksum -= static_cast<std::uint32_t>(packet.sequence);
    if (account.buffered) {
      buffers_[packet.flow].remove(packet.size);
      shared_.remove(packet.size);
    }
    return account;
  }

  bool take_room(const Packet& packet);
  void count_delays();
  [[noreturn]] void overflow(double now) const;

  const Setup& setup_;
  std::vector<Account> accounts_;
  std::vector<Buffer> buffers_;
  Buffer shared_;
  std::vector<Losses> losses_;
  std::vector<Histogram> histograms_;
  std::uint64_t held_ = 0;
  std::uint64_t max_backlog_;

  // Delays reach the histograms in batches, so that their cache misses overlap.
  std::size_t uncounted_size_ = 0;
  std::array<std::pair<FlowId, std::uint32_t>, 256> uncounted_{};
};

}  // namespace fairq
