#include "traces/trace.hpp"

#include <algorithm>
#include <memory>

#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/text.hpp"
#include "traces/conversation.hpp"
#include "traces/packet_filter.hpp"
#include "traces/text_trace.hpp"

namespace fairq {
namespace {

using CaptureReader = CaptureEnd (*)(ByteStream&, const FrameSink&);

CaptureReader capture_reader_for(std::string_view magic) {
  if (magic == "\x0a\x0d\x0d\x0a") return read_pcapng;
  for (const bool big_endian : {false, true}) {
    const std::uint64_t number = number_at(magic, 0, 4, big_endian);
    if (number == 0xa1b2c3d4 || number == 0xa1b23c4d || number == 0xa1b2cd34) return read_pcap;
  }
  return nullptr;
}

void report_filter(Trace& trace, const PacketFilter& filter, const Dissector& dissector) {
  const std::string name = "the filter " + quote(filter.expression());
  if (!filter.ever_compiled()) {
    trace.filtered[filter.expression()].error = filter.error();
  } else if (!filter.error().empty()) {
    trace.warnings.push_back(
        fmt::format("{} passes nothing from one of the interfaces: {}", name, filter.error()));
  }
  if (dissector.saw_vlan_tags() && filter.expression().find("vlan") == std::string::npos) {
    trace.warnings.push_back(name + " does not look inside VLAN tags; write \"X or (vlan and X)\"");
  }
}

Trace read_capture(ByteStream& stream, CaptureReader reader,
                   const std::vector<std::string>& expressions) {
  Trace trace;
  trace.is_capture = true;
  std::vector<std::pair<PacketFilter, std::vector<bool>*>> filters;
  filters.reserve(expressions.size());
  for (const std::string& expression : expressions)
    filters.emplace_back(expression, &trace.filtered[expression].passes);
  Dissector dissector;
  std::unordered_map<Conversation, std::uint32_t, Conversation::Hash> numbers;
  const auto conversations = std::make_shared<std::vector<Conversation>>();

  const CaptureEnd end = reader(stream, [&](const Frame& frame) {
    const auto [entry, added] =
        numbers.try_emplace(dissector.dissect(frame), conversations->size());
    if (added) conversations->push_back(entry->first);
    trace.add(frame.nanoseconds, frame.wire_length, entry->second);
    for (auto& [filter, passes] : filters) passes->push_back(filter.passes(frame));
  });

  trace.conversations = static_cast<std::uint32_t>(conversations->size());
  trace.label = [conversations](std::uint32_t number, Split split) {
    return (*conversations)[number].label(split);
  };
  trace.warnings = end.warnings;
  if (end.cut_off || stream.cut_off()) {
    trace.warnings.push_back(
        fmt::format("is cut off; using its {}", count_of(trace.records.size(), "whole packet")));
  }
  if (dissector.short_headers() > 0) {
    trace.warnings.push_back(fmt::format("too little was captured of {} to tell flows apart",
                                         count_of(dissector.short_headers(), "packet")));
  }
  for (const std::uint16_t type : dissector.unknown_link_types()) {
    trace.warnings.push_back(
        fmt::format("packets of link type {} are not looked into, and count as \"not IP\"", type));
  }
  for (const auto& [filter, passes] : filters) report_filter(trace, filter, dissector);
  return trace;
}

Trace read_any(ByteStream stream, const std::vector<std::string>& filters, const TextRules& rules) {
  const CaptureReader reader = capture_reader_for(stream.peek(4));
  Trace trace =
      reader != nullptr ? read_capture(stream, reader, filters) : read_text_trace(stream, rules);
  if (trace.records.empty()) throw InputError("", "holds no whole packet");
  trace.finish();
  return trace;
}

}  // namespace

void Trace::add(std::int64_t nanoseconds, double size, std::uint32_t conversation) {
  if (records.size() == max_trace_packets)
    throw InputError("", fmt::format("has more than the limit of {} packets", max_trace_packets));
  records.push_back({nanoseconds, size, conversation, static_cast<std::uint32_t>(records.size())});
}

void Trace::finish() {
  std::size_t late = 0;
  for (std::size_t i = 1; i < records.size(); ++i)
    late += records[i].nanoseconds < records[i - 1].nanoseconds ? 1 : 0;
  if (late > 0) {
    warnings.push_back(fmt::format("time goes back at {} of its {} records; they have been sorted",
                                   late, records.size()));
    std::ranges::sort(records, {},
                      [](const TraceRecord& r) { return std::pair(r.nanoseconds, r.place); });
  }
  const std::int64_t earliest = records.front().nanoseconds;
  for (TraceRecord& record : records) record.nanoseconds -= earliest;
}

Trace read_trace(const std::string& file, const std::vector<std::string>& filters,
                 const TextRules& rules) {
  return read_any(ByteStream::of_file(file), filters, rules);
}

Trace parse_trace(std::string_view bytes, const std::vector<std::string>& filters,
                  const TextRules& rules) {
  return read_any(ByteStream::of_bytes(bytes), filters, rules);
}

}  // namespace fairq
