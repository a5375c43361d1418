#include "scenario/import.hpp"

#include <algorithm>
#include <filesystem>

#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "scenario/format.hpp"
#include "scenario/normalise.hpp"
#include "scenario/option_context.hpp"
#include "traffic/trace_source.hpp"

namespace fairq {
namespace {

struct Share {
  std::string_view label;
  std::size_t packets = 0;
  double bytes = 0;

  void add(const OpenTrace& open, const TraceRecord& record) {
    if (!open.keeps(record)) return;
    ++packets;
    bytes += record.size;
  }
};

Value flow_named(std::string_view name, Value source) {
  return Object{{"name", std::string(name)}, {"weight", 1}, {"source", std::move(source)}};
}

List split_flows(const OpenTrace& open, const Options& options, const Value& source,
                 std::size_t most) {
  const auto partition = partition_of(open, options);
  std::vector<Share> shares;
  for (std::size_t flow = 0; flow < partition->labels.size(); ++flow) {
    Share share{partition->labels[flow]};
    for (const std::uint32_t index : partition->records[flow])
      share.add(open, open.trace->records[index]);
    if (share.packets > 0) shares.push_back(share);
  }
  std::ranges::stable_sort(shares, std::greater(), &Share::bytes);

  List flows;
  List taken;
  for (const Share& share : std::span(shares).first(std::min(most, shares.size()))) {
    Value own = source;
    taken.emplace_back(std::string(share.label));
    own.member("select") = List{taken.back()};
    flows.push_back(flow_named(share.label, std::move(own)));
  }
  if (shares.size() > most) {
    Value rest = source;
    rest.member("except") = std::move(taken);
    flows.push_back(flow_named(fmt::format("the rest ({})", count_of(shares.size() - most, "flow")),
                               std::move(rest)));
  }
  return flows;
}

}  // namespace

Imported import_trace(const ImportRequest& request, const Registry& registry) {
  Value source = Object{{"type", "trace"}};
  for (const auto& [key, value] : request.source) source.member(key) = value;
  const Value checked = Normaliser(registry, {}).value(source, {"", Kind::source}, "");
  source.member("file") = checked["file"];
  if (!source["split"].is_null()) source.member("split") = checked["split"];
  const std::filesystem::path file = checked["file"].text();
  if (!std::filesystem::is_regular_file(file))
    throw InputError(file.string(), "is not a plain file, which the scenario could read again");

  detail::OptionContext context(registry);
  const Options options(checked, "", context);
  const OpenTrace open = open_trace(options);
  Share all;
  for (const TraceRecord& record : open.trace->records) all.add(open, record);
  if (all.packets == 0) options.fail("filter", "passes none of the file's packets");
  const double span = static_cast<double>(open.trace->records.back().nanoseconds) / 1e9;
  if (!request.link_rate && (span == 0 || all.bytes == 0))
    throw InputError(file.string(), "has no mean rate to set a load by; give --rate");

  const std::string rate =
      request.link_rate ? format_quantity(*request.link_rate, Kind::rate, 15)
                        : format_quantity(8 * all.bytes / span / request.load, Kind::rate, 4);
  const bool splits = open.trace->label || options.has("split");
  Value scenario = Object{
      {"format", scenario_format},
      {"name", file.filename().string()},
      {"description",
       fmt::format("{}, {} bytes, in {} s", count_of(all.packets, "packet"), all.bytes, span)},
      {"link", Object{{"rate", rate}}},
      {"schedulers", List{"fcfs", "wfq", "drr"}},
      {"flows", splits ? split_flows(open, options, source, request.most_flows)
                       : List{flow_named("trace", source)}}};
  return {std::move(scenario), context.warnings()};
}

}  // namespace fairq
