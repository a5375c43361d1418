// Generalised processor sharing: all head packets drain at once, in proportion to weight.
// It is the error-free ideal, so it has no channels.
#include <utility>

#include "engine/gps_clock.hpp"
#include "engine/server.hpp"

namespace fairq {
namespace {

class FluidServer final : public Server {
 public:
  FluidServer(const Setup& setup, std::uint64_t replication, Watch watch)
      : Server(setup, replication, std::move(watch), false),
        fluid_(setup.link),
        flows_(setup.link.flow_count()) {}

  double busy_time() const override {
    return earlier_busy_ + (fluid_.empty() ? 0 : now() - busy_since_);
  }

  double service(FlowId flow) override {
    return ledger().tally(flow).sent_bytes + flows_[flow].held_bytes - fluid_.backlog(flow, now());
  }

 private:
  struct Flow {
    double head_start = 0;
    double held_bytes = 0;
  };

  double advance(double time) override {
    while (true) {
      const double departure = fluid_.next_departure();
      const double arrival = events().front().arrival;
      if (departure <= instant_end(arrival) && !fluid_.empty()) {
        if (departure > instant_end(time)) break;
        depart(departure);
      } else {
        if (arrival >= instant_begin(time)) break;
        take_event(events().front());
        events().pop();
      }
    }
    return time == never ? last_departure_ : time;
  }

  void take_event(const Event& event) {
    clock_ = std::max(clock_, event.arrival);
    if (event.flow >= flow_count()) {
      for (int i = 0; i < greedy_depth; ++i) replenish(about(event.flow).flow);
    } else if (admit(event, clock_)) {
      pour(event);
    }
  }

  void replenish(FlowId flow) {
    if (Packet packet; supply(flow, clock_, packet)) pour(packet);
  }

  void pour(const Packet& packet) {
    if (fluid_.empty()) busy_since_ = clock_;
    if (fluid_.empty(packet.flow)) flows_[packet.flow] = {.head_start = packet.arrival};
    flows_[packet.flow].held_bytes += packet.size;
    // Not at the clock, which a departure may have rounded up: that error would build up.
    fluid_.push(packet, packet.arrival);
  }

  void depart(double time) {
    clock_ = last_departure_ = std::max(clock_, time);
    const Packet packet = fluid_.pop();
    Flow& flow = flows_[packet.flow];
    const double start = std::exchange(flow.head_start, clock_);
    flow.held_bytes -= packet.size;
    release(packet);
    ledger().deliver(packet, start, clock_);
    for (Probe* probe : probes()) probe->finished(packet, Outcome::sent, start, clock_);
    if (fluid_.empty()) earlier_busy_ += clock_ - busy_since_;
    if (is_greedy(packet.flow)) replenish(packet.flow);
  }

  FluidQueue fluid_;
  std::vector<Flow> flows_;
  double clock_ = 0;  // Of the latest event.
  double last_departure_ = 0;
  double busy_since_ = 0;
  double earlier_busy_ = 0;
};

}  // namespace

std::unique_ptr<Server> make_fluid_server(const Setup& setup, std::uint64_t replication,
                                          Watch watch) {
  return std::make_unique<FluidServer>(setup, replication, std::move(watch));
}

}  // namespace fairq
