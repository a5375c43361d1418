// The link that sends one packet at a time. At one instant it takes the departure, then channel
// changes, then arrivals in flow order, and only then asks the scheduler.
#include <cmath>
#include <utility>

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
        byte_rate_(setup.link.rate() / 8),
        byte_time_(1 / byte_rate_) {
    for (FlowId flow = 0; flow < flow_count(); ++flow) {
      if (!setup.group_of(flow).channel) continue;
      channels_.resize(flow_count());
      channels_[flow] = {start_channel(setup, flow, replication), {.until = 0}};
    }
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

  // One loop, compiled a second time without the tests for what a plain run does not have.
  double advance(double time) override {
    return plain() && channels_.empty() ? loop<true>(time) : loop<false>(time);
  }

  template <bool is_plain>
  [[gnu::flatten]] double loop(double time) {
    const double before = instant_begin(time);
    while (true) {
      double instant = 0;
      if (busy_) {
        take_events<is_plain>(std::min(departure_begins_, key_of(before)));
        if (departure_ > instant_end(time)) return time;
        instant = departure_;
        finish<is_plain>();
      } else {
        instant = std::min(events().front().arrival, ask_again_);
        if (time == never && drained(instant)) return departure_;
        tick(clock_);
        if (instant < before) clock_ = std::max(clock_, instant);
      }
      if (instant >= before) {
        ask_again_ = instant;
        return time;
      }
      while (events().front().arrival <= instant_end(instant)) take_event();
      choose<is_plain>();
    }
  }

  template <bool is_plain>
  void take_events(TimeKey limit) {
    if constexpr (is_plain) {
      std::span<const Event> packets;
      do {
        packets = events().before(limit);
        hold(packets.size(), clock_);
        scheduler_->enqueue_all(packets);
      } while (events().pop(packets.size()));
    } else {
      while (key_of(events().front().arrival) < limit) take_event();
    }
  }

  void take_event() {
    const Event& event = events().front();
    clock_ = std::max(clock_, event.arrival);
    if (event.flow >= flow_count()) {
      take_signal(about(event.flow), event.size != 0);
    } else if (admit(event, clock_)) {
      scheduler_->enqueue(event, clock_);
    }
    events().pop();
  }

  [[gnu::noinline]] void take_signal(Signal signal, bool good) {
    if (!signal.is_channel) {
      for (int i = 0; i < greedy_depth; ++i) replenish(signal.flow);
    } else if (std::exchange(channels_[signal.flow].predicted_good, good) != good) {
      scheduler_->channel_changed(signal.flow, good, clock_);
      if (good) return;
      for (Probe* probe : probes()) probe->warned_off(signal.flow);
    }
  }

  [[gnu::noinline]] void replenish(FlowId flow) {
    if (Packet packet; supply(flow, clock_, packet)) scheduler_->enqueue(packet, clock_);
  }

  template <bool is_plain>
  void choose() {
    if (is_plain || !std::exchange(retrying_, false)) {
      const Choice choice = scheduler_->next(clock_);
      if (!choice.packet) {
        ask_again_ = choice.ask_again;
        if (!(ask_again_ > clock_)) [[unlikely]]
          misbehaved("asked to be called again, but not later");
        return;
      }
      if (choice.packet->flow >= flow_count() || held() == 0) [[unlikely]]
        misbehaved("chose a packet that the link does not hold");
      transmit(*choice.packet);
      packet_ = *choice.packet;
    } else {
      transmit(packet_);
    }
    if constexpr (!is_plain) {
      succeeds_ = channels_.empty() || channel_good(packet_.flow);
      for (Probe* probe : probes()) probe->started(packet_, clock_);
      if (is_greedy(packet_.flow) && packet_.failures == 0) replenish(packet_.flow);
    }
  }

  void transmit(const Packet& packet) {
    // Departures count from the start of the busy period, so that rounding does not build up.
    if (clock_ > instant_end(departure_)) {
      earlier_bytes_ += std::exchange(period_bytes_, 0);
      period_start_ = clock_;
    }
    period_bytes_ += packet.size;
    // The hardest branch of all waits for this, so it does without the slow division.
    departure_begins_ =
        key_of(instant_begin(period_start_) + period_bytes_ * instant_begin(byte_time_));
    departure_ = period_start_ + period_bytes_ / byte_rate_;
    // As std::max, this would chain each departure to the one before.
    if (__builtin_expect_with_probability(departure_ < clock_, 1, 0))
      departure_ = std::nextafter(clock_, never);
    start_ = instant_begin(clock_) <= packet.arrival ? packet.arrival : clock_;
    busy_ = true;
  }

  [[gnu::noinline]] bool channel_good(FlowId flow) {
    FlowChannel& own = channels_[flow];
    if (!own.channel) return true;
    if (wireless_ && setup().prediction_lag == 0) return own.predicted_good;
    while (own.period.until <= instant_end(clock_)) {
      own.period = own.channel->next();
      tick(clock_);
    }
    return own.period.good;
  }

  template <bool is_plain>
  void finish() {
    busy_ = false;
    clock_ = departure_;
    const Outcome outcome = is_plain || succeeds_ ? Outcome::sent : fail();
    if (outcome == Outcome::sent) ledger().deliver(packet_, start_, clock_);
    if (outcome != Outcome::failed) release<is_plain>(packet_);
    if constexpr (!is_plain) {
      for (Probe* probe : probes()) probe->finished(packet_, outcome, start_, clock_);
    }
    if (is_plain || !retrying_) scheduler_->finished(packet_, outcome, clock_);
  }

  [[gnu::noinline]] Outcome fail() {
    ledger().count_failure(packet_.flow);
    tick(clock_);
    if (packet_.failures++ < setup().retries) {
      retrying_ = !wireless_;
      return Outcome::failed;
    }
    ledger().give_up(packet_, clock_);
    return Outcome::dropped;
  }

  // For a run without a duration. Channels may change for ever, so their events cannot tell.
  [[gnu::noinline]] bool drained(double next_instant) {
    if (next_instant != never && ++idle_instants_ % (4096 + flow_count()) != 0) return false;
    settle();
    const std::vector<bool> unfinished = events().unfinished_lanes();
    for (FlowId lane = 0; lane < unfinished.size(); ++lane) {
      const Signal signal = about(lane);
      if (unfinished[lane] && (!signal.is_channel || ledger().held(signal.flow) > 0)) return false;
    }
    if (held() == 0) return true;
    if (ask_again_ != never) return false;
    throw Error(fmt::format("{} can never leave, so the run cannot end; give a run.duration",
                            count_of(held(), "packet")));
  }

  [[noreturn, gnu::noinline]] void misbehaved(const char* how) const {
    throw Error(fmt::format("at {} s the scheduler {}", clock_, how));
  }

  std::unique_ptr<Scheduler> scheduler_;
  bool wireless_;
  double byte_rate_;
  double byte_time_;
  std::vector<FlowChannel> channels_;  // Empty if no flow has one.

  double clock_ = 0;  // Of the latest event.
  double ask_again_ = never;

  std::uint64_t idle_instants_ = 0;

  bool busy_ = false;
  bool succeeds_ = true;
  bool retrying_ = false;
  Packet packet_;
  double start_ = 0;
  double departure_ = 0;
  TimeKey departure_begins_ = 0;  // The start of its instant.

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
