// A checked scenario at one sweep point, as plain values: all that a simulation needs.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <fairq/options.hpp>
#include <fairq/results.hpp>
#include <fairq/scheduler.hpp>
#include <fairq/traffic.hpp>
#include <fairq/value.hpp>

#include "base/sentinels.hpp"
#include "engine/behaviour.hpp"
#include "engine/features.hpp"
#include "engine/traits.hpp"

namespace fairq {

struct BufferLimit {
  double packets = unlimited;
  double bytes = unlimited;

  bool is_unlimited() const { return packets == unlimited && bytes == unlimited; }
};

struct TokenBucket {
  double rate = 0;
  double burst = 0;
};

/// One entry of the scenario's `flows`: `count` flows that differ only in name and streams.
struct FlowGroup {
  std::string name;
  FlowId first = 0;
  FlowId count = 1;
  Value source_options;  ///< With `type`, in base units.
  SourceModel source;
  FlowId row = 0;    ///< Of the results of its copies together. Without a `count`, that is `first`.
  double start = 0;  ///< The earliest, if it is drawn.
  std::shared_ptr<const Distribution> start_law;  ///< Null if it is not.
  double stop = never;
  BufferLimit buffer;
  std::optional<TokenBucket> shaper;
  std::optional<ChannelModel> channel;

  bool counted() const { return row != first; }

  /// Behind a shaper, a greedy source sends at times of the shaper's choosing, like any other.
  bool greedy() const { return source.greedy && !shaper; }

  /// By which nearly all copies have started.
  double latest_start() const {
    if (!start_law) return start;
    const Distribution::Facts facts = start_law->facts();
    return facts.max == never ? 10 * facts.mean : facts.max;
  }

  /// What each flow offers the link while it is on, in bit/s; empty if unknown or greedy.
  std::optional<double> offered_rate() const {
    if (!shaper) return source.mean_rate;
    if (source.greedy) return shaper->rate;
    return source.mean_rate ? std::optional(std::min(*source.mean_rate, shaper->rate))
                            : std::nullopt;
  }
};

struct SchedulerSetup {
  std::string name;
  std::string type;
  Value options;                                                    ///< With `type`, in base units.
  std::function<std::unique_ptr<Scheduler>(const LinkInfo&)> make;  ///< Empty for the fluid `gps`.
  Family family = Family::unknown;
  bool watches_channels = false;
  bool follows_fluid = false;  ///< It, or a scheduler within it, has that trait.
  Features features{};         ///< Its own, and those of the link and the flows.

  bool fluid() const { return !make; }
};

struct Precision {
  Metric metric = Metric::delay_mean;
  double relative = 0;
  std::size_t max_replications = 0;
};

struct RunSetup {
  double duration = never;           ///< `never`: until the last packet has left.
  std::optional<double> warmup = 0;  ///< Empty for "auto".
  std::size_t replications = 1;      ///< The fewest, if there is a `precision`.
  double confidence = 0;
  std::uint64_t seed = 0;
  std::uint64_t max_backlog = 0;
  std::optional<Precision> precision;
};

struct Setup {
  LinkInfo link;
  BufferLimit buffer{};
  std::uint32_t retries = 0;
  double prediction_lag = 0;
  std::vector<FlowGroup> groups{};
  std::vector<std::uint32_t> group_index{};     ///< For each flow.
  std::vector<std::uint32_t> counted_groups{};  ///< In the order of their rows.
  std::vector<SchedulerSetup> schedulers{};
  RunSetup run{};
  Object point{};                   ///< The swept paths with their values here, in base units.
  std::vector<Kind> point_kinds{};  ///< The unit of each.

  const FlowGroup& group_of(FlowId flow) const { return groups[group_index[flow]]; }
  const std::string& flow_name(FlowId flow) const { return link.flows()[flow].name; }

  /// The rows of results, but for the link's: the flows, and then the groups that have a `count`.
  FlowId row_count() const {
    return link.flow_count() + static_cast<FlowId>(counted_groups.size());
  }
  std::uint32_t group_index_of_row(FlowId row) const {
    return row < link.flow_count() ? group_index[row] : counted_groups[row - link.flow_count()];
  }
  bool has_channels() const {
    return std::ranges::any_of(groups,
                               [](const FlowGroup& group) { return group.channel.has_value(); });
  }

  /// Whether two replications can differ.
  bool random() const {
    return std::ranges::any_of(groups, [](const FlowGroup& group) {
      return group.source.random || group.latest_start() > group.start ||
             (group.channel && group.channel->random);
    });
  }
};

}  // namespace fairq
