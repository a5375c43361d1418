#include "engine/server.hpp"

#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/text.hpp"
#include "engine/lanes.hpp"

namespace fairq {
namespace {

std::vector<FlowId> flows_with_channels(const Setup& setup) {
  std::vector<FlowId> flows;
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow) {
    if (setup.group_of(flow).channel) flows.push_back(flow);
  }
  return flows;
}

}  // namespace

Server::Server(const Setup& setup, std::uint64_t replication, Watch watch, bool predictions)
    : setup_(setup),
      watch_(std::move(watch)),
      predicted_flows_(predictions ? flows_with_channels(setup) : std::vector<FlowId>()),
      events_(start_events(replication)),
      ledger_(setup) {
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow) {
    const FlowGroup& group = setup.group_of(flow);
    if (!group.greedy()) continue;
    greedy_.resize(setup.link.flow_count());
    greedy_[flow] = {start_source(setup, flow, replication), instant_begin(group.stop)};
  }
}

EventQueue Server::start_events(std::uint64_t replication) const {
  std::vector<std::unique_ptr<Source>> lanes;
  lanes.reserve(predicted_flows_.size() + setup_.link.flow_count());
  for (const FlowId flow : predicted_flows_)
    lanes.push_back(start_predictions(setup_, flow, replication));
  for (FlowId flow = 0; flow < setup_.link.flow_count(); ++flow) {
    lanes.push_back(start_arrivals(setup_, flow, replication));
  }
  const auto describe = [this](std::uint32_t lane) {
    const auto channels = static_cast<std::uint32_t>(predicted_flows_.size());
    return lane < channels
               ? "the channel of flow " + quote(setup_.flow_name(predicted_flows_[lane]))
               : "the source of flow " + quote(setup_.flow_name(lane - channels));
  };
  return {std::move(lanes), describe};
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
  packet = {.size = arrival.size, .arrival = now, .flow = flow};
  return admit(packet, now);
}

void Server::pulse(double now) {
  countdown_ = ticks_per_pulse;
  if (watch_.pulse) watch_.pulse(now);
}

std::unique_ptr<Server> make_server(const Setup& setup, const SchedulerSetup& scheduler,
                                    std::uint64_t replication, Watch watch) {
  if (scheduler.fluid()) return make_fluid_server(setup, replication, std::move(watch));
  return make_packet_server(setup, scheduler.make(setup.link), replication, std::move(watch));
}

}  // namespace fairq
