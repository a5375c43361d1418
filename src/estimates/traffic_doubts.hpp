#pragma once

#include <limits>

#include "engine/setup.hpp"
#include "estimates/caution.hpp"

namespace fairq {

/// What the traffic's own laws say against a row's estimates, whatever the run happened to see.
class TrafficDoubts {
 public:
  struct Doubt {
    Caution queueing = Caution::none;  ///< On delays and losses.
    Caution rates = Caution::none;
  };

  /// `end` is where a replication ends.
  TrafficDoubts(const Setup& setup, const SchedulerSetup& scheduler, std::size_t replications,
                double warmup, double end);

  Doubt about(FlowId row) const;
  /// Whether a buffer, or a channel, could drop one of the row's packets in some replication.
  bool buffer_may_drop(FlowId row) const;
  bool channel_may_drop(FlowId row) const;

 private:
  Doubt own_doubt(const FlowGroup& group, double copies) const;
  Caution from_neighbours(const FlowGroup& group) const;
  bool buffer_may_drop(const FlowGroup& group) const;
  bool channel_may_drop(const FlowGroup& group) const;

  const Setup& setup_;
  const SchedulerSetup& scheduler_;
  double replications_;
  double warmup_;
  double end_;
  bool random_;
  Doubt link_;
  Caution from_sizes_ = Caution::none;  // Of packets that any scheduler must let finish.
  std::uint32_t most_urgent_doubted_ = std::numeric_limits<std::uint32_t>::max();
};

}  // namespace fairq
