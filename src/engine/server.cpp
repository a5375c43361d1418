#include "engine/server.hpp"

#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "engine/lanes.hpp"

namespace fairq {

Server::Server(const Setup& setup, std::uint64_t replication, Watch watch, bool predictions)
    : setup_(setup),
      flow_count_(setup.link.flow_count()),
      watch_(std::move(watch)),
      signals_(list_signals(setup, predictions)),
      buffers_(setup),
      max_backlog_(setup.run.max_backlog),
      events_(start_events(replication)),
      ledger_(setup) {
  for (const auto& [flow, is_channel] : signals_) {
    if (is_channel) continue;
    greedy_.resize(flow_count_);
    greedy_[flow] = {start_source(setup, flow, replication),
                     instant_begin(setup.group_of(flow).stop)};
  }
}

std::vector<Server::Signal> Server::list_signals(const Setup& setup, bool predictions) {
  std::vector<Signal> signals;
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow) {
    if (predictions && setup.group_of(flow).channel) signals.push_back({flow, true});
    if (setup.group_of(flow).greedy()) signals.push_back({flow, false});
  }
  return signals;
}

EventQueue Server::start_events(std::uint64_t replication) {
  std::vector<std::unique_ptr<Source>> lanes;
  lanes.reserve(flow_count_ + signals_.size());
  for (FlowId flow = 0; flow < flow_count_; ++flow) {
    lanes.push_back(setup_.group_of(flow).greedy() ? nullptr
                                                   : start_arrivals(setup_, flow, replication));
  }
  for (const auto& [flow, is_channel] : signals_) {
    lanes.push_back(is_channel ? start_predictions(setup_, flow, replication)
                               : start_arrivals(setup_, flow, replication));
  }
  const auto describe = [this](FlowId lane) {
    return fmt::format("the {} of flow {}", about(lane).is_channel ? "channel" : "source",
                       quote(setup_.flow_name(about(lane).flow)));
  };
  // Channel changes come first, and then arrivals, each in flow order.
  const auto rank = [this](FlowId lane) {
    return about(lane).flow + (about(lane).is_channel ? 0 : flow_count_);
  };
  const auto retire = [this](std::span<const Event> events) {
    ledger_.count_arrivals(events);
    if (!events.empty()) tick(events.back().arrival, events.size());
  };
  return {std::move(lanes), {describe, rank, retire}};
}

bool Server::supply(FlowId flow, double now, Packet& packet) {
  Greedy& greedy = greedy_[flow];
  Arrival arrival;
  if (now >= greedy.stop || greedy.source->generate({&arrival, 1}) == 0) {
    greedy.stop = 0;
    return false;
  }
  if (!(arrival.size >= 0 && arrival.size < never)) {
    throw Error(fmt::format("the source of flow {} gave the size {}", quote(setup_.flow_name(flow)),
                            arrival.size));
  }
  packet = {arrival.size, now, greedy.supplied++, flow};
  ledger_.count_arrivals({&packet, 1});
  tick(now);
  return admit(packet, now);
}

void Server::pulse(double now) {
  work_ = 0;
  if (watch_.pulse) watch_.pulse(now);
}

void Server::overflow(double now) {
  settle();
  FlowId fullest = 0;
  for (FlowId flow = 0; flow < flow_count_; ++flow) {
    if (ledger_.held(flow) > ledger_.held(fullest)) fullest = flow;
  }
  throw Error(fmt::format(
      "the backlog passed run.max_backlog ({} packets) at {}, with {} held by flow {}. Lower the "
      "load, give the flows or the link a `buffer`, shorten run.duration, or raise the limit",
      max_backlog_, format_quantity(now, Kind::time), ledger_.held(fullest),
      quote(setup_.flow_name(fullest))));
}

std::unique_ptr<Server> make_server(const Setup& setup, const SchedulerSetup& scheduler,
                                    std::uint64_t replication, Watch watch) {
  if (scheduler.fluid()) return make_fluid_server(setup, replication, std::move(watch));
  return make_packet_server(setup, scheduler.make(setup.link), replication, std::move(watch));
}

}  // namespace fairq
