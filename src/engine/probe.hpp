#pragma once

#include <functional>
#include <vector>

#include <fairq/scheduler.hpp>

namespace fairq {

/// Watches a link's packets.
class Probe {
 public:
  virtual ~Probe() = default;
  virtual void arrived(const Packet& /*packet*/, bool /*admitted*/, double /*now*/) {}
  virtual void started(const Packet& /*packet*/, double /*now*/) {}
  virtual void finished(const Packet& /*packet*/, Outcome /*outcome*/, double /*start*/,
                        double /*now*/) {}
  /// The scheduler has been told that the flow's channel is bad.
  virtual void channel_went_bad(FlowId /*flow*/) {}
};

/// Told the simulated time about once in a millisecond of work. It may throw to stop the run.
using Heartbeat = std::function<void(double)>;

struct Watch {
  std::vector<Probe*> probes{};
  Heartbeat heartbeat{};
};

}  // namespace fairq
