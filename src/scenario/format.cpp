#include "scenario/format.hpp"

#include <fmt/format.h>

#include "base/quantity.hpp"
#include "base/sentinels.hpp"
#include "metrics/metrics.hpp"
#include "scenario/limits.hpp"

namespace fairq {
namespace {

Option object(const char* name, const char* help, std::vector<Option> fields) {
  return {.name = name, .kind = Kind::object, .help = help, .fields = std::move(fields)};
}

Option required(Option option) {
  option.required = true;
  return option;
}

Option whole(const char* name, const char* help, double min, double max, Value fallback = {}) {
  return {.name = name,
          .kind = Kind::whole,
          .help = help,
          .fallback = std::move(fallback),
          .range = Range::from_to(min, max)};
}

Option time_from_zero(const char* name, const char* help) {
  return {
      .name = name, .kind = Kind::time, .help = help, .fallback = 0, .range = Range::at_least(0)};
}

Option buffer(const char* help) {
  return object(
      "buffer", help,
      {whole("packets", "the most packets held, the one being sent included", 1, unlimited),
       {"bytes", Kind::size, "the most bytes held"}});
}

Option link() {
  return required(
      object("link", "the link that the flows share",
             {required({"rate", Kind::rate, "its capacity"}),
              buffer("room for all flows together; by default unlimited"),
              whole("retries", "further attempts before a failed packet is dropped", 0, 1e9, 2),
              time_from_zero("prediction_lag",
                             "wireless schedulers see each channel as it was this long ago")}));
}

Option flows() {
  Option option = required(object(
      "flows", "the traffic",
      {{"name", Kind::text, "by default its place in the list, from 1"},
       whole("count", "this many independent copies, named name[0], name[1], ...", 1, max_flows),
       {"weight", Kind::any, "a positive number, or a reserved rate if all flows give one", 1},
       whole("priority", "0 is the most urgent", 0, 1e9, 0),
       required({"source", Kind::source, "where its packets come from"}),
       object("shaper", "a token bucket before the queue, full at the start",
              {required({"rate", Kind::rate, "at which it fills"}),
               required({"burst", Kind::size, "what it holds"})}),
       buffer("room for this flow; by default unlimited"),
       {"channel", Kind::channel, "when its transmissions fail; by default never"}}));
  option.shape = Shape::list;
  return option;
}

Option precision() {
  Option metric{"metric", Kind::word, "the metric to pin down", "delay_mean"};
  for (const MetricInfo& info : all_metrics) metric.words.emplace_back(info.name);
  return object("precision", "add replications until every flow's interval is tight",
                {metric,
                 {.name = "relative",
                  .help = "the interval's half-width over the mean",
                  .fallback = 0.01,
                  .range = Range::between(0, 1)},
                 whole("max_replications", "stop here in any case", 2, max_replications, 1000)});
}

Option run() {
  Option warmup = time_from_zero("warmup", "the first part of `duration`, left out of the results");
  warmup.words = {"auto"};
  Option option =
      object("run", "how long and how often to simulate",
             {{"duration", Kind::time, "simulated time; may be left out if every source is finite"},
              warmup,
              whole("replications",
                    "by default 10, or 1 if nothing is random; with `precision`, the fewest (20)",
                    1, max_replications),
              {.name = "confidence",
               .help = "of the intervals",
               .fallback = 0.95,
               .range = Range::between(0, 1)},
              whole("seed", "of all random streams", 0, max_seed, 1),
              precision(),
              whole("max_backlog", "stop with an error if the link holds more packets", 1, 4e9,
                    10'000'000)});
  option.fallback = Object{};
  return option;
}

}  // namespace

const Option& scenario_option() {
  static const Option option =
      object("scenario", "a link, its flows, and the schedulers to compare",
             {{"$schema", Kind::text, "for editors"},
              whole("format", "the version of this format", scenario_format, scenario_format,
                    scenario_format),
              {"name", Kind::text, "a title for the results"},
              {"description", Kind::text, "free text"},
              link(),
              {.name = "schedulers",
               .kind = Kind::scheduler,
               .help = "each meets the same traffic and errors",
               .required = true,
               .shape = Shape::list},
              flows(),
              run(),
              {.name = "sweep",
               .kind = Kind::any,
               .help = "axes that multiply; each maps paths to a list or to {from, to, steps}",
               .shape = Shape::list}});
  return option;
}

std::vector<Option> common_options(Kind kind) {
  if (kind == Kind::scheduler)
    return {{"name", Kind::text, "shown in the results; by default its type"}};
  if (kind != Kind::source) return {};
  Option start =
      time_from_zero("start", "the source's own time 0; a distribution is drawn for each copy");
  start.shape = Shape::distribution;
  return {start, {"stop", Kind::time, "no packets from then on"}};
}

std::vector<Option> with_common_options(std::vector<Option> own, Kind kind) {
  for (Option& option : common_options(kind)) own.push_back(std::move(option));
  return own;
}

std::string describe(const Range& range) {
  std::string min = format_number(range.min, 16);
  const std::string max = format_number(range.max, 16);
  if (range.min == range.max) return min;
  std::string low =
      range.min == -unlimited ? "" : (range.min_allowed ? "at least " : "above ") + min;
  if (range.max == unlimited) return low;
  if (range.min_allowed && range.max_allowed && !low.empty())
    return fmt::format("from {} to {}", min, max);
  return fmt::format("{}{}{} {}", low, low.empty() ? "" : " and ",
                     range.max_allowed ? "at most" : "below", max);
}

}  // namespace fairq
