#include "traffic/trace_source.hpp"

#include <algorithm>
#include <numeric>

#include <fmt/format.h>

#include "base/json.hpp"
#include "base/quantity.hpp"
#include "traffic/option_values.hpp"
#include "traffic/replay.hpp"
#include "traffic/sources.hpp"
#include "traffic/text_options.hpp"

namespace fairq {
namespace {

constexpr std::array<const char*, 6> text_keys{"time_column", "size_column", "time_unit",
                                               "size_unit",   "decimal",     "encoding"};

// A unit such as "ms", or an amount such as "40 ms" for a column of frame numbers.
std::optional<double> read_unit(const Options& options, std::string_view name, Kind kind) {
  if (!options.has(name)) return std::nullopt;
  const std::string& text = options[name].text();
  try {
    const double factor = text.find_first_of("0123456789.") == 0 ? parse_quantity(text, kind)
                                                                 : unit_factor(text, kind);
    if (factor > 0) return factor;
  } catch (const InputError& error) {
    options.fail(name, error.cause());
  }
  options.fail(name, "must be above 0");
}

double seconds(std::int64_t nanoseconds) {
  return static_cast<double>(nanoseconds / 1.0e9L);
}

std::vector<std::uint32_t> chosen_records(const OpenTrace& open, const Options& options) {
  std::vector<std::uint32_t> indexes;
  if (!options.has("select") && !options.has("except")) {
    if (options.has("split")) options.fail("split", "has no effect without `select` or `except`");
    indexes.resize(open.trace->records.size());
    std::iota(indexes.begin(), indexes.end(), 0);
    return indexes;
  }
  if (options.has("select") && options.has("except"))
    options.fail("except", "cannot be given together with `select`");
  const char* const key = options.has("select") ? "select" : "except";
  const auto partition = partition_of(open, options);
  std::set<std::size_t> named;
  for (const Value& label : options[key].list()) {
    auto found = partition->by_label.find(label.text());
    if (found == partition->by_label.end()) found = partition->by_label.find(lower(label.text()));
    if (found == partition->by_label.end()) {
      options.fail(key, "the trace has no flow " + quote(label.text()) +
                            suggest(label.text(), partition->labels));
    }
    named.insert(found->second);
  }
  const auto take = [&](std::size_t flow) {
    indexes.insert(indexes.end(), partition->records[flow].begin(), partition->records[flow].end());
  };
  if (options.has("select")) {
    std::ranges::for_each(named, take);
  } else {
    for (std::size_t flow = 0; flow < partition->labels.size(); ++flow) {
      if (!named.contains(flow)) take(flow);
    }
  }
  std::ranges::sort(indexes);
  return indexes;
}

std::vector<Arrival> chosen_packets(const OpenTrace& open, const Options& options) {
  std::vector<std::uint32_t> indexes = chosen_records(open, options);
  std::erase_if(indexes,
                [&](std::uint32_t index) { return !open.keeps(open.trace->records[index]); });
  std::vector<Arrival> packets;
  packets.reserve(indexes.size());
  for (const std::uint32_t index : indexes) {
    const TraceRecord& record = open.trace->records[index];
    packets.push_back({seconds(record.nanoseconds), record.size});
  }
  return packets;
}

SourceModel make_trace_source(const Options& options) {
  const OpenTrace open = open_trace(options);
  const std::string choice =
      to_json(List{options["filter"], options["split"], options["select"], options["except"]});
  const auto packets = options.shared<std::vector<Arrival>>(
      "packets " + choice + open.key, [&] { return chosen_packets(open, options); });
  if (packets->empty())
    options.warn(options.has("filter") ? "filter" : "", "passes none of the file's packets");

  ReplayRules rules{.speed = options.number("speed"),
                    .span = seconds(open.trace->records.back().nanoseconds)};
  if (options.has("mtu")) rules.mtu = options.number("mtu");
  if (options.has("loop")) rules.period = options.number("loop");
  if (options.has("phase")) rules.random_phase = has_random_phase(options);
  if (has_random_phase(options) && !options.has("loop"))
    options.fail("phase", "needs `loop`; to shift a single replay, give `start` a distribution");
  if (!packets->empty() && rules.period < packets->back().time) {
    options.fail("loop",
                 fmt::format("must not be shorter than the trace, whose last packet comes at {} s",
                             packets->back().time));
  }
  return replay_model(packets, rules);
}

}  // namespace

OpenTrace open_trace(const Options& options) {
  TextRules rules = text_rules(options);
  rules.time_column = text_or_empty(options, "time_column");
  rules.size_column = text_or_empty(options, "size_column");
  rules.time_unit = read_unit(options, "time_unit", Kind::time);
  rules.size_unit = read_unit(options, "size_unit", Kind::size);
  std::string key = "trace";
  for (const char* name : text_keys) key += to_json(options[name]);

  const std::string filter = text_or_empty(options, "filter");
  const auto plan = options.shared<FilterPlan>(filter_plan_key, [] { return FilterPlan(); });
  const auto planned = plan->find(options["file"].text());
  const bool foreseen =
      filter.empty() || (planned != plan->end() && planned->second.contains(filter));
  if (!foreseen) key += filter;
  OpenTrace open{key + options["file"].text(),
                 read_once<Trace>(options, key, [&](const std::string& file) {
                   std::vector<std::string> filters;
                   if (planned != plan->end())
                     filters.assign(planned->second.begin(), planned->second.end());
                   if (!foreseen) filters.push_back(filter);
                   return read_trace(file, filters, rules);
                 })};

  for (const char* name : text_keys) {
    if (open.trace->is_capture && options.has(name))
      options.fail(name, "is for text traces, but this is a capture");
  }
  if (filter.empty()) return open;
  if (!open.trace->is_capture) options.fail("filter", "is for captures, but this is a text trace");
  const Trace::Filtered& filtered = open.trace->filtered.at(filter);
  if (!filtered.error.empty()) {
    options.fail(
        "filter",
        printable(filtered.error) +
            R"( (a capture filter is needed, such as "udp port 5004", not a display filter))");
  }
  open.passes = &filtered.passes;
  return open;
}

std::shared_ptr<const Partition> partition_of(const OpenTrace& open, const Options& options) {
  const Trace& trace = *open.trace;
  if (!trace.label)
    options.fail("split", "the trace has no addresses or protocols to tell flows apart");
  const std::string name =
      options.has("split") ? options["split"].text() : std::string(split_names[0]);
  const auto split = static_cast<Split>(std::ranges::find(split_names, name) - split_names.begin());
  if (split == Split::dscp && !trace.is_capture) options.fail("split", "a text trace has no DSCP");
  return options.shared<Partition>("partition " + name + open.key, [&] {
    Partition partition;
    constexpr std::uint32_t unseen = ~0U;
    std::vector<std::uint32_t> flow_of(trace.conversations, unseen);
    for (std::uint32_t index = 0; index < trace.records.size(); ++index) {
      std::uint32_t& flow = flow_of[trace.records[index].conversation];
      if (flow == unseen) {
        const auto [entry, added] = partition.by_label.try_emplace(
            trace.label(trace.records[index].conversation, split), partition.labels.size());
        if (added) {
          partition.labels.push_back(entry->first);
          partition.records.emplace_back();
        }
        flow = static_cast<std::uint32_t>(entry->second);
      }
      partition.records[flow].push_back(index);
    }
    return partition;
  });
}

SourceType trace_type() {
  const auto labels = [](const char* name, const char* help) {
    return Option{.name = name, .kind = Kind::text, .help = help, .shape = Shape::list};
  };
  return {"trace",
          "replays a pcap or pcapng capture, or a text table, with or without gzip",
          {{.name = "file",
            .kind = Kind::file,
            .help = "found from the scenario's folder",
            .required = true},
           {"filter", Kind::text, "a BPF expression, for captures"},
           {.name = "split",
            .kind = Kind::word,
            .help = "how `select` and `except` name flows; by default 5-tuple",
            .words = {split_names.begin(), split_names.end()}},
           labels("select", "only these flows, named as `fairq import` names them"),
           labels("except", "all flows but these"),
           {"time_column", Kind::text, "a heading, or a number from 1"},
           {"size_column", Kind::text, "a heading, or a number from 1"},
           {"time_unit", Kind::text,
            R"(such as "ms", or "40 ms" for frame numbers; by default the heading's, or s)"},
           {"size_unit", Kind::text, "such as \"bit\"; by default the heading's, or B"},
           decimal_option(),
           encoding_option(),
           {.name = "mtu",
            .kind = Kind::size,
            .help = "splits larger records, such as video frames",
            .range = Range::at_least(1)},
           {"speed", Kind::number, "2 replays twice as fast", 1},
           {"loop", Kind::time, "repeats with this period, in the trace's own time"},
           phase_option()},
          make_trace_source};
}

}  // namespace fairq
