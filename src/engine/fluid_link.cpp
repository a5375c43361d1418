// Generalised processor sharing: all head packets drain at once, in proportion to weight.
// It is the error-free ideal, so it has no channels.
#include <utility>

#include "base/rounding.hpp"
#include "engine/driver.hpp"
#include "engine/feed.hpp"
#include "kit/gps_clock.hpp"

namespace fairq {
namespace {

class FluidLink final : public Driver {
 public:
  FluidLink(const Setup& setup, std::uint64_t replication, Watch watch)
      : Driver(setup),
        backlog_(setup, std::move(watch)),
        feed_(setup, replication, {}, backlog_),
        fluid_(setup.link),
        flows_(setup.link.flow_count()) {}

  double busy_time() const override {
    return earlier_busy_ + (fluid_.empty() ? 0 : now() - busy_since_);
  }

  const std::vector<ShaperLog>& shaper_logs() const override { return feed_.shaper_logs(); }
  double service(FlowId flow) override {
    return ledger().tally(flow).sent_bytes + flows_[flow].held_bytes - fluid_.backlog(flow, now());
  }

 private:
  struct Flow {
    double head_start = 0;
    double held_bytes = 0;
  };

  Backlog& backlog() override { return backlog_; }

  void settle() override {
    feed_.flush();
    ledger().settle();
  }

  double advance(double time) override {
    while (true) {
      const double departure = fluid_.next_departure();
      const double arrival = feed_.time();
      if (departure <= instant_end(arrival) && !fluid_.empty()) {
        if (departure > instant_end(time)) break;
        depart(departure);
      } else {
        if (arrival >= instant_begin(time)) break;
        take_event();
      }
    }
    return time == never ? last_departure_ : time;
  }

  void take_event() {
    clock_ = std::max(clock_, feed_.time());
    if (feed_.is_packet()) {
      arrive(feed_.packet());
    } else {
      feed_.greedy().begin(feed_.signal().flow);
      replenish(feed_.signal().flow);
    }
    feed_.pop();
  }

  void replenish(FlowId flow) {
    feed_.top_up(flow, clock_, [this](const Packet& packet) { arrive(packet); });
  }

  void arrive(const Packet& packet) {
    if (!backlog_.admit(packet, clock_)) return;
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
    backlog_.release(packet);
    ledger().deliver(packet, start, clock_);
    for (Probe* probe : backlog_.probes()) probe->finished(packet, Outcome::sent, start, clock_);
    if (fluid_.empty()) earlier_busy_ += clock_ - busy_since_;
    if (!feed_.greedy().has(packet.flow)) return;
    feed_.greedy().taken(packet.flow);
    replenish(packet.flow);
  }

  Backlog backlog_;
  Feed feed_;
  FluidQueue fluid_;
  std::vector<Flow> flows_;
  double clock_ = 0;  // Of the latest event.
  double last_departure_ = 0;
  double busy_since_ = 0;
  double earlier_busy_ = 0;
};

}  // namespace

std::unique_ptr<Driver> make_fluid_link(const Setup& setup, std::uint64_t replication,
                                        Watch watch) {
  return std::make_unique<FluidLink>(setup, replication, std::move(watch));
}

}  // namespace fairq
