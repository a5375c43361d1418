// One link in one replication, under one scheduler.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "engine/event_queue.hpp"
#include "engine/ledger.hpp"
#include "engine/setup.hpp"

namespace fairq {

/// Watches a server's packets.
class Probe {
 public:
  virtual ~Probe() = default;
  virtual void arrived(const Packet& /*packet*/, bool /*admitted*/, double /*now*/) {}
  virtual void started(const Packet& /*packet*/, double /*now*/) {}
  virtual void finished(const Packet& /*packet*/, Outcome /*outcome*/, double /*start*/,
                        double /*now*/) {}
  /// The scheduler has been told that the flow's channel is bad.
  virtual void warned_off(FlowId /*flow*/) {}
};

struct Watch {
  std::vector<Probe*> probes{};
  /// Told the simulated time every few milliseconds of work. It may throw to stop the run.
  std::function<void(double)> pulse{};
};

class Server {
 public:
  virtual ~Server() = default;

  /// Takes the departures up to and at `time`, and all else before it. `never` runs until the last
  /// packet has left.
  virtual void run_until(double time) = 0;
  /// Since time 0, up to now().
  virtual double busy_time() const = 0;
  /// The flow's bytes delivered since the last reset, with the part of a packet now under way.
  virtual double service(FlowId flow) = 0;

  double now() const { return now_; }
  Ledger& ledger() { return ledger_; }

 protected:
  /// If `predictions`, the first lanes carry the changes of the flows' channels.
  Server(const Setup& setup, std::uint64_t replication, Watch watch, bool predictions);

  const Setup& setup() const { return setup_; }
  EventQueue& events() { return events_; }
  const std::vector<Probe*>& probes() const { return watch_.probes; }
  const std::vector<FlowId>& predicted_flows() const { return predicted_flows_; }
  void set_now(double now) { now_ = now; }

  bool admit(Packet& packet, double now) {
    const bool admitted = ledger_.admit(packet);
    for (Probe* probe : probes()) probe->arrived(packet, admitted, now);
    return admitted;
  }

  /// Admits a greedy flow's next packet, unless its source has stopped.
  bool supply(FlowId flow, double now, Packet& packet);

  void tick(double now) {
    if (--countdown_ == 0) [[unlikely]]
      pulse(now);
  }

  /// A greedy flow keeps this many waiting, so that it is not empty just after one is taken.
  static constexpr int greedy_depth = 2;

 private:
  static constexpr std::uint32_t ticks_per_pulse = 1U << 16U;

  struct Greedy {
    std::unique_ptr<Source> source;
    double stop = never;
  };

  EventQueue start_events(std::uint64_t replication) const;
  void pulse(double now);

  const Setup& setup_;
  Watch watch_;
  std::vector<FlowId> predicted_flows_;
  EventQueue events_;
  std::vector<Greedy> greedy_;
  double now_ = 0;
  std::uint32_t countdown_ = ticks_per_pulse;
  Ledger ledger_;
};

std::unique_ptr<Server> make_packet_server(const Setup& setup, std::unique_ptr<Scheduler> scheduler,
                                           std::uint64_t replication, Watch watch);
std::unique_ptr<Server> make_fluid_server(const Setup& setup, std::uint64_t replication,
                                          Watch watch);

/// The one of the two that the scheduler calls for.
std::unique_ptr<Server> make_server(const Setup& setup, const SchedulerSetup& scheduler,
                                    std::uint64_t replication, Watch watch);

}  // namespace fairq
