// One link in one replication, under one scheduler.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "engine/buffers.hpp"
#include "engine/event_queue.hpp"
#include "engine/instant.hpp"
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
  /// Told the simulated time about once in a millisecond of work. It may throw to stop the run.
  std::function<void(double)> pulse{};
};

class Server {
 public:
  virtual ~Server() = default;

  /// Takes the departures up to and at `time`, and all else before it. `never` runs until the last
  /// packet has left.
  void run_until(double time) {
    now_ = advance(time);
    settle();
  }

  /// Since time 0, up to now().
  virtual double busy_time() const = 0;
  /// The flow's bytes delivered since the last reset, with the part of a packet now under way.
  virtual double service(FlowId flow) = 0;

  double now() const { return now_; }
  std::uint64_t held() const { return held_; }
  Ledger& ledger() { return ledger_; }

 protected:
  /// Lane i carries the packets of flow i. The lanes after those carry signals.
  struct Signal {
    FlowId flow = 0;
    bool is_channel = false;  ///< Its predicted channel changes; or else its greedy source starts.
  };

  /// A greedy flow keeps this many waiting, so that it is not empty just after one is taken.
  static constexpr int greedy_depth = 2;

  Server(const Setup& setup, std::uint64_t replication, Watch watch, bool predictions);

  /// As run_until(); returns the time reached.
  virtual double advance(double time) = 0;

  const Setup& setup() const { return setup_; }
  FlowId flow_count() const { return flow_count_; }
  EventQueue& events() { return events_; }
  Signal about(FlowId lane) const {
    return lane < flow_count_ ? Signal{lane} : signals_[lane - flow_count_];
  }
  const std::vector<Probe*>& probes() const { return watch_.probes; }
  bool is_greedy(FlowId flow) const { return !greedy_.empty() && greedy_[flow].source; }

  /// Whether every packet is simply let in and sent, with nobody looking.
  bool plain() const { return signals_.empty() && probes().empty() && !buffers_.limited(); }

  /// Returns false if a buffer drops the packet.
  bool admit(const Packet& packet, double now) {
    const bool admitted = buffers_.take_room(packet);
    for (Probe* probe : probes()) probe->arrived(packet, admitted, now);
    admitted ? hold(1, now) : ledger_.drop_at_buffer(packet);
    return admitted;
  }

  /// All that admitting packets comes to, if plain().
  void hold(std::size_t packets, double now) {
    held_ += packets;
    if (held_ > max_backlog_) [[unlikely]]
      overflow(now);
  }

  /// The packet has been sent, or dropped for good.
  template <bool is_plain = false>
  void release(const Packet& packet) {
    --held_;
    if constexpr (!is_plain) buffers_.free_room(packet);
  }

  /// Admits a greedy flow's next packet, unless its source has stopped.
  bool supply(FlowId flow, double now, Packet& packet);

  /// For work that takes no events, which would pulse by themselves.
  void tick(double now, std::size_t work = 1) {
    work_ += work;
    if (work_ >= work_per_pulse) [[unlikely]]
      pulse(now);
  }

  void settle() {
    events_.flush();
    ledger_.settle();
  }

 private:
  static constexpr std::size_t work_per_pulse = 1U << 14U;

  struct Greedy {
    std::unique_ptr<Source> source;
    double stop = never;
    std::uint64_t supplied = 0;
  };

  static std::vector<Signal> list_signals(const Setup& setup, bool predictions);
  EventQueue start_events(std::uint64_t replication);
  void pulse(double now);
  [[noreturn]] void overflow(double now);

  const Setup& setup_;
  FlowId flow_count_;
  Watch watch_;
  std::vector<Signal> signals_;
  std::vector<Greedy> greedy_;  // Empty if no flow is.
  Buffers buffers_;
  double now_ = 0;
  std::uint64_t held_ = 0;
  std::uint64_t max_backlog_;
  std::size_t work_ = 0;
  EventQueue events_;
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
