// The link's books: the tallies behind the metrics. No choice depends on them, so they are kept in
// batches, where the processor meets no hard branch and can overlap its cache misses.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include <fairq/scheduler.hpp>

#include "metrics/histogram.hpp"

namespace fairq {

/// Deviations are summed from the first delay, which keeps the variance of long delays exact.
struct DelaySums {
  double first = 0;
  double deviations = 0;
  double squares = 0;
  double min = never;
  double max = 0;
  double waits = 0;

  void add(double wait, double delay) {
    const double deviation = delay - first;
    deviations += deviation;
    squares += deviation * deviation;
    min = std::min(min, delay);
    max = std::max(max, delay);
    waits += wait;
  }
};

/// One flow since the last reset.
struct Tally {
  std::uint64_t offered = 0;
  double offered_bytes = 0;
  std::uint64_t sent = 0;
  double sent_bytes = 0;
  DelaySums delays;

  double delay_sum() const { return static_cast<double>(sent) * delays.first + delays.deviations; }
};

struct Losses {
  std::uint64_t by_buffer = 0;
  std::uint64_t by_channel = 0;
  std::uint64_t offered_earlier = 0;  ///< Those of `by_channel` that came before the last reset.
  std::uint64_t failed_attempts = 0;
  double time_held = 0;  ///< By the packets that were dropped.
};

class Ledger {
 public:
  explicit Ledger(const LinkInfo& link);

  /// These may come late, but before the next settle(). It passes over events that are no arrivals.
  void count_arrivals(std::span<const Packet> packets);

  void deliver(const Packet& packet, double start, double now) {
    deliveries_[delivery_count_] = {packet, start, now};
    if (++delivery_count_ == deliveries_.size()) [[unlikely]]
      count_deliveries();
  }

  void drop_at_buffer(const Packet& packet);
  void count_failure(FlowId flow) { ++losses_[flow].failed_attempts; }
  void give_up(const Packet& packet, double now);

  /// Brings the tallies up to date. The rest of this class is right only after it.
  void settle() { count_deliveries(); }
  /// Throws if a packet was invented or sent twice. O(flows).
  void check() const;
  /// Forgets all but the packets held.
  void reset(double now);

  bool greedy(FlowId flow) const { return accounts_[flow].greedy; }
  std::int64_t held(FlowId flow) const { return accounts_[flow].held; }
  /// Of the packets held; 0 if there are none.
  double mean_age(FlowId flow, double now) const {
    return held(flow) == 0 ? 0 : accounts_[flow].age(now) / static_cast<double>(held(flow));
  }
  /// The integral of the packets held, from the last reset to `now`.
  double area(FlowId flow, double now) const;
  const Tally& tally(FlowId flow) const { return accounts_[flow].tally; }
  const Losses& losses(FlowId flow) const { return losses_[flow]; }
  const Histogram& histogram(FlowId flow) const { return histograms_[flow]; }

 private:
  struct alignas(64) Account {
    std::int64_t held = 0;
    std::uint64_t sequences = 0;  // The sums, over the packets held, of their numbers
    double arrivals = 0;          // and of their arrival times.
    std::uint64_t newest = 0;     // The number of its last packet.
    bool greedy = false;
    Tally tally;
    double age_at_reset = 0;

    void hold(const Packet& packet) {
      ++held;
      newest = packet.sequence;
      sequences += packet.sequence;
      arrivals += packet.arrival;
      ++tally.offered;
      tally.offered_bytes += packet.size;
    }
    void release(const Packet& packet) {
      --held;
      sequences -= packet.sequence;
      arrivals -= packet.arrival;
    }
    double age(double now) const {
      return held == 0 ? 0 : static_cast<double>(held) * now - arrivals;
    }
  };

  struct Delivery {
    Packet packet;
    double start = 0;
    double end = 0;
  };

  template <class Work>
  void with_accounts(Work work);
  void count_deliveries();

  const LinkInfo& link_;
  std::vector<Account> accounts_;
  std::vector<Losses> losses_;
  std::vector<Histogram> histograms_;
  double reset_time_ = 0;
  std::size_t delivery_count_ = 0;
  std::array<Delivery, 128> deliveries_{};
};

}  // namespace fairq
