#include "estimates/traffic_doubts.hpp"

#include <algorithm>

namespace fairq {
namespace {

Caution graver(Caution a, Caution b) {
  return a == Caution::none || (b != Caution::none && b < a) ? b : a;
}

}  // namespace

TrafficDoubts::TrafficDoubts(const Setup& setup, const SchedulerSetup& scheduler,
                             std::size_t replications, double warmup, double end)
    : setup_(setup),
      scheduler_(scheduler),
      replications_(static_cast<double>(replications)),
      warmup_(warmup),
      end_(end),
      random_(setup.random()) {
  for (const FlowGroup& group : setup.groups) {
    const Doubt doubt = own_doubt(group, group.count);
    link_ = {graver(link_.queueing, doubt.queueing), graver(link_.rates, doubt.rates)};
    if (doubt.queueing == Caution::none) continue;
    most_urgent_doubted_ = std::min(most_urgent_doubted_, setup.link.flows()[group.first].priority);
    constexpr double wide_spread = 3;  // Exponential sizes have 2.
    const double mean = group.source.mean_size;
    if (group.source.sizes && !scheduler.fluid() &&
        !(group.source.sizes->facts().mean_square < wide_spread * mean * mean))
      from_sizes_ = graver(from_sizes_, doubt.queueing);
  }
}

TrafficDoubts::Doubt TrafficDoubts::own_doubt(const FlowGroup& group, double copies) const {
  const detail::Behaviour& source = behaviour_of(group.source);
  if (group.source.heavy_tailed)
    return {Caution::heavy_tails, source.wild_rate ? Caution::heavy_tails : Caution::none};
  const double seen =
      copies * replications_ * (std::min(end_, group.stop) - std::max(warmup_, group.start));
  const double needed = std::max(
      source.time_to_sample,
      group.channel && !scheduler_.fluid() ? behaviour_of(*group.channel).time_to_sample : 0);
  return {seen > 0 && seen < needed ? Caution::rare_events_unseen : Caution::none};
}

// A scheduler that shares by weight shields a flow that keeps within its share, except from the
// length of others' packets.
Caution TrafficDoubts::from_neighbours(const FlowGroup& group) const {
  bool exposed = !setup_.buffer.is_unlimited() || scheduler_.family == Family::first_come ||
                 scheduler_.family == Family::last_come;
  if (scheduler_.family == Family::strict_priority) {
    exposed = exposed || most_urgent_doubted_ <= setup_.link.flows()[group.first].priority;
  } else {
    exposed =
        exposed || group.offered_rate().value_or(0) > setup_.link.guaranteed_rate(group.first);
  }
  return exposed ? link_.queueing : from_sizes_;
}

TrafficDoubts::Doubt TrafficDoubts::about(FlowId row) const {
  if (row == whole_link) return link_;
  const FlowGroup& group = setup_.groups[setup_.group_index_of_row(row)];
  const Doubt own = own_doubt(group, row == group.row ? group.count : 1);
  return {graver(own.queueing, from_neighbours(group)), own.rates};
}

bool TrafficDoubts::buffer_may_drop(const FlowGroup& group) const {
  return random_ && !group.greedy() &&
         !(group.buffer.is_unlimited() && setup_.buffer.is_unlimited());
}

bool TrafficDoubts::channel_may_drop(const FlowGroup& group) const {
  const bool sees_every_fade = scheduler_.watches_channels && setup_.prediction_lag == 0;
  return random_ && group.channel && !scheduler_.fluid() && !sees_every_fade;
}

bool TrafficDoubts::buffer_may_drop(FlowId row) const {
  if (row != whole_link) return buffer_may_drop(setup_.groups[setup_.group_index_of_row(row)]);
  return std::ranges::any_of(setup_.groups,
                             [this](const FlowGroup& group) { return buffer_may_drop(group); });
}

bool TrafficDoubts::channel_may_drop(FlowId row) const {
  if (row != whole_link) return channel_may_drop(setup_.groups[setup_.group_index_of_row(row)]);
  return std::ranges::any_of(setup_.groups,
                             [this](const FlowGroup& group) { return channel_may_drop(group); });
}

}  // namespace fairq
