// The link that sends one packet at a time. At one instant it takes the departure, then channel
// changes, then arrivals in flow order, and only then asks the scheduler.
#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/text.hpp"
#include "engine/lanes.hpp"
#include "engine/server.hpp"

namespace fairq {
namespace {

class PacketServer final : public Server {
 public:
  PacketServer(const Setup& setup, std::unique_ptr<Scheduler> scheduler, std::uint64_t replication,
               Watch watch)
      : Server(setup, replication, std::move(watch), scheduler->watches_channels()),
        scheduler_(std::move(scheduler)),
        wireless_(scheduler_->watches_channels()),
        flow_count_(setup.link.flow_count()),
        channel_lanes_(static_cast<std::uint32_t>(predicted_flows().size())),
        byte_rate_(setup.link.rate() / 8) {
    for (FlowId flow = 0; flow < flow_count_; ++flow) {
      if (!setup.group_of(flow).channel) continue;
      channels_.resize(flow_count_);
      channels_[flow] = {start_channel(setup, flow, replication), {.until = 0}};
    }
  }

  void run_until(double time) override {
    const double before = instant_begin(time);
    while (true) {
      double instant = 0;
      if (busy_) {
        const double limit = std::min(instant_begin(departure_), before);
        while (events().front().time < limit) take_event();
        if (departure_ > instant_end(time)) break;
        instant = departure_;
        finish();
      } else {
        instant = std::min(events().front().time, ask_again_);
        if (time == never && drained(instant)) {
          set_now(idle_since_);
          return;
        }
      }
      if (instant >= before) {
        ask_again_ = instant;
        break;
      }
      clock_ = std::max(clock_, instant);
      while (events().front().time <= instant_end(instant)) take_event();
      choose();
    }
    set_now(time);
  }

  double busy_time() const override {
    const double unsent = busy_ ? std::max(0.0, departure_ - now()) : 0;
    return (earlier_bytes_ + period_bytes_) / byte_rate_ - unsent;
  }

  double service(FlowId flow) override {
    const bool under_way = busy_ && succeeds_ && packet_.flow == flow;
    return ledger().tally(flow).sent_bytes + (under_way ? (now() - start_) * byte_rate_ : 0);
  }

 private:
  struct FlowChannel {
    std::unique_ptr<Channel> channel;
    ChannelPeriod period;
    bool predicted_good = true;
  };

  void take_event() {
    const Event& event = events().front();
    clock_ = std::max(clock_, event.time);
    if (event.lane < channel_lanes_) {
      predict(predicted_flows()[event.lane], event.size != 0);
    } else if (const FlowId flow = event.lane - channel_lanes_; ledger().greedy(flow))
        [[unlikely]] {
      for (int i = 0; i < greedy_depth; ++i) replenish(flow);
    } else {
      ledger().prefetch(std::max(events().ahead().lane, channel_lanes_) - channel_lanes_);
      Packet packet{.size = event.size, .arrival = event.time, .flow = flow};
      if (admit(packet, clock_)) scheduler_->enqueue(packet, clock_);
    }
    events().pop();
    tick(clock_);
  }

  [[gnu::noinline]] void predict(FlowId flow, bool good) {
    if (std::exchange(channels_[flow].predicted_good, good) == good) return;
    scheduler_->channel_changed(flow, good, clock_);
    if (good) return;
    for (Probe* probe : probes()) probe->warned_off(flow);
  }

  [[gnu::noinline]] void replenish(FlowId flow) {
    if (Packet packet; supply(flow, clock_, packet)) scheduler_->enqueue(packet, clock_);
  }

  void choose() {
    tick(clock_);
    if (retrying_) [[unlikely]] {
      retrying_ = false;
      transmit();
      return;
    }
    const Choice choice = scheduler_->next(clock_);
    if (!choice.packet) {
      ask_again_ = choice.ask_again;
      if (!(ask_again_ > clock_)) [[unlikely]]
        misbehaved("asked to be called again, but not later");
      return;
    }
    packet_ = *choice.packet;
    if (packet_.flow >= flow_count_ || ledger().held(packet_.flow) == 0) [[unlikely]] {
      misbehaved("chose a packet that the link does not hold");
    }
    transmit();
    if (ledger().greedy(packet_.flow) && packet_.failures == 0) replenish(packet_.flow);
  }

