// What must hold of the readers for any bytes at all. The fuzzer and the property test share it.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

#include <fairq/error.hpp>

#include "base/encoding.hpp"
#include "base/json.hpp"
#include "base/text.hpp"
#include "scenario/plan.hpp"
#include "traces/captures.hpp"
#include "traces/cdf.hpp"

namespace fairq::test {

inline void insist(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

inline void check_trace(const std::string& bytes) {
  const Trace trace = parse_trace(bytes, {}, {});
  insist(trace.records.front().nanoseconds == 0 &&
             std::ranges::is_sorted(trace.records, {}, &TraceRecord::nanoseconds),
         "times run from 0");
  for (const TraceRecord& record : trace.records) {
    insist(record.size >= 0 && record.size <= 1e12 && record.conversation < trace.conversations,
           "a record is in range");
    insist(!trace.label || !trace.label(record.conversation, Split::five_tuple).empty(),
           "a flow has a name");
  }
}

inline void check_cdf(const std::string& bytes) {
  const Cdf cdf = read_cdf(ByteStream::of_bytes(bytes), {});
  insist(std::ranges::is_sorted(cdf.values) && std::ranges::is_sorted(cdf.fractions) &&
             cdf.fractions.back() == 1,
         "a CDF rises to 1");
}

inline void check_scenario(const std::string& bytes) {
  static const Registry registry;
  const Value document = parse_json(decode_text(bytes).text);
  const std::string written = to_json(document);
  insist(parse_json(written) == document, "JSON reads back");
  // These would read the machine's files, or be slow without being wrong.
  const std::string folded = fold_name(written);
  if (folded.find("file") != std::string::npos || folded.find("count") != std::string::npos) return;
  const Plan plan = make_plan(Scenario(document), registry);
  try {
    insist(make_plan(Scenario(plan.document), registry).points.size() == plan.points.size(),
           "the echo has as many points");
  } catch (const InputError& error) {
    throw std::logic_error(std::string("the echo is refused: ") + error.what());
  }
}

/// Returns how many readers accepted the bytes. Anything but an InputError is a fault.
inline int check_readers(const std::string& bytes) {
  int accepted = 0;
  for (const auto check : {check_trace, check_cdf, check_scenario}) {
    try {
      check(bytes);
      ++accepted;
    } catch (const InputError& error) {
      insist(!error.cause().empty(), "a refusal has a cause");
    }
  }
  return accepted;
}

inline std::vector<std::string> reader_samples() {
  return {
      mixed_pcapng(),
      pcap(1, {{1, 99,
                ethernet(0x8100, number(0x000186dd, 4) +
                                     ipv6(44, number(17, 1) + std::string(7, '\0') + ports(1, 2)))},
               {5, 80, ethernet(0x0800, ipv4(6, 1, ports(3, 4), 0, 0x2000))}}),
      "Title\nNo.;Time;Source;Destination;Protocol;Length\n1;\"2024-03-01 "
      "10:00:00,5\";a;b;UDP;64\n2;1.3.2024 10:00:01 PM;a;b;TCP;1.500\nSum;;;;;5\n",
      "# time (ms) size\n0.5 0.25\n1e1 1\n",
      R"({"link": {"rate": "1,5 Mbit/s"}, "run": {"duration": "2 min", "precision": {}}, /* */
              "schedulers": [{"type": "sbfa", "base": "drr", "servers": [{"flows": ["a"]}]}, {"type": "polling", "table": [["a", "gated"], [2, 3]]}],
              "flows": [{"name": "a", "source": {"type": "mmpp", "packet_rates": [1, 2], "transitions": [[0, 1], [2, 0]],
                                                 "size": {"type": "discrete", "values": [64, "1 kB"]}}},
                        {"source": {"type": "packets", "packets": [[0, 1]]}, "channel": {"type": "periodic", "bad": 1, "good": 2}},],
              "sweep": [{"flows.a.weight": {"from": 1, "to": 2, "steps": 3}}, {"link.retries": [0, 1]}]})"};
}

}  // namespace fairq::test
