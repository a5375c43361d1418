#include "scenario/compile.hpp"

#include <algorithm>
#include <unordered_set>

#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/quantity.hpp"
#include "base/rounding.hpp"
#include "base/sentinels.hpp"
#include "metrics/metrics.hpp"
#include "scenario/components.hpp"
#include "scenario/features.hpp"
#include "scenario/limits.hpp"
#include "scenario/normalise.hpp"
#include "scenario/paths.hpp"
#include "scenario/pitfalls.hpp"
#include "scenario/workload.hpp"

namespace fairq {
namespace {

using Context = detail::OptionContext;

constexpr std::size_t default_replications = 10;
// With fewer, the stopping rule too often ends on a variance that is low by chance.
constexpr std::size_t default_replications_for_precision = 20;

double number_or(const Value& value, double otherwise) {
  return value.is_null() ? otherwise : value.number();
}

template <class Whole>
Whole whole(const Value& value) {
  return static_cast<Whole>(value.number());
}

std::string flow_path(std::size_t index, std::string_view key) {
  return join_path(fmt::format("flows[{}]", index), key);
}

BufferLimit read_buffer(const Value& buffer, const std::string& path) {
  const BufferLimit limit{number_or(buffer["packets"], unlimited),
                          number_or(buffer["bytes"], unlimited)};
  if (!buffer.is_null() && limit.is_unlimited())
    throw InputError(path, "needs `packets` or `bytes`");
  return limit;
}

void check_sizes(const FlowGroup& group, std::size_t index, Context& context) {
  const double largest = group.source.max_size;
  if (group.shaper && largest > group.shaper->burst) {
    const std::string place = flow_path(index, "shaper.burst");
    if (largest != unlimited)
      throw InputError(
          place, "is below the flow's largest packet of " + format_quantity(largest, Kind::size));
    context.warn(
        place,
        "sizes have no limit; a larger packet leaves when the bucket is full, and puts it in debt");
  }
  if (group.greedy() && !group.buffer.is_unlimited()) {
    context.warn(flow_path(index, "buffer"), "has no effect, as a greedy source loses no packets");
  } else if (largest != unlimited && largest > group.buffer.bytes) {
    context.warn(flow_path(index, "buffer.bytes"),
                 "is below the flow's largest packet, which can never enter");
  }
}

FlowGroup read_group(const Value& flow, std::size_t index, Context& context) {
  const Value& source = flow["source"];
  FlowGroup group;
  group.name = flow["name"].text();
  group.count = static_cast<FlowId>(number_or(flow["count"], 1));
  group.source_options = source;
  group.source = find_type(context.registry().sources(), source["type"].text())
                     ->make(Options(source, flow_path(index, "source"), context));

  if (source["start"].is_object())
    group.start_law = Options(source, flow_path(index, "source"), context).distribution("start");
  group.start = group.start_law ? group.start_law->facts().min : source["start"].number();
  group.stop = number_or(source["stop"], never);
  if (group.stop <= group.start)
    throw InputError(flow_path(index, "source.stop"), "must be after `start`");
  group.buffer = read_buffer(flow["buffer"], flow_path(index, "buffer"));
  if (const Value& shaper = flow["shaper"]; !shaper.is_null())
    group.shaper = {shaper["rate"].number(), shaper["burst"].number()};
  if (const Value& channel = flow["channel"]; !channel.is_null()) {
    group.channel = find_type(context.registry().channels(), channel["type"].text())
                        ->make(Options(channel, flow_path(index, "channel"), context));
  }
  if (!group.source.start || (group.channel && !group.channel->start)) {
    throw Error(
        fmt::format("the source or channel of flow {} has no `start` function", quote(group.name)));
  }
  check_sizes(group, index, context);
  return group;
}

// Reserved rates become fractions of their sum, so that no scheduler takes them for packet counts.
std::vector<double> read_weights(List& flows, double link_rate, Context& context) {
  const bool reserved = is_reserved_rate(flows[0]["weight"]);
  std::vector<double> weights;
  double total = 0;
  for (Value& flow : flows) {
    const std::string path = flow_path(weights.size(), "weight");
    if (is_reserved_rate(flow["weight"]) != reserved)
      throw InputError(path, "if one flow's weight is a rate, every flow's must be");
    weights.push_back(
        checked_number(flow["weight"], reserved ? Kind::rate : Kind::number, {}, path));
    flow.member("weight") =
        reserved ? Value(fmt::format("{} bit/s", weights.back())) : Value(weights.back());
    total += weights.back() * number_or(flow["count"], 1);
  }
  if (!reserved) return weights;
  if (total > link_rate * (1 + negligible)) {
    context.warn("flows", fmt::format("the reserved rates add up to {}, more than the link's {}, "
                                      "so each is guaranteed only its part",
                                      format_quantity(total, Kind::rate),
                                      format_quantity(link_rate, Kind::rate)));
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

void fill_names(List& items, const std::vector<std::string>& names, std::string_view list) {
  std::unordered_set<std::string_view> seen;
  for (std::size_t i = 0; i < items.size(); ++i) {
    const auto path = [&] { return fmt::format("{}[{}].name", list, i); };
    if (names[i].empty()) throw InputError(path(), "must not be empty");
    if (names[i] == link_row_name)
      throw InputError(path(), "is kept for the rows of the whole link");
    if (!seen.insert(names[i]).second)
      throw InputError(path(), quote(names[i]) + " is taken by an earlier one");
    if (!items[i]["name"].is_null()) continue;
    // Where a given name would stand, so that the scenario as run reads back to itself.
    Object& keys = items[i].object();
    keys.emplace(list == "flows" ? keys.begin() : keys.end(), "name", names[i]);
  }
}

// A flow named "a[1]" would share its name, and so its traffic, with a copy of "a".
void check_copies_differ(const std::vector<FlowInfo>& infos, const List& flows) {
  const auto bracketed = [](const Value& flow) { return flow["name"].text().ends_with(']'); };
  if (std::ranges::none_of(flows, bracketed)) return;
  std::unordered_set<std::string_view> seen;
  for (const FlowInfo& info : infos) {
    if (!seen.insert(info.name).second)
      throw InputError("flows", "two flows are named " + quote(info.name));
  }
}

Setup read_flows(List& flows, double link_rate, Context& context) {
  double total = 0;
  for (const Value& flow : flows) total += number_or(flow["count"], 1);
  if (total > max_flows)
    throw InputError("flows",
                     fmt::format("{} flows are more than the limit of {}", total, max_flows));
  fill_names(flows, flow_names(flows), "flows");
  const std::vector<double> weights = read_weights(flows, link_rate, context);

  std::vector<FlowGroup> groups;
  std::vector<FlowInfo> infos;
  std::vector<std::uint32_t> group_index;
  std::vector<std::uint32_t> counted_groups;
  groups.reserve(flows.size());
  infos.reserve(static_cast<std::size_t>(total));
  for (std::uint32_t index = 0; index < flows.size(); ++index) {
    const Value& flow = flows[index];
    FlowGroup& group = groups.emplace_back(read_group(flow, index, context));
    group.row = group.first = static_cast<FlowId>(infos.size());
    if (!flow["count"].is_null()) {
      group.row = static_cast<FlowId>(total) + static_cast<FlowId>(counted_groups.size());
      counted_groups.push_back(index);
    }
    for (FlowId copy = 0; copy < group.count; ++copy) {
      infos.push_back(
          {flow["count"].is_null() ? group.name : fmt::format("{}[{}]", group.name, copy),
           weights[index], whole<std::uint32_t>(flow["priority"]), group.source.mean_size,
           group.source.min_size, group.source.max_size, group.greedy()});
      group_index.push_back(index);
    }
  }
  check_copies_differ(infos, flows);
  return {.link = LinkInfo(link_rate, std::move(infos)),
          .groups = std::move(groups),
          .group_index = std::move(group_index),
          .counted_groups = std::move(counted_groups)};
}

// Looks through the schedulers that it takes as options too.
bool follows_fluid(const Value& options, const Registry& registry) {
  const auto within = [&](const Value& value) { return follows_fluid(value, registry); };
  if (options.is_list()) return std::ranges::any_of(options.list(), within);
  if (!options.is_object()) return false;
  const SchedulerType* type = options["type"].is_text()
                                  ? find_type(registry.schedulers(), options["type"].text())
                                  : nullptr;
  return (type != nullptr && type->traits && type->traits->follows_fluid) ||
         std::ranges::any_of(options.object(), within, &Object::value_type::second);
}

std::vector<SchedulerSetup> read_schedulers(Value& document, const Setup& setup,
                                            const std::shared_ptr<Context>& context) {
  const Features shared = features_of_traffic(document);
  List& entries = document.member("schedulers").list();
  fill_names(entries, scheduler_names(entries), "schedulers");
  std::vector<SchedulerSetup> schedulers;
  for (const Value& entry : entries) {
    const std::string path = fmt::format("schedulers[{}]", schedulers.size());
    SchedulerSetup& scheduler = schedulers.emplace_back(
        SchedulerSetup{entry["name"].text(), entry["type"].text(), entry, {}});
    const SchedulerType& type = *find_type(context->registry().schedulers(), scheduler.type);
    if (type.traits) scheduler.family = type.traits->family;
    scheduler.features = features_of_scheduler(entry);
    scheduler.features.insert(shared.begin(), shared.end());
    if (type.make) {
      scheduler.make = [context, entry, path](const LinkInfo& link) {
        return context->make_scheduler(entry, path, link);
      };
      // Made once now, so that its errors and warnings come before the run.
      scheduler.watches_channels = scheduler.make(setup.link)->watches_channels();
      scheduler.follows_fluid = follows_fluid(entry, context->registry());
    } else if (setup.has_channels()) {
      context->warn(path, "gps is the error-free ideal, and ignores the channels");
    }
  }
  return schedulers;
}

RunSetup read_run(Value& run, const Setup& setup) {
  RunSetup result;
  result.duration = number_or(run["duration"], never);
  result.warmup = run["warmup"].is_number() ? std::optional(run["warmup"].number()) : std::nullopt;
  result.confidence = run["confidence"].number();
  result.seed = whole<std::uint64_t>(run["seed"]);
  result.max_backlog = whole<std::uint64_t>(run["max_backlog"]);
  if (result.warmup >= result.duration)
    throw InputError("run.warmup",
                     "must be shorter than run.duration, of which it is the first part");
  if (!result.warmup && result.duration == never)
    throw InputError("run.warmup", "\"auto\" needs a run.duration");

  std::size_t replications = setup.random() ? default_replications : 1;
  if (const Value& precision = run["precision"]; !precision.is_null()) {
    result.precision = {
        std::ranges::find(all_metrics, precision["metric"].text(), &MetricInfo::name)->metric,
        precision["relative"].number(), whole<std::size_t>(precision["max_replications"])};
    if (setup.random())
      replications =
          std::min(default_replications_for_precision, result.precision->max_replications);
  }
  if (run["replications"].is_null()) {
    const auto declared_next =
        std::ranges::find(run.object(), "confidence", &Object::value_type::first);
    run.object().emplace(declared_next, "replications", replications);
  }
  result.replications = whole<std::size_t>(run["replications"]);
  if (result.precision && result.replications > result.precision->max_replications) {
    throw InputError("run.precision.max_replications", "must not be below run.replications");
  }
  return result;
}

}  // namespace

Setup compile(Value& document, const std::shared_ptr<Context>& context) {
  const Value& link = document["link"];
  const bool percentages = std::ranges::any_of(document["flows"].list(), [](const Value& flow) {
    return flow["weight"].is_text() && trim(flow["weight"].text()).ends_with('%');
  });
  Setup setup = read_flows(document.member("flows").list(), link["rate"].number(), *context);
  setup.buffer = read_buffer(link["buffer"], "link.buffer");
  setup.retries = whole<std::uint32_t>(link["retries"]);
  setup.prediction_lag = link["prediction_lag"].number();
  setup.run = read_run(document.member("run"), setup);
  check_workload(setup);
  if (document["schedulers"].list().size() > max_result_rows / setup.link.flow_count())
    throw too_many_results();
  setup.schedulers = read_schedulers(document, setup, context);
  warn_of_pitfalls(setup, percentages, *context);
  return setup;
}

InputError too_many_results() {
  return {"", fmt::format("flows times schedulers times sweep points is more than the limit of {}",
                          max_result_rows)};
}

}  // namespace fairq