  void transmit() {
    // Departures count from the start of the busy period, so that rounding does not build up.
    if (clock_ > instant_end(departure_)) {
      earlier_bytes_ += std::exchange(period_bytes_, 0);
      period_start_ = clock_;
    }
    period_bytes_ += packet_.size;
    busy_ = true;
    start_ = instant_begin(clock_) <= packet_.arrival ? packet_.arrival : clock_;
    departure_ = std::max(clock_, period_start_ + period_bytes_ / byte_rate_);
    succeeds_ = channels_.empty() || channel_good(packet_.flow);
    for (Probe* probe : probes()) probe->started(packet_, clock_);
  }

  [[gnu::noinline]] bool channel_good(FlowId flow) {
    auto& [channel, period, predicted_good] = channels_[flow];
    if (!channel) return true;
    if (wireless_ && setup().prediction_lag == 0) return predicted_good;
    while (period.until <= instant_end(clock_)) {
      period = channel->next();
      tick(clock_);
    }
    return period.good;
  }

  void finish() {
    busy_ = false;
    clock_ = idle_since_ = departure_;
    Outcome outcome = Outcome::sent;
    if (succeeds_) {
      ledger().deliver(packet_, start_, clock_);
    } else {
      outcome = fail();
    }
    for (Probe* probe : probes()) probe->finished(packet_, outcome, start_, clock_);
    if (!retrying_) scheduler_->finished(packet_, outcome, clock_);
  }

  [[gnu::noinline]] Outcome fail() {
    ledger().count_failure(packet_.flow);
    if (packet_.failures++ < setup().retries) {
      retrying_ = !wireless_;
      return Outcome::failed;
    }
    ledger().give_up(packet_, clock_);
    return Outcome::dropped;
  }

  // For a run without a duration. Channels may change for ever, so their events cannot tell.
  [[gnu::noinline]] bool drained(double next_instant) {
    if (next_instant != never && ++idle_instants_ % (4096 + flow_count_) != 0) return false;
    const std::vector<bool> unfinished = events().unfinished_lanes();
    if (std::find(unfinished.begin() + channel_lanes_, unfinished.end(), true) !=
        unfinished.end()) {
      return false;
    }
    if (ledger().held() == 0) return true;
    if (ask_again_ != never) return false;
    for (std::uint32_t lane = 0; lane < channel_lanes_; ++lane) {
      if (unfinished[lane] && ledger().held(predicted_flows()[lane]) > 0) return false;
    }
    throw Error(fmt::format("{} can never leave, so the run cannot end; give a run.duration",
                            count_of(ledger().held(), "packet")));
  }

  [[noreturn, gnu::noinline]] void misbehaved(const char* how) const {
    throw Error(fmt::format("at {} s the scheduler {}", clock_, how));
  }

  std::unique_ptr<Scheduler> scheduler_;
  bool wireless_;
  FlowId flow_count_;
  std::uint32_t channel_lanes_;
  double byte_rate_;
  std::vector<FlowChannel> channels_;  // Empty if no flow has one.

  double clock_ = 0;  // Of the latest event.
  double ask_again_ = never;
  double idle_since_ = 0;
  std::uint64_t idle_instants_ = 0;

  bool busy_ = false;
  bool succeeds_ = true;
  bool retrying_ = false;
  Packet packet_;
  double start_ = 0;
  double departure_ = 0;

  double period_start_ = 0;
  double period_bytes_ = 0;
  double earlier_bytes_ = 0;
};

}  // namespace

std::unique_ptr<Server> make_packet_server(const Setup& setup, std::unique_ptr<Scheduler> scheduler,
                                           std::uint64_t replication, Watch watch) {
  return std::make_unique<PacketServer>(setup, std::move(scheduler), replication, std::move(watch));
}

}  // namespace fairq
